"""A study of one period, which is what a panel's steps and adjustments are variations on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Study
from netmtp.numerics.fixed_effects import Shocks
from netmtp.timelines.far_summaries import FarSummaries
from netmtp.timelines.instruments import Instruments


class Adjustment:
    """How what came before a window is allowed for. With one period there is nothing to do."""

    unit_effects: ClassVar[bool] = False
    """Whether each unit is compared only with itself."""
    carried_lags: int | None = 0
    """How many earlier periods `Timeline.carryover` holds; None for all of them, as they fade."""

    @property
    def instruments(self) -> Instruments | None:
        """Those that the estimator is to use in place of its own regression."""
        return None

    def check(self, takes_instruments: bool, multiplicative: bool) -> None:
        """Refuse an estimator, or an outcome, that this adjustment cannot work with."""

    def predicted_exposures(
        self, exposures: Array, centre: Array, covariates: Array, seen: Array, n_own: int
    ) -> Array:
        """The predictions of the exposure columns to hold fixed, given the models' `centre`.

        `n_own` counts a unit's own columns if all are measurements, and is 0 if any is a level.
        """
        return centre

    def slope_modifiers(self, exposures: Array, known: Array) -> dict[int, Array]:
        """By exposure column, the traits of units with which its slope may vary."""
        return {}

    def lasting(self, residuals: Array) -> Array:
        """The residuals, as far as they can add up within a unit."""
        return residuals

    def mixes_periods(self, steps: int) -> bool:
        """Whether, over so many steps, one period's estimate needs weights on the others."""
        return False

    def assumptions(self, randomised: bool) -> dict[str, str]:
        """What it assumes, by name. Each takes the place of one period's of that name."""
        return {}

    def facts(self, balanced: bool) -> dict[str, Any]:
        """What a result records of it. Only an estimator that is `balanced` holds carry-over."""
        return {}

    def notices(self) -> Iterator[str]:
        """What it changes about the meaning of the answer."""
        yield from ()


@attrs.frozen(eq=False, kw_only=True)
class Timeline:
    """Where a step's rows lie in time. There is a row for each unit and outcome period, by period.

    Attributes
    ----------
    population
        The rows that are averaged over: those present at the start of their window.
    settled
        Those of them whose follow-up ended before this step, so that their outcome is known.
    stand_ins, carryover
        Columns to hold fixed: the part of the summaries that comes from absent units; and, with
        unit effects, what earlier periods carry over.
    ends, lag
        The outcomes' periods, by position; and how many periods before those the step lies.
    acts
        False for a step that is only the leaving that follows a period's outcome.
    far
        The far summaries of a step before the last, if there is a network.
    n_lasting
        How many of the last covariate columns are fixed effects' fits, for the exposure's models.
    unforeseen
        The covariate columns that hold later periods' values, which would give a leaver away.
    future
        For a placebo: the next period's exposure columns, and then columns to hold fixed.
    """

    about_lags: ClassVar[str] = ""
    """What a user whose rule fails is told about the columns of earlier periods."""
    only_questions: ClassVar[tuple[str, ...]] = ()
    """If any, the questions that a report asks in place of the usual ones."""

    population: Array
    settled: Array
    stand_ins: Array
    carryover: Array
    adjustment: Adjustment = attrs.field(factory=Adjustment)
    ends: Array = attrs.field(factory=lambda: np.zeros(1, dtype=int))
    lag: int = 0
    acts: bool = True
    far: FarSummaries | None = None
    n_lasting: int = 0
    unforeseen: tuple[str, ...] = ()
    future: Array | None = None

    @staticmethod
    def of_one_period(study: Study) -> Timeline:
        """The only step of a study that is no panel."""
        nobody, nothing = np.zeros(study.n_units, dtype=bool), np.empty((study.n_units, 0))
        return Timeline(
            population=study.members, settled=nobody, stand_ins=nothing, carryover=nothing
        )

    # The window.

    @property
    def window(self) -> int:
        """How many periods the policy can act in."""
        return 1

    @property
    def acts_once(self) -> bool:
        """Whether the exposure is given once, in the first of the window's several periods."""
        return False

    @property
    def courses(self) -> tuple[str, ...]:
        """The questions about time that have more than one row to show."""
        return ()

    def takes_policy(self, periods: int) -> bool:
        """Whether a policy for the window's last so many `periods` acts in this step."""
        first = self.lag == self.window - 1
        return self.acts and self.lag < periods and (first or not self.acts_once)

    def require_own_row(self, rule: Callable[[pd.DataFrame], Array], study: Study) -> None:
        """Refuse a rule that gives a row one thing in the whole table, and another in its step."""

    # The rows.

    @property
    def unit(self) -> Array:
        """Each row's unit."""
        return np.arange(len(self.population)) % (len(self.population) // len(self.ends))

    @property
    def end(self) -> Array:
        """Each row's outcome period."""
        return np.repeat(self.ends, len(self.population) // len(self.ends))

    @property
    def shocks(self) -> Shocks:
        """Which rows share a period's effect."""
        return Shocks(len(self.ends))

    @property
    def present(self) -> Array:
        """Whether each row is the table's, and not a stand-in for an absent unit."""
        return np.ones(len(self.population), dtype=bool)

    @property
    def followed(self) -> Array:
        """Whether each row is the table's, and comes before the end of its unit's follow-up."""
        return self.present

    @property
    def shares(self) -> Array:
        """How much each row counts in the average, up to a factor."""
        return self.population

    def by_unit(self, values: Array) -> Array:
        """Each unit's mean over its rows."""
        return values

    def with_settled(self, outcomes: Array) -> Array:
        """A value for each row, with the outcome itself in those that are settled."""
        return outcomes

    def unshared(self, exposure: Array, unforeseen: Array) -> Array:
        """The part of the exposure that no history has in common with units further away."""
        return exposure

    def at_start(self, column: pd.Series) -> pd.Series:
        """From a column of the table, each row's value at the start of its window."""
        return column

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A table with a row for each of the step's, as a result shows it."""
        return rows

    # In words.

    @property
    def when(self) -> str:
        """The step's periods."""
        return "the study's period"

    @property
    def during(self) -> str:
        """The words that say when the policy acts, to follow its own."""
        return ""

    @property
    def outcomes_in(self) -> str:
        """The words that say when the outcomes are taken, to follow those for the units."""
        return ""

    def settings(self) -> dict[str, Any]:
        """What was asked about time, for a result."""
        return {}

    def facts(self) -> dict[str, Any]:
        """What a methods paragraph needs besides: the periods, and the lags that models saw."""
        return {"periods": [], "lags": {}}
