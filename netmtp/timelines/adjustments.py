"""Adjusting for a panel's past, which is how it is analysed unless it has unit effects."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from netmtp.data import Array, Study
from netmtp.numerics.fixed_effects import Shocks
from netmtp.timelines.base import Adjustment
from netmtp.timelines.beginning import short_of_a_past
from netmtp.timelines.following import population_of
from netmtp.timelines.history import LAST, History, Named, Past
from netmtp.timelines.other_pasts import OtherPast, between_units
from netmtp.timelines.past import choose_past


@attrs.frozen(eq=False, slots=False)
class PastAdjustment(Adjustment):
    """The models see earlier periods, and units are compared with others whose past is alike.

    Attributes
    ----------
    history, past
        Every period's columns; and how much of them before a window is adjusted for.
    tested
        Whether the data chose that past.
    ends, population
        The outcomes' periods; and in a row for each, the units that are averaged over.
    carryover, carried_lags
        As in `Timeline` and `Adjustment`.
    """

    unmeasured: ClassVar[str] = "Shocks to whole periods"
    """The causes that it allows for without seeing them."""

    history: History
    past: Past
    tested: bool
    ends: Array
    population: Array
    carryover: Array
    carried_lags: int | None

    @classmethod
    def of(cls, study: Study, history: History, randomised: bool) -> tuple[Self, Study]:
        """The adjustment; and the study, with notices about the rows that have too little past."""
        given, asks_data = history.panel.history, not (cls.unit_effects or randomised)
        past = LAST if given is None else Past(given, given, given)
        if tested := asks_data and given is None:
            past = choose_past(history)
        short = () if randomised else short_of_a_past(history, past, asks_data and given != 0)
        ends, population, study = population_of(study, history, short)
        return cls(history, past, tested, ends, population, *cls._carried(history, ends)), study

    @staticmethod
    def _carried(history: History, ends: Array) -> tuple[Array, int | None]:
        return np.empty((len(ends) * len(history.panel.grid.ids), 0)), 0

    @property
    def shocks(self) -> Shocks:
        """Which of a step's rows share a period's effect."""
        return Shocks(len(self.ends), self.history.panel.regions)

    def depths(self, lag: int) -> Past:
        """How many earlier periods the models of a step see, as far as the table has them."""
        panel, past = self.history.panel, self.past
        past = past.deeper(panel.window - 1 - lag) if panel.history is None else past
        return past if panel.earlier_outcomes else past._replace(outcomes=0)

    def later_columns(self, lag: int) -> Named:
        """What a step holds fixed of the window's later periods."""
        yield from ()

    def period_columns(self, lag: int) -> Named:
        """What tells a step's models which period a row is of."""
        return self.history.of_period(self.ends - lag, self.ends)

    def lasting_columns(self, columns: dict[str, Array], known: Array) -> Named:
        """What tells the exposure's models which unit a row is of."""
        yield from ()

    def future(self) -> Array | None:
        """The columns for a placebo, if one can be run."""
        return None

    def other_pasts(self, history: History) -> Iterator[OtherPast]:
        """Its rivals in the check of robustness, fitted to its own history or to a filtered one."""
        return between_units(history, self.past, self.ends, self.population)

    def assumptions(self, randomised: bool) -> dict[str, str]:
        panel, found = self.history.panel, {}
        if not randomised:
            found["No unmeasured confounding"] = (
                "In each period, the covariates, the earlier periods that the models see, and "
                "their summaries hold every common cause of exposures and later outcomes. "
                f"{self.unmeasured} may be unmeasured."
            )
            if not panel.from_start and self.ends[0] < panel.window:
                found["No unseen past"] = "Nothing from before the table confounds its first rows."
        return found

    def facts(self, balanced: bool) -> dict[str, Any]:
        panel, lags = self.history.panel, self.carried_lags if balanced else 0
        most = len(panel.outcomes) - 1
        return {
            "carryover": most if lags is None else min(lags, most),
            "lingering": lags is None,
            "instrumented": 0,
            "past_tested": self.tested and int(self.ends[-1]) > panel.window,
        }
