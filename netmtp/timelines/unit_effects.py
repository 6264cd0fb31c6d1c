"""Comparing each unit with itself, so that its lasting traits cannot confound."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.stats import rankdata

from netmtp.data import Array, divide, solve_normal, standardise
from netmtp.runtime import InputError
from netmtp.timelines.adjustments import PastAdjustment
from netmtp.timelines.carryover import Carryover
from netmtp.timelines.history import History, Named, Past
from netmtp.timelines.instruments import Instruments
from netmtp.timelines.other_pasts import OtherPast, against_instruments, against_unit_effects
from netmtp.timelines.within import Within
from netmtp.tuning import TUNING

_SPARE_PERIODS = 3
"""With fewer beyond the lags, a unit's lags and its mean give its exposure away."""


class UnitEffects(PastAdjustment):
    """Effects of units and periods are taken out, and what earlier periods carry is held fixed."""

    unit_effects: ClassVar[bool] = True
    unmeasured: ClassVar[str] = "Shocks to whole periods, and lasting traits of units,"
    trends: ClassVar[str] = "and no outcome moves later exposures or covariates."
    """The end of its assumption of parallel trends."""

    @staticmethod
    def _carried(history: History, ends: Array) -> tuple[Array, int | None]:
        panel, carryover = history.panel, Carryover(history)
        lags = carryover.lags_needed() if panel.history is None else panel.history
        nothing = PastAdjustment._carried(history, ends)[0]
        return np.column_stack([nothing, *carryover.columns(ends - panel.window + 1, lags)]), lags

    def depths(self, lag: int) -> Past:
        """Earlier outcomes hold the unit's effect, and would bias it."""
        panel = self.history.panel
        asked = min(panel.history or 0, len(self.ends) - _SPARE_PERIODS)
        depth = max(panel.window - 1 - lag, asked)
        return Past(depth, depth, 0)

    def later_columns(self, lag: int) -> Named:
        for lead in range(1, lag + 1):
            yield from self.history.later(self.ends - lag, lead)

    def period_columns(self, lag: int) -> Named:
        return self.history.of_period(self.ends - lag)

    def lasting_columns(self, columns: dict[str, Array], known: Array) -> Named:
        """The unit's and period's part of each column that changes, as in Mundlak's regression."""
        effects = self.shocks.effects(known + 1e-9)
        for name, values in columns.items():
            part = effects.fitted(values)
            if np.abs(values - part).max() > 1e-7 * np.abs(values).max():
                yield f"{name}_lasting", part

    def future(self) -> Array | None:
        return self.history.future(self.ends) if len(self.ends) >= 3 else None

    def predicted_exposures(
        self, exposures: Array, centre: Array, covariates: Array, seen: Array, n_own: int
    ) -> Array:
        """Those of a line, if the models' predictions would leave nothing to compare.

        A unit's mean and the period give away when it adopted a treatment.
        """
        effects = self.shocks.effects(1.0 * seen)
        own, fitted = (v[:, :n_own] - effects.fitted(v[:, :n_own]) for v in (exposures, centre))
        if n_own and (np.var(own - fitted, 0) > TUNING.least_surprise * np.var(own, 0)).all():
            return centre
        lines = standardise(covariates)
        return np.asarray(lines @ solve_normal(lines.T @ lines, lines.T @ exposures))

    def lasting(self, residuals: Array) -> Array:
        return 0 * residuals

    def slope_modifiers(self, exposures: Array, known: Array) -> dict[int, Array]:
        """A cubic in the rank of the column's spread within each unit.

        A common slope counts each unit by that spread, and slopes that vary with it let every unit
        count alike. A spread that differs only by chance gets none: they would tell nothing, and
        would magnify any error in the outcome's curve.
        """
        known, found = known.reshape(len(self.ends), -1), {}
        early = known & (2 * known.cumsum(axis=0) <= known.sum(axis=0) + 1)
        within = exposures - self.shocks.effects(1.0 * known).fitted(exposures)
        for k, column in enumerate(standardise(within).T):
            whole, first = (_spread(column.reshape(known.shape), rows) for rows in (known, early))
            if _lasts(first, whole - first, known.sum(axis=0)):
                ranks = standardise(rankdata(divide(whole, known.sum(axis=0) - 1).round(9)))
                found[k] = np.tile(standardise(ranks[:, None] ** [1, 2, 3]), (len(known), 1))
        return found

    def mixes_periods(self, steps: int) -> bool:
        return steps > 1

    def other_pasts(self, history: History) -> Iterator[OtherPast]:
        """A window of several periods has none."""
        if history.panel.window == 1:
            yield from against_unit_effects(self._within(history))

    def _within(self, history: History, *instruments: Any) -> Within:
        carryover = Carryover(history)
        lines = carryover.lines.after(int(history.panel.from_start is False))
        return Within(carryover, lines, self.carried_lags, self.ends, *instruments)

    def assumptions(self, randomised: bool) -> dict[str, str]:
        found = super().assumptions(randomised)
        found.pop("No unseen past", None)
        found["Parallel trends"] = (
            "Lasting traits add the same to a unit's outcome in every period, whatever its "
            f"exposure; {self.trends}"
        )
        return found

    def notices(self) -> Iterator[str]:
        if regions := self.history.panel.given["shocks"]:
            yield f"Each {regions} was allowed a shock of its own in each period."
        if self.history.panel.window > 1:
            yield (
                "With unit effects, the policy changes each period's exposure as it was observed. "
                "What it would do to later exposures and covariates is left out."
            )


