"""Linear regressions on a panel, which are cheap enough to compare one past with another."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property

import attrs
import numpy as np
from scipy.special import fdtrc

from netmtp.data import Array, centre_and_spread, divide
from netmtp.data.arrays import normal_deviate
from netmtp.numerics.fixed_effects import Absorber, Shocks
from netmtp.timelines.history import History, Past

_ROWS_A_COLUMN = 5
"""With fewer rows for each column, a regression's standard errors cannot be trusted."""
_SAMPLED = 256
"""How many of a column's values its fingerprint holds, at most."""


def f_tests(without: tuple[Array, int], given: tuple[Array, int]) -> Array:
    """p-values, from residuals and their degrees of freedom: without some terms, and with them."""
    (blind, free), (informed, left) = without, given
    if free <= left or left < 1:
        return np.full(blind.shape[1], float(free <= left))
    gained, noise = (blind**2 - informed**2).sum(axis=0), (informed**2).sum(axis=0)
    ratios = np.maximum(gained, 0) / (free - left) / np.maximum(noise / left, 1e-12)
    return np.asarray(fdtrc(free - left, left, ratios))


@attrs.frozen(eq=False)
class Slopes:
    """The slopes of some columns, and in a row for each unit, its part in their errors."""

    values: Array
    errors: Array

    def __sub__(self, other: Slopes) -> Slopes:
        return Slopes(self.values - other.values, self.errors - other.errors)

    def times(self, factor: float) -> Slopes:
        """A multiple of them."""
        return Slopes(factor * self.values, factor * self.errors)


