"""Where the rows of one of a panel's cross-sections lie in time."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from netmtp.core.panels.history import History, Past
from netmtp.core.panels.reach import Reach
from netmtp.data import Array, divide
from netmtp.data.panels.panel import Panel


@attrs.frozen(eq=False, kw_only=True)
class Layout:
    """One step back from the outcome. It has a row for each unit and outcome period, by period.

    Attributes
    ----------
    ends, lag
        The outcomes' periods, by position; and how many periods before those the step lies.
    acts
        False for a step that is only the leaving that follows a period's outcome.
    population
        The rows that are averaged over: those present at the start of their window.
    settled
        Those of them whose event came before this step.
    table
        The whole table, with the columns of earlier periods that a rule can read.
    reach
        The far summaries of a step before the last; None without a network.
    stand_ins, carryover
        Columns to hold fixed: the part of the summaries that comes from absent units; and, with
        unit effects, what earlier periods carry over.
    n_lasting
        How many of the last covariate columns are fixed effects' fits, for the exposure's models.
    unforeseen
        The columns that hold later periods' values, which would give a leaver away.
    history, past
        Every period's columns; and how much of them before the window is adjusted for.
    lags, carried_lags
        How many earlier periods of the exposures, the covariates and the outcomes the step's
        columns hold; and how many `carryover` does, or None for all as they fade.
    future
        With unit effects, the next period's exposure columns, and then columns to hold fixed.
    """

    panel: Panel
    ends: Array
    lag: int
    acts: bool = True
    population: Array
    settled: Array
    table: pd.DataFrame
    reach: Reach | None = None
    stand_ins: Array
    carryover: Array
    history: History
    past: Past
    n_lasting: int = 0
    future: Array | None = None
    unforeseen: tuple[str, ...] = ()
    lags: Mapping[str, int] = attrs.field(factory=dict)
    carried_lags: int | None = 0

    @property
    def periods(self) -> Array:
        """The step's own periods, by position."""
        return np.asarray(self.ends - self.lag)

    def takes_policy(self, periods: int) -> bool:
        """Whether a policy for the window's last so many `periods` acts in this step."""
        first = self.lag == self.panel.window - 1
        return self.acts and self.lag < periods and (first or not self.panel.at_baseline)

    @property
    def seen(self) -> Array:
        """Whether each row is the table's, and not a stand-in."""
        return self.panel.grid.seen[self.periods].ravel()

    @property
    def at_risk(self) -> Array:
        """Whether each row is the table's, and comes before any event."""
        return np.asarray(self.seen & ~self.panel.had_event(self.periods - 1).ravel())

    @property
    def has_turnover(self) -> bool:
        """Whether some unit is absent at the start of some window, other than by its event."""
        starts = self.ends - self.panel.window + 1
        return not (self.panel.grid.seen[starts] | self.panel.had_event(starts - 1)).all()

    @property
    def history_only(self) -> int:
        """How many of the table's rows could start a window, but have too little past."""
        starts = self.panel.ends - self.panel.window + 1
        left = self.history.counted[starts]
        left[np.isin(self.panel.ends, self.ends)] &= ~self.population.reshape(len(self.ends), -1)
        return int(left.sum())

    @property
    def shares(self) -> Array:
        """Each row's weight. One whose event came before its window is thinned as the rest were."""
        panel, starts = self.panel, self.ends - self.panel.window + 1
        if not panel.survival:
            return self.population
        seen, had = panel.grid.seen, panel.had_event(np.arange(len(panel.outcomes)))
        free = (seen & ~had)[:-1]
        back = (~seen[:-1] & ~had[:-1] & panel.grid.entered[:-1] & seen[1:]).sum(axis=1)
        rates = divide((free & seen[1:]).sum(axis=1) + back, free.sum(axis=1))
        stayed = np.cumprod(np.r_[1, rates])
        thinned = divide(stayed[starts][:, None], stayed[had.argmax(axis=0)])
        return np.asarray(
            self.population * np.where(panel.had_event(starts - 1), thinned, 1).ravel()
        )

    @property
    def unit(self) -> Array:
        """Each row's unit."""
        return np.tile(np.arange(len(self.panel.grid.ids)), len(self.ends))

    @property
    def end(self) -> Array:
        """Each row's outcome period."""
        return np.repeat(self.ends, len(self.panel.grid.ids))

    @property
    def first_rows(self) -> Array:
        """For each row, the table's row with which its window starts."""
        return np.ravel(self.panel.grid.source[self.ends - self.panel.window + 1])

    def by_unit(self, values: Array) -> Array:
        """Each unit's mean over its rows."""
        return np.asarray(values.reshape(len(self.ends), -1, *values.shape[1:]).mean(axis=0))

    @property
    def when(self) -> str:
        """The step's periods, in words."""
        if len(self.ends) == 1:
            return f"{self.panel.grid.time} {self.panel.grid.name(self.periods[0])}"
        earlier = f"{self.lag} period{'s' * (self.lag > 1)} before the outcome"
        return earlier if self.lag else "the outcome's period"

    @property
    def span(self) -> str:
        """The window's periods, in words."""
        grid, count, last = self.panel.grid, self.panel.window, self.ends[0]
        if len(self.ends) > 1:
            return (
                f"each of the {count} periods up to the outcome's"
                if count > 1
                else "the outcome's period"
            )
        if self.panel.at_baseline:
            return f"{grid.time} {grid.name(0)}, for good"
        if count == 1:
            return f"{grid.time} {grid.name(last)}"
        return f"every {grid.time} from {grid.name(last - count + 1)} to {grid.name(last)}"

    @property
    def outcomes(self) -> str:
        """The outcomes' periods, in words."""
        grid = self.panel.grid
        first, last = grid.name(self.ends[0]), grid.name(self.ends[-1])
        if len(self.ends) == 1:
            return f"at {grid.time} {last}"
        return f"over the {len(self.ends)} periods from {first} to {last}"