class Instrumented(UnitEffects):
    """Unit effects when outcomes may move later exposures: earlier periods serve as instruments."""

    trends: ClassVar[str] = (
        "the effect is the same in every period; and given the earlier periods that are held "
        "fixed, no other unmeasured cause of the outcome lasts."
    )

    @property
    def _depth(self) -> int:
        return self.history.panel.history or 1

    @cached_property
    def instruments(self) -> Instruments | None:
        return Instruments.of(self.history, self._depth)

    def check(self, takes_instruments: bool, multiplicative: bool) -> None:
        needs = {
            "the default estimator": takes_instruments,
            "a window of 1": self.history.panel.window == 1,
            "no shocks=": self.history.panel.regions is None,
            "an outcome that is not a count": not multiplicative,
            "enough units with outcomes in three periods running": self.instruments is not None,
        }
        if lacking := next((what for what, met in needs.items() if not met), None):
            raise InputError(
                f"earlier_outcomes together with unit_effects needs {lacking}. Leave out one of "
                "them."
            )

    def future(self) -> None:
        """Outcomes that move later exposures would fail a placebo. The instruments are tested."""

    def mixes_periods(self, steps: int) -> bool:
        return True

    def other_pasts(self, history: History) -> Iterator[OtherPast]:
        analysed = self.instruments if history is self.history else None
        return against_instruments(self._within(history, self._depth, analysed))

    def facts(self, balanced: bool) -> dict[str, Any]:
        return super().facts(balanced) | {"instrumented": self._depth}


def _spread(values: Array, rows: Array) -> Array:
    """Each unit's sum of squares about its mean, in some rows."""
    means = divide((rows * values).sum(axis=0), rows.sum(axis=0))
    return np.asarray((rows * (values - means) ** 2).sum(axis=0))


def _lasts(first: Array, rest: Array, counts: Array) -> bool:
    """Whether units' spreads in their first rows go with those in the rest, by rank."""
    if not (told := counts > 2).any():
        return False
    means = divide(first, (counts - 1) // 2), divide(rest, counts // 2)
    one, other = (standardise(rankdata(each[told].round(9))) for each in means)
    by_chance = TUNING.strong_evidence / np.sqrt(told.sum())
    return bool(np.mean(one * other) > max(by_chance, TUNING.slight_share))