@attrs.frozen(eq=False, slots=False)
class Lines:
    """Regressions of one outcome on the exposure columns of some `periods`.

    `outcome`, and the `rows` that are used, have a row for each of those periods.
    """

    history: History
    periods: Array
    outcome: Array
    rows: Array
    _columns: dict[tuple[bytes, float, bool], tuple[Array, float]] = attrs.field(
        factory=dict, init=False, repr=False
    )
    _absorbers: dict[bool, Absorber] = attrs.field(factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, history: History) -> Lines:
        """Each period's exposure, with the first outcome that is measured then or later."""
        measured = np.flatnonzero(history.panel.measured)
        periods = np.arange(measured[-1] + 1)
        return cls.between(history, periods, measured[np.searchsorted(measured, periods)])

    @classmethod
    def measured(cls, history: History) -> Lines:
        """The periods that have outcomes, each with its own."""
        periods = np.flatnonzero(history.panel.measured)
        return cls.between(history, periods, periods)

    @classmethod
    def between(cls, history: History, periods: Array, ends: Array) -> Lines:
        """Each of some periods' exposure, with the outcome of its end."""
        rows = history.counted[periods] & ~np.isnan(history.panel.outcomes[ends])
        return cls(history, periods, history.outcome[ends], rows)

    def among(self, rows: Array) -> Lines:
        """In those of its rows that are marked."""
        if np.array_equal(rows := self.rows & rows, self.rows) and rows.any(axis=1).all():
            return self
        kept = rows.any(axis=1)
        return Lines(self.history, self.periods[kept], self.outcome[kept], rows[kept])

    def after(self, periods: int) -> Lines:
        """In the rows that have so many earlier periods."""
        return self.among(self.history.known(self.periods - periods))

    def columns(self, past: Past, lasting: bool = True) -> Iterator[Array]:
        """The exposure columns, the covariates (with the `lasting` ones) and the past."""
        history = self.history
        now = history.exposures | history.covariates | (history.fixed if lasting else {})
        yield from (values[self.periods].ravel() for values in now.values())
        for lag in range(1, past.exposures + 1):
            yield from (values for _, values in history.earlier(self.periods, lag, past))

    def adjusted(self, past: Past) -> Slopes | None:
        """The exposure columns' slopes, given the covariates, a past and the period."""
        return self.fit(self.columns(past), len(self.history.exposures))

    def fit(
        self, columns: Iterable[Array], count: int, units: bool = False, trends: bool = False
    ) -> Slopes | None:
        """The first `count` slopes, with effects of periods, and perhaps `units` and `trends`.

        None if the rows are too few, or cannot tell the first column from the others.
        """
        if not self.rows.any():
            return None
        design, spread = self.design(columns, units)
        if not self.has_room_for(np.isfinite(spread).sum(), units + trends):
            return None
        outcome = self.absorber(units).filter(self.outcome[self.rows])
        if trends:
            design, outcome = self._detrended(design), self._detrended(outcome[:, None])[:, 0]
        gram = design.T @ design
        inverse = np.linalg.pinv(gram, rcond=1e-10, hermitian=True)
        if not np.isclose(inverse[0] @ gram[0], 1, atol=1e-4):
            return None
        slopes = inverse @ (outcome @ design)
        errors = self.by_unit((inverse[:count] @ design.T).T, outcome - design @ slopes)
        return Slopes(slopes[:count] / spread[:count], errors / spread[:count])

    def _detrended(self, columns: Array) -> Array:
        """Columns that add up to 0 within each unit, less each unit's line in time."""
        when, units = np.nonzero(self.rows)
        time = self.periods[when] - divide(self.periods @ self.rows, self.rows.sum(axis=0))[units]
        squares = np.bincount(units, time**2, self.rows.shape[1])
        slopes = divide(self.by_unit(columns, time).T, squares)
        return np.asarray(columns - (slopes[:, units] * time).T)

    def exposure_errors(self, past: Past) -> tuple[Array, int]:
        """The own exposure columns' residuals given a past, and their degrees of freedom."""
        design, history = self.design(self.columns(past))[0], self.history
        return self._residuals(design[:, : history.n_own], design[:, len(history.exposures) :])

    def outcome_errors(self, past: Past) -> tuple[Array, int]:
        """The same for the outcome, as one column."""
        outcome = self.absorber().filter(self.outcome[self.rows])
        return self._residuals(outcome[:, None], self.design(self.columns(past))[0])

    def p_values(self, responses: list[Array], tested: list[Array], held: list[Array]) -> Array:
        """For each response, the F test of some columns beside those that are held.

        They are 0 if the rows are too few to tell.
        """
        if not (self.rows.any() and self.has_room_for(len(tested) + len(held), 0)):
            return np.zeros(len(responses))
        values, design = self.design(responses)[0], self.design([*tested, *held])[0]
        blind, informed = (self._residuals(values, design[:, k:]) for k in (len(tested), 0))
        return f_tests(blind, informed)

    def _residuals(self, values: Array, design: Array) -> tuple[Array, int]:
        sizes, axes = np.linalg.eigh(design.T @ design)
        kept = sizes > 1e-9 * len(design)
        axes, dof = axes[:, kept], len(design) - len(self.periods) - int(kept.sum())
        return values - design @ (axes / sizes[kept] @ (axes.T @ (design.T @ values))), dof

    def evidence(self, slopes: Slopes, count: int) -> float:
        """The largest of the first so many slopes, as a normal deviate."""
        clusters = self.history.clusters
        totals = np.array([np.bincount(clusters, each) for each in slopes.errors.T[:count]])
        sizes = divide(slopes.values[:count], np.linalg.norm(totals, axis=1))
        return normal_deviate(np.abs(sizes).max(), max(clusters.max() - 1, 1))

    def has_room_for(self, columns: int, each_unit: int) -> bool:
        """Whether there are rows enough for so many columns, beside so many terms for each unit."""
        spent = len(self.periods) + each_unit * self.rows.any(axis=0).sum()
        return bool(self.rows.sum() - spent >= _ROWS_A_COLUMN * max(columns, 1))

    def design(self, columns: Iterable[Array], units: bool = False) -> tuple[Array, Array]:
        """The columns in the rows that are used, less fixed effects; and each one's divisor."""
        prepared, spreads = zip(*(self._prepared(values, units) for values in columns), strict=True)
        return np.array(prepared).T, np.array(spreads)

    def _prepared(self, column: Array, units: bool) -> tuple[Array, float]:
        """One of those. Several regressions share most of their columns, so it is kept."""
        if (key := (*self._fingerprint(column), units)) not in self._columns:
            values = column if self.rows.all() else column[self.rows.ravel()]
            centre, spread = centre_and_spread(values)
            values = values - centre
            values /= spread or np.inf
            values = self.absorber(units).filter(values)
            varies = max(values.max(), -values.min()) > 1e-7
            self._columns[key] = values, float(spread) if varies else np.inf
        return self._columns[key]

    def _fingerprint(self, column: Array) -> tuple[bytes, float]:
        """Some of its values, and a randomly weighted sum of all. That is quicker than a hash."""
        sample = column[:: len(column) // _SAMPLED + 1]
        return sample.tobytes(), float(column @ self._random_weights)

    @cached_property
    def _random_weights(self) -> Array:
        return np.random.default_rng(0).random(self.rows.size) - 0.5

    def absorber(self, units: bool = False) -> Absorber:
        """What takes out the periods' effects, and perhaps the units'."""
        if units not in self._absorbers:
            shocks = Shocks(len(self.periods), self.history.panel.regions)
            size = np.ones(self.rows.size)
            self._absorbers[units] = Absorber.of(shocks, units, self.rows.ravel(), size)
        return self._absorbers[units]

    def by_unit(self, weights: Array, residuals: Array) -> Array:
        """Each unit's total of the weighted residuals, for each column of weights."""
        units, n = self._units, self.rows.shape[1]
        return np.column_stack([np.bincount(units, each * residuals, n) for each in weights.T])

    @cached_property
    def _units(self) -> Array:
        """The unit of each row that is used."""
        return np.ascontiguousarray(np.nonzero(self.rows)[1])
