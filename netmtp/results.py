"""The result of an analysis: plain values that need none of the components that made them."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import attrs
import pandas as pd
from scipy.special import stdtr, stdtrit

from netmtp.checks import Identification
from netmtp.text import printable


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
        What was decided about the input.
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
        rows = {
            "Effect": self.effect,
            "Mean under the policy": self.mean,
            "Mean as observed": self.observed,
        }
        interval = f"{100 * self.level:g}% interval"
        lines = [textwrap.fill(self.question, 96), ""]
        lines.append(f"{'':22}{'estimate':>12}{'std. error':>12}{interval:>26}{'p':>10}")
        for name, row in rows.items():
            figures = f"{'no valid interval':>38}"
            if not math.isnan(row.std_error):
                ends = f"[{row.ci_low:.5g}, {row.ci_high:.5g}]"
                p_value = f"{row.p_value:>10.2g}" if row is self.effect else ""
                figures = f"{row.std_error:>12.4g}{ends:>26}{p_value}"
            lines.append(f"{name:22}{row.estimate:>12.6g}{figures}")
        assumed = [c.name.lower() for c in self.identification.checks if c.status == "assumed"]
        notes = [f"Warning: {warning}" for warning in self.warnings]
        notes += [f"Note: {notice}" for notice in self.notices]
        notes.append(f"Assumed, not checked: {'; '.join(assumed)}.")
        lines += ["", *(textwrap.fill(note, 96, subsequent_indent="  ") for note in notes)]
        return printable("\n".join(lines))

    def __repr__(self) -> str:
        return self.summary()
