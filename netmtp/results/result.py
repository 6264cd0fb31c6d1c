"""The result of an analysis: plain values that need none of the components that made them."""

import os
from collections.abc import Mapping
from typing import Any

import attrs
import pandas as pd

from netmtp.core import Identification
from netmtp.data import Labels
from netmtp.results.archive.document import read_result, write_result
from netmtp.results.interval import Interval
from netmtp.results.pages import headline, render
from netmtp.results.printout import assumptions, foremost_notices, summary_text
from netmtp.results.trust import trust_in_words
from netmtp.runtime.ranks import RankedWarning, gravest_first
from netmtp.runtime.spreadsheet import write_csv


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
        What is wrong and what to do, gravest first; each is a string with a ``rank``.
    notices
        What was decided about the input, and about place. At most five are printed.
    units
        A row for each unit in input order: its ``weight``, targeted ``fitted`` and
        ``fitted_shifted``, the centred ``influence`` on the effect and ``influence_mean`` on the
        mean, and its ``exposure``, ``exposure_shifted``, ``outcome`` and ``n_neighbours``. A
        discrete exposure is given by its position among ``settings["levels"]``. A count has its
        number ``at_risk``.
    identification
        The assumptions, checked and unchecked.
    diagnostics
        The diagnostics' numbers, by name.
    tables
        ``learners``, ``balance``, ``components``, ``robustness``, a discrete exposure's ``levels``,
        a count's ``rates``, the coordinates of each row of `units` as ``places``, and any that
        further diagnostics add.
    settings
        The columns' roles, the policy in words, the seed and the other plain settings.
    """

    question: str
    effect: Interval
    mean: Interval
    observed: Interval
    level: float
    warnings: tuple[RankedWarning, ...] = attrs.field(converter=gravest_first)
    notices: tuple[str, ...]
    units: pd.DataFrame
    identification: Identification
    diagnostics: Mapping[str, float]
    tables: Mapping[str, pd.DataFrame]
    settings: Mapping[str, Any]

    @property
    def labels(self) -> Labels:
        """The labels and units of measurement of the columns that were used."""
        return Labels(self.settings.get("labels", {}), self.settings.get("measured_in", {}))

    @property
    def trust(self) -> str:
        """How far to trust the answer, what was tested, and how large a fault could be unseen."""
        return trust_in_words(self)

    @property
    def learners(self) -> pd.DataFrame:
        """Each model's candidates, with their held-out risks, weights and failures."""
        return self.tables["learners"]

    @property
    def components(self) -> pd.DataFrame:
        """The components that made this result, with their providers and versions."""
        return self.tables["components"]

    @property
    def quantities(self) -> dict[str, Interval]:
        """What the outcome's family reports besides the effect and the means, by name."""
        return self._intervals("quantities")

    @property
    def rates(self) -> dict[str, Interval]:
        """For a count: the change in all ``"events"``, the ``"rate difference"``, the
        ``"rate ratio"``, and the ``"rate under the policy"`` and ``"rate as observed"``.
        """
        return self._intervals("rates")

    def _intervals(self, table: str) -> dict[str, Interval]:
        rows = self.tables[table].to_dict("records") if table in self.tables else []
        return {row.pop("quantity"): Interval(**row) for row in rows}

    def to_frame(self) -> pd.DataFrame:
        """A row each for the effect, the mean under the policy, the `rates` and `quantities`."""
        intervals = {"effect": self.effect, "mean": self.mean, **self.rates, **self.quantities}
        rows = {name: attrs.asdict(interval) for name, interval in intervals.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")

    def summary(self) -> str:
        """The question, the answer and the warnings, as text."""
        return summary_text(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to a file, atomically. `netmtp.load_result` reads it."""
        write_result(self, path)

    def save_units(self, path: str | os.PathLike[str]) -> None:
        """Write `units` and their ids as a CSV file that is safe to open in a spreadsheet."""
        write_csv(self.units, path, index=True)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        words = {"trust": self.trust, "assumed": assumptions(self), **headline(self)}
        return render("notebook.html", of=self, notices=foremost_notices(self.notices), **words)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a file that `Result.save` wrote. It needs no plugin, and runs nothing from the file.

    Parameters
    ----------
    path
        The file, from this release of netmtp or any earlier one.

    Raises
    ------
    InputError
        If the file is damaged, is something else, or is in a newer format.
    """
    return Result(**read_result(path))
