"""The result of an analysis: plain values that need none of the components that made them."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import attrs
import pandas as pd
from scipy.special import stdtr, stdtrit

from netmtp.checks import Identification
from netmtp.printout import summary_text


@attrs.frozen
class Interval:
    """An estimate with its t interval. All but `estimate` are NaN when no interval is valid.

    `p_value` is two-sided, for the hypothesis that the quantity is 0.
    """

    estimate: float
    std_error: float
    ci_low: float
    ci_high: float
    p_value: float
    dof: float

    @classmethod
    def from_variance(cls, estimate: float, variance: float, dof: float, level: float) -> Interval:
        """The Wald interval at a confidence level. A negative variance gives none."""
        estimate, dof = float(estimate), float(dof)
        if not variance >= 0:
            return cls(estimate, *[math.nan] * 5)
        error = math.sqrt(variance)
        margin = error * float(stdtrit(dof, (1 + level) / 2))
        p_value = 2 * stdtr(dof, -abs(estimate) / error) if error else estimate == 0
        return cls(estimate, error, estimate - margin, estimate + margin, float(p_value), dof)

    def within(self, low: float, high: float) -> Interval:
        """The interval cut to the values that the quantity can take."""
        if math.isnan(self.std_error):
            return self
        ci_low, ci_high = (min(max(end, low), high) for end in (self.ci_low, self.ci_high))
        return attrs.evolve(self, ci_low=ci_low, ci_high=ci_high)

    def __str__(self) -> str:
        if math.isnan(self.std_error):
            return f"{self.estimate:.6g} (no valid interval)"
        return f"{self.estimate:.4g} [{self.ci_low:.4g}, {self.ci_high:.4g}]"


@attrs.frozen(eq=False, repr=False)
class Result:
    """The answer to one question, with the reasons to trust or doubt it.

    Attributes
    ----------
    question
        What was estimated, in words.
    effect, mean, observed
        The mean outcome under the policy minus that as observed; and those two means.
    level
        The intervals' confidence level.
    warnings
        What is wrong and what to do; empty when nothing is.
    notices
        What was decided about the input, and about place.
    units
        A row for each unit in input order: its ``weight``, targeted ``fitted`` and
        ``fitted_shifted``, the centred ``influence`` on the effect and ``influence_mean`` on the
        mean, and its ``exposure``, ``exposure_shifted``, ``outcome`` and ``n_neighbours``.
    identification
        The assumptions, checked and unchecked.
    diagnostics
        The diagnostics' numbers, by name.
    tables
        ``learners``, ``balance``, ``components``, and any that further diagnostics add.
    settings
        The columns' roles, the policy in words, the seed and the other plain settings.
    """

    question: str
    effect: Interval
    mean: Interval
    observed: Interval
    level: float
    warnings: tuple[str, ...]
    notices: tuple[str, ...]
    units: pd.DataFrame
    identification: Identification
    diagnostics: Mapping[str, float]
    tables: Mapping[str, pd.DataFrame]
    settings: Mapping[str, Any]

    @property
    def learners(self) -> pd.DataFrame:
        """Each model's candidates, with their held-out risks, weights and failures."""
        return self.tables["learners"]

    @property
    def components(self) -> pd.DataFrame:
        """The components that made this result, with their providers and versions."""
        return self.tables["components"]

    def to_frame(self) -> pd.DataFrame:
        """A row each for the effect and for the mean under the policy."""
        rows = {"effect": attrs.asdict(self.effect), "mean": attrs.asdict(self.mean)}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")

    def summary(self) -> str:
        """The question, the answer and the warnings, as text."""
        return summary_text(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to a file, atomically. `netmtp.load_result` reads it."""
        from netmtp.storage.results import save_result

        save_result(self, path)

    def save_units(self, path: str | os.PathLike[str]) -> None:
        """Write `units` and their ids as a CSV file that is safe to open in a spreadsheet."""
        from netmtp.io.spreadsheet import write_csv

        write_csv(self.units, path, index=True)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from netmtp.report import notebook_html

        return notebook_html(self)
