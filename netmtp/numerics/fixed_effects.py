"""The part of a column that is a unit's, or a period's, as fixed effects would fit it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from netmtp.data import Array, divide, solve_normal


@attrs.frozen(eq=False, slots=False)
class FixedEffects:
    """Weighted least squares on an intercept for each period, and perhaps for each unit.

    Attributes
    ----------
    weights
        A row for each period and a column for each unit. Values are laid out the same way, flat.
    """

    weights: Array
    units: bool

    @cached_property
    def _inverse(self) -> Array:
        """That of the periods' normal equations, once the units' effects are eliminated."""
        shares = divide(self.weights, self.weights.sum(axis=0))
        gram = np.diag(self.weights.sum(axis=1)) - shares @ self.weights.T
        return np.asarray(np.linalg.pinv(gram, rcond=1e-10, hermitian=True))

    @cached_property
    def _sizes(self) -> tuple[Array, Array]:
        """Each unit's total weight, and each period's, as columns."""
        weights = self.weights[..., None]
        return weights.sum(axis=0), weights.sum(axis=1)

    @cached_property
    def _unweighted(self) -> bool:
        return bool((self.weights == 1).all())

    def fitted(self, values: Array) -> Array:
        """The fit in every row. A unit without weight gets the mean effect of the others."""
        totals = values.reshape(*self.weights.shape, -1)
        if not self._unweighted:
            totals = self.weights[..., None] * totals
        return self.solved(totals).reshape(values.shape)

    def solved(self, totals: Array) -> Array:
        """The same from values times their weights, by period, unit and column."""
        of_units, of_periods = self._sizes
        if self.units:
            unit = divide(totals.sum(axis=0), of_units)
            period = self._inverse @ (totals.sum(axis=1) - self.weights @ unit)
            unit -= divide(self.weights.T @ period, of_units)
            if of_units.any() and not of_units.all():
                unit = np.where(of_units > 0, unit, unit[of_units[:, 0] > 0].mean(axis=0))
            return np.asarray(period[:, None] + unit)
        period = divide(totals.sum(axis=1), of_periods)
        return np.repeat(period[:, None], self.weights.shape[1], axis=1)


@attrs.frozen(eq=False, slots=False)
class _ByRegion(FixedEffects):
    """Each region's units have period effects of their own."""

    regions: Array

    @cached_property
    def _parts(self) -> list[tuple[Array, FixedEffects]]:
        order = np.argsort(self.regions, kind="stable")
        each = np.split(order, np.flatnonzero(np.diff(self.regions[order])) + 1)
        return [(own, FixedEffects(self.weights[:, own], self.units)) for own in each]

    def solved(self, totals: Array) -> Array:
        found = np.empty(totals.shape)
        for own, effects in self._parts:
            found[:, own] = effects.solved(totals[:, own])
        return found


class Shocks(NamedTuple):
    """Which rows share an intercept: those of a period; or, given each unit's, of a region too."""

    periods: int
    regions: Array | None = None

    def effects(self, weights: Array, units: bool = True) -> FixedEffects:
        """The fixed effects, with a weight for each row."""
        grid = weights.reshape(self.periods, -1)
        if self.regions is None:
            return FixedEffects(grid, units)
        return _ByRegion(grid, units, self.regions)

    def cells(self, n_units: int) -> Array:
        """The number of each row's intercept, by period and unit."""
        regions = np.zeros(n_units, dtype=int) if self.regions is None else self.regions
        return np.asarray(np.arange(self.periods)[:, None] + self.periods * regions)


@attrs.frozen(eq=False, slots=False)
class Absorber:
    """Takes fixed effects out of a regression's rows, in which each intercept has some `size`."""

    effects: FixedEffects
    rows: Array
    size: Array

    @classmethod
    def of(cls, shocks: Shocks, units: bool, rows: Array, size: Array) -> Absorber:
        """For the marked rows of a grid."""
        return cls(shocks.effects(rows * size**2, units), rows, size[rows])

    def within_periods(self) -> tuple[Absorber, Array]:
        """For columns that are 0 outside one period.

        Gives the absorber of the periods' effects alone, and the share of each row's value that the
        units' effects then leave in that row.
        """
        weights = self.effects.weights
        taken = divide(weights, weights.sum(axis=0)).ravel()[self.rows] * self.effects.units
        return attrs.evolve(self, effects=attrs.evolve(self.effects, units=False)), 1 - taken

    @cached_property
    def _whole_grid(self) -> bool:
        """Whether every row is used, at its own size."""
        return bool(self.rows.all() and (self.size == 1).all())

    def filter(self, values: Array, backwards: bool = False) -> Array:
        """The residuals. That is a projection, and so is the same `backwards`."""
        if self._whole_grid:
            return np.asarray(values - self.effects.fitted(values))
        size, whole = self.size[:, None], np.zeros((len(self.rows), values.size // len(values)))
        whole[self.rows] = values.reshape(len(values), -1) / size
        whole -= self.effects.fitted(whole)
        return np.asarray((whole[self.rows] * size).reshape(values.shape))


def linear_fit(columns: Array, y: Array, weights: Array, shocks: Shocks) -> tuple[Array, Array]:
    """A weighted regression with effects of units and periods: the columns' part, and theirs."""
    effects = shocks.effects(weights)
    within = columns - effects.fitted(columns)
    within[:, np.abs(within[weights > 0]).max(axis=0) < 1e-7] = 0
    part = columns @ solve_normal((within.T * weights) @ within, (within.T * weights) @ y)
    return part, effects.fitted(y - part)
