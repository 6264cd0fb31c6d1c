"""An exposure that stays once it starts: when each unit adopted it, and which rows are clean."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np

from netmtp.data import Array, divide
from netmtp.numerics.fixed_effects import Shocks
from netmtp.runtime import few
from netmtp.runtime.errors import joined
from netmtp.timelines.panel import PanelTimeline
from netmtp.timelines.unit_effects import UnitEffects


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Comparison:
    """Who is compared with whom. Each grid has a row for each period and a column for each unit.

    Attributes
    ----------
    periods
        The periods' positions, as a column.
    adopted, reached
        The period in which each unit adopted; and the first in which it or a neighbour had. Each
        is infinite if there is none.
    known
        The grid of the study population's rows that have an outcome.
    clusters, fewest
        Each unit's group, or else its own number; and how many of those must give a period's trend.
    never, last, anticipation
        Whether only units that are never reached give the trend; whether a unit's base is only its
        last clean row; and how many periods early a unit feels an adoption.
    """

    periods: Array
    adopted: Array
    reached: Array
    known: Array
    shocks: Shocks
    clusters: Array
    fewest: int
    never: bool = False
    last: bool = False
    anticipation: int = 0

    @cached_property
    def clean(self) -> Array:
        """The rows that feel no adoption."""
        return np.asarray(self.known & (self.periods < self.reached - self.anticipation))

    @cached_property
    def own(self) -> Array:
        """The rows that feel their own unit's."""
        return np.asarray(self.known & (self.periods >= self.adopted - self.anticipation))

    @cached_property
    def rows(self) -> ComparedRows:
        """The rows that feel one, set against the clean ones."""
        trend = self.clean & (np.isinf(self.reached) | (not self.never))
        base = self.clean & self._well_known(trend)
        if self.last:
            base &= self.periods == np.where(base, self.periods, -1).max(axis=0)
        wanted = self.known & ~self.clean & self._well_known(trend)
        return ComparedRows(wanted, trend, base, self.shocks)

    def placebo(self, rows: Array, base: Array | None = None) -> ComparedRows:
        """Some clean rows, held out and imputed as if they felt an adoption."""
        trend, base = self.rows.trend & ~rows, self.rows.base if base is None else base
        return ComparedRows(rows & self._well_known(trend), trend, base & ~rows, self.shocks)

    def _well_known(self, trend: Array) -> Array:
        """The rows whose period's effect rests on enough clusters. One alone shows no error."""
        cells, count = self.shocks.cells(len(self.clusters)), self.clusters.max() + 1
        pairs = np.unique((cells * count + self.clusters)[trend & (trend.sum(axis=0) > 1)])
        return np.asarray(
            np.bincount(pairs // count, minlength=cells.max() + 1)[cells] >= self.fewest
        )

    @property
    def population(self) -> Array:
        """The rows whose outcome without any adoption is known, or can be imputed."""
        return np.asarray(self.clean | self.rows.imputed)

    @property
    def since(self) -> Array:
        """The periods since each row's unit adopted; −∞ if it never did."""
        return np.asarray(self.periods - self.adopted)


@attrs.frozen(eq=False, slots=False)
class ComparedRows:
    """The rows that are `wanted`, those that give the `trend`, and each unit's `base`."""

    wanted: Array
    trend: Array
    base: Array
    shocks: Shocks

    @cached_property
    def imputed(self) -> Array:
        """The wanted rows whose period is tied to their base by the rows of the trend.

        Those are the rows in which fixed effects recover any shocks exactly.
        """
        shocks = np.random.default_rng(0).normal(size=(len(self.base), 1)) + 0.0 * self.base
        error = shocks - self.shocks.effects(1.0 * self.trend).fitted(shocks)
        error -= divide((error * self.base).sum(axis=0), self.base.sum(axis=0))
        return np.asarray(self.wanted & self.base.any(axis=0) & (np.abs(error) < 1e-6))


@attrs.frozen(eq=False, slots=False)
class Adoption(UnitEffects):
    """Unit and period effects are fitted to clean rows alone, so effects may take any course.

    `doses` is the grid of each row's exposure, less that of a unit that has not adopted.
    """

    comparison: Comparison
    doses: Array

    def assumptions(self, randomised: bool) -> dict[str, str]:
        ahead = self.comparison.anticipation
        early = f"more than {ahead} period{'s' * (ahead > 1)} " * bool(ahead)
        return {
            "No unmeasured confounding": (
                "Nothing else changed for the adopters when they adopted, and adoption moves no "
                "covariate. Lasting traits of units may be unmeasured."
            ),
            "Parallel trends": (
                "Had nobody adopted, the outcomes of units with the same covariates would have "
                "moved in parallel; for a count, in proportion."
            ),
            "No anticipation": f"Adoption has no effect {early}before it happens.",
        }

    def facts(self, balanced: bool) -> dict[str, Any]:
        return {"time_in_words": list(self._sentences())}

    def notices(self) -> Iterator[str]:
        more = "questions.event_study gives the effect on the adopters, and placebos."
        yield " ".join([*self._sentences(), more])
        yield from super().notices()

    def _sentences(self) -> Iterator[str]:
        c = self.comparison
        adopters, others = np.isfinite(c.adopted), np.isfinite(c.reached) & np.isinf(c.adopted)
        present, dates = c.known.any(axis=0), len(np.unique(c.adopted[adopters]))
        felt = (
            f", and {(others & present).sum():,} more had a neighbour that did"
            * others.any().item()
        )
        yield (
            f"The exposure stayed once it had started: {(adopters & present).sum():,} units "
            f"adopted it, at {dates} date{'s' * (dates > 1)}{felt}."
        )
        who = "never felt an adoption" if c.never else "had not yet felt an adoption"
        base = "last period" if c.last else "periods"
        ahead = f", less {c.anticipation} for anticipation" * bool(c.anticipation)
        yield (
            f"Outcomes without adoption were imputed from the trend of the units that {who}, and "
            f"from each unit's own {base} before it felt one{ahead}."
        )
        if (lost := c.known & ~c.population).any():
            yield f"{lost.sum():,} rows could not be imputed, and were left out: {self._why(lost)}."

    def _why(self, lost: Array) -> str:
        grid, baseless = self.history.panel.grid, ~self.comparison.rows.base.any(axis=0)
        units, periods = (lost & baseless).any(axis=0), self.ends[(lost & ~baseless).any(axis=1)]
        when = f"{grid.time} {few(map(grid.name, periods))}"
        reasons = {
            f"those of {units.sum():,} units that had no clean period": units.any(),
            f"those with too few clean comparisons in {when}": len(periods),
        }
        return joined(words for words, applies in reasons.items() if applies)


class AdoptionTimeline(PanelTimeline):
    """A panel in which the policy undoes every adoption, from the start."""

    only_questions: ClassVar[tuple[str, ...]] = ("event_study",)

    adjustment: Adoption

    @property
    def during(self) -> str:
        return " in every period"

    @property
    def outcomes_in(self) -> str:
        grid, c = self.panel.grid, self.adjustment.comparison
        first, last = grid.name(self.ends[0]), grid.name(self.ends[-1])
        words = f" over the {len(self.ends)} periods from {first} to {last}"
        if (c.known & ~c.population).any():
            return f"{words} (counting only the rows that have clean comparisons)"
        lacking = c.known.any(axis=0) & ~c.known
        return words + " (counting only the rows that have an outcome)" * bool(lacking.any())

    def settings(self) -> dict[str, Any]:
        asked = {k: self.panel.given[k] for k in ("comparison", "base_period", "anticipation")}
        return super().settings() | asked

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"lags": {}, "history_only": 0}
