"""The answers about who benefits, and whom to treat."""

import os

import attrs
import pandas as pd

from netmtp.questions.bands import band_text
from netmtp.results import Answer, Effects
from netmtp.results.figures import figures, p_text
from netmtp.runtime.spreadsheet import write_csv


@attrs.frozen(eq=False, repr=False, kw_only=True)
class BudgetCurve(Effects):
    """The gain over a random choice at each budget, with the bands of a `Curve`.

    `to_frame` adds the effect, against the reference for all, of each way to choose: ``chosen``,
    ``random`` and, if there is a network, ``ignoring_network``.
    """

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        table = self._table
        text = band_text(table, self._percent, ["simultaneous"])
        ways = table.filter(["chosen", "random", "ignoring_network"]).items()
        found = {str(name).replace("_", " "): figures(v, table["std_error"]) for name, v in ways}
        index = table.index.map(lambda share: f"{100 * share:.3g}%")
        return pd.DataFrame(found | {"gain": text.pop("effect")} | text, index)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Allocation(Effects):
    """Whom to treat, and what that is worth.

    Attributes
    ----------
    listing
        A row for each unit or source, in its table's order: whether it is ``chosen``; the least
        ``budget`` at which it is; its ``cost``; and what treating it is predicted to add to the
        total outcome while others are chosen at random, as its ``own`` and as ``passed_on``.
    changes
        The change that the choice is predicted to make in each unit's outcome, with no interval.
    curve
        The gain at other budgets.
    rule
        The short rule in words, if one was asked for.
    """

    listing: pd.DataFrame
    changes: pd.Series
    curve: BudgetCurve
    rule: str

    @property
    def chosen(self) -> pd.Series:
        """A flag for each unit or source, in its table's order."""
        return self.listing["chosen"].copy()

    @property
    def further(self) -> tuple[Answer, ...]:
        """The `curve`."""
        return (self.curve,)

    def save_list(self, path: str | os.PathLike[str]) -> None:
        """Write the `listing`, the chosen first, as a CSV file that is safe for a spreadsheet."""
        write_csv(self.listing.sort_values("budget", kind="stable"), path, index=True)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Benefits(Effects):
    """The mean of each part of the effect. `to_frame` adds the p-value for whether it ``varies``.

    Attributes
    ----------
    p_value
        For the hypothesis that no part varies.
    linear
        Each part's best linear summary, in rows such as ``"own: age"``.
    groups
        Each part in groups that are ranked by its prediction, in rows such as ``"own: group 1"``.
    """

    p_value: float
    linear: Effects
    groups: Effects

    @property
    def further(self) -> tuple[Answer, ...]:
        """`linear` and `groups`."""
        return tuple(each for each in (self.linear, self.groups) if len(each.to_frame()))

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        return (
            super().formatted().assign(**{"p, if equal for all": self._table["varies"].map(p_text)})
        )
