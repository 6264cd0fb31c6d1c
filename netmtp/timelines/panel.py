"""One of a panel's steps."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Study, divide
from netmtp.data.panels.panel import Panel
from netmtp.numerics.fixed_effects import Shocks
from netmtp.runtime import InputError, few
from netmtp.timelines.adjustments import PastAdjustment
from netmtp.timelines.base import Timeline

_RECORDED = ("history", "from_start", "earlier_outcomes", "shocks")


@attrs.frozen(eq=False, kw_only=True)
class PanelTimeline(Timeline):
    """A step that lies `lag` periods before each of a panel's outcomes.

    Attributes
    ----------
    table
        The whole table, with the columns of earlier periods that a rule can read.
    lags
        How many earlier periods of the exposures, the covariates and the outcomes its columns hold.
    reaches_far
        Whether the window's earlier exposures may reach further than the summaries do.
    """

    about_lags: ClassVar[str] = (
        "In a panel, the columns of lags go back as far as window= or history=, and are NaN before "
        "a unit's first row."
    )

    adjustment: PastAdjustment
    table: pd.DataFrame
    lags: Mapping[str, int]
    reaches_far: bool

    @property
    def panel(self) -> Panel:
        """The table's grid, and the question about time."""
        return self.adjustment.history.panel

    @property
    def periods(self) -> Array:
        """The step's own periods, by position."""
        return np.asarray(self.ends - self.lag)

    @property
    def window(self) -> int:
        return self.panel.window

    @property
    def acts_once(self) -> bool:
        return self.panel.at_baseline

    @property
    def courses(self) -> tuple[str, ...]:
        rows = {"by_period": self.panel.measured.sum(), "by_lag": self.acts_once or self.window}
        return tuple(question for question, count in rows.items() if count > 1)

    @property
    def _starts(self) -> Array:
        return np.asarray(self.ends - self.window + 1)

    def require_own_row(self, rule: Callable[[pd.DataFrame], Array], study: Study) -> None:
        remedy = (
            "A panel's rule is applied to some of its periods at a time, so it must read each row "
            f"alone. Read earlier periods from the columns {study.exposure_names[0]}_lag1, "
            f"{study.outcome}_lag1 and so on; and put anything else, such as an array or a mean, "
            "into a column first."
        )
        try:
            whole = rule(self.table)
        except InputError:  # It need not be defined outside its window.
            return
        try:
            own = rule(study.data)[self.present]
        except (InputError, ValueError, IndexError) as error:
            raise InputError(f"{error} {remedy}") from error
        rows = self.panel.grid.rows[self.periods].ravel()[self.present]
        if (differs := ~np.isclose(own, whole[rows], equal_nan=True).all(axis=1)).any():
            ids = few(study.data.index[self.present][differs].unique(), 3)
            raise InputError(f"What the shift gives {ids} depends on other rows. {remedy}")

    @property
    def shocks(self) -> Shocks:
        return self.adjustment.shocks

    @property
    def present(self) -> Array:
        return self.panel.grid.seen[self.periods].ravel()

    @property
    def followed(self) -> Array:
        return np.asarray(self.present & ~self.panel.ended_by(self.periods - 1).ravel())

    @property
    def shares(self) -> Array:
        """One whose follow-up ended before its window is thinned, as the rest were by leaving."""
        grid, ended, starts = self.panel.grid, self.panel.ended, self._starts
        free = (grid.seen & ~ended)[:-1]
        back = (~grid.seen[:-1] & ~ended[:-1] & grid.entered[:-1] & grid.seen[1:]).sum(axis=1)
        rates = divide((free & grid.seen[1:]).sum(axis=1) + back, free.sum(axis=1))
        stayed = np.cumprod(np.r_[1, rates])
        thinned = divide(stayed[starts][:, None], stayed[ended.argmax(axis=0)])
        thinned = np.where(self.panel.ended_by(starts - 1), thinned, 1)
        return np.asarray(self.population * thinned.ravel())

    def by_unit(self, values: Array) -> Array:
        return np.asarray(values.reshape(len(self.ends), -1, *values.shape[1:]).mean(axis=0))

    def with_settled(self, outcomes: Array) -> Array:
        return np.where(self.settled, self.panel.outcomes[self.ends].ravel(), outcomes)

    def unshared(self, exposure: Array, unforeseen: Array) -> Array:
        return unforeseen

    def at_start(self, column: pd.Series) -> pd.Series:
        """The time column gives the outcome's period. Rows that do not count copy ones that do."""
        grid = self.panel.grid
        rows = np.ravel(grid.source[self._starts])
        if column.name == grid.time:
            rows = grid.rows.max(axis=1)[self.end]
        counted = np.resize(rows[self.population], len(rows))
        return column.iloc[np.where(self.population, rows, counted)]

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those that are averaged over, by id and period, in the table's order."""
        grid, periods = self.panel.grid, self.panel.grid.periods
        periods = periods.astype(str) if isinstance(periods, pd.PeriodIndex) else periods
        index = pd.MultiIndex.from_arrays(
            [grid.ids[self.unit], periods[self.end]], names=[grid.ids.name or "id", grid.time]
        )
        order = np.argsort(grid.source[self.ends].ravel(), kind="stable")
        return rows.set_axis(index).iloc[order[self.population[order]]]

    @property
    def when(self) -> str:
        if len(self.ends) == 1:
            return f"{self.panel.grid.time} {self.panel.grid.name(self.periods[0])}"
        earlier = f"{self.lag} period{'s' * (self.lag > 1)} before the outcome"
        return earlier if self.lag else "the outcome's period"

    @property
    def during(self) -> str:
        grid, count, last = self.panel.grid, self.window, self.ends[0]
        if len(self.ends) > 1:
            several = f"each of the {count} periods up to the outcome's"
            return f" in {several}" if count > 1 else " in the outcome's period"
        if self.acts_once:
            return f" in {grid.time} {grid.name(0)}, for good"
        if count == 1:
            return f" in {grid.time} {grid.name(last)}"
        return f" in every {grid.time} from {grid.name(last - count + 1)} to {grid.name(last)}"

    @property
    def outcomes_in(self) -> str:
        grid, starts = self.panel.grid, self._starts
        first, last = grid.name(self.ends[0]), grid.name(self.ends[-1])
        words = f" over the {len(self.ends)} periods from {first} to {last}"
        words = f" at {grid.time} {last}" if len(self.ends) == 1 else words
        if (grid.seen[starts] | self.panel.ended_by(starts - 1)).all():
            return words
        start = "in each" if self.window == 1 else "at the start of each window"
        return f"{words} (counting only those present {start})"

    def settings(self) -> dict[str, Any]:
        panel, grid = self.panel, self.panel.grid
        found = {
            "time": grid.time,
            "units": len(grid.ids),
            "outcome_periods": [grid.name(end) for end in self.ends],
            "window": panel.window,
            **{name: panel.given[name] for name in _RECORDED},
            "unit_effects": panel.unit_effects,
            "survival": panel.survival,
            "leavers": None if grid.seen.all() else panel.leavers,
        }
        return {name: value for name, value in found.items() if value is not None}

    def facts(self) -> dict[str, Any]:
        panel = self.panel
        unused = self.adjustment.history.counted[panel.ends - self.window + 1]
        unused[np.isin(panel.ends, self.ends)] &= ~self.population.reshape(len(self.ends), -1)
        return {
            "periods": [panel.grid.name(k) for k in range(len(panel.grid.periods))],
            "lags": dict(self.lags),
            "history_only": int(unused.sum()),
            "at_baseline": self.acts_once,
            **({"reaches_far": self.reaches_far} if self.window > 1 else {}),
        }
