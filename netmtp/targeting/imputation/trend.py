"""The regression of clean rows on their unit, their period and some terms; and what it imputes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from netmtp.data import Array, divide
from netmtp.numerics.fixed_effects import FixedEffects
from netmtp.numerics.penalised import FREE, PenalisedFit
from netmtp.targeting.imputation.trend_terms import Part
from netmtp.timelines.adoption import ComparedRows

_MOST_STEPS, _SETTLED, _LARGEST_STEP = 30, 1e-9, 2.0
"""Of a Poisson fit, on the scale of logarithms."""


@attrs.frozen(eq=False)
class Additive:
    """Outcomes in a grid, to which a unit's effect and a period's add."""

    outcomes: Array
    sizes: Array

    def means(self, index: Array, rows: Array) -> Array:
        """An index as outcomes, each unit's levelled to its own in some rows."""
        gaps = (rows * (self.outcomes - index)).sum(axis=0)
        return np.asarray(index + divide(gaps, rows.sum(axis=0)))

    def lever(self, means: Array) -> Array:
        """How far a unit step in the index moves each mean."""
        return np.ones(means.shape)

    def without(self, means: Array, part: Array) -> Array:
        """Means with a part of their index taken away."""
        return np.asarray(means - part)

    def scale_of_effects(self, means: Array) -> Array:
        """What the effect in a row is taken to be in proportion to, given its imputed outcome."""
        return np.ones(means.shape)

    def moved(self, index: Array, step: Array) -> tuple[Array, bool]:
        """The index after a step of the fit, and whether that was the last."""
        return index + step, True


class Multiplicative(Additive):
    """Counts, whose rates a unit's effect and a period's multiply, as in a Poisson regression."""

    def means(self, index: Array, rows: Array) -> Array:
        usual = self.sizes * np.exp(index - index.max(axis=0))
        return np.asarray(usual * divide(*((rows * v).sum(axis=0) for v in (self.outcomes, usual))))

    def lever(self, means: Array) -> Array:
        return means

    def without(self, means: Array, part: Array) -> Array:
        return np.asarray(means * np.exp(-part))

    def scale_of_effects(self, means: Array) -> Array:
        """Either alone would take its own noise out of the residual."""
        return np.asarray(means + self.outcomes)

    def moved(self, index: Array, step: Array) -> tuple[Array, bool]:
        size = np.ptp(step, axis=0).max()
        return index + step * min(_LARGEST_STEP / (size or 1), 1), bool(size < _SETTLED)


class Weights(NamedTuple):
    """How an average of effects rests on the outcomes.

    Attributes
    ----------
    base, trend
        Each row's weight in the imputed total: as its unit's base, and through the regression.
    widening
        The posterior standard deviation of the second part, over its sampling one.
    """

    base: Array
    trend: Array
    widening: float


@attrs.frozen(eq=False, slots=False)
class Trend:
    """A fitted regression.

    Attributes
    ----------
    index, spillover
        Its linear predictor in each row, up to a constant for each unit; and the part of that
        which comes from others' adoptions.
    effects, within, reaching
        The fixed effects; the terms less those; and the last terms, which are the spillover's.
    unit
        The mean lever, by which the rows' weights were divided.
    """

    model: Additive
    rows: ComparedRows
    index: Array
    spillover: Array
    effects: FixedEffects
    within: Array
    reaching: Array
    fit: PenalisedFit
    unit: float
    converged: bool

    @classmethod
    def of(
        cls, model: Additive, rows: ComparedRows, terms: Sequence[Part], spillover: Sequence[Part]
    ) -> Trend:
        """By penalised least squares, which is reweighted until it settles."""
        shape, parts = (
            rows.trend.shape,
            [(np.zeros((rows.trend.size, 1)), FREE), *terms, *spillover],
        )
        columns, priors = np.hstack([each for each, _ in parts]), [prior for _, prior in parts]
        groups = np.repeat(np.arange(len(parts)), [each.shape[1] for each, _ in parts])
        index, slopes, count = np.zeros(shape), np.zeros(len(groups)), _residual_dof(rows)
        for _ in range(_MOST_STEPS):
            means = model.means(index, rows.trend)
            lever = model.lever(means) * rows.trend
            unit = float(lever.sum() / rows.trend.sum()) or 1.0
            effects, left = rows.shocks.effects(lever / unit), divide(model.outcomes - means, lever)
            both = np.column_stack([columns, columns @ slopes + left.ravel()])
            both -= effects.fitted(both)
            gram = (both.T * effects.weights.ravel()) @ both
            size = np.r_[np.ones(len(groups)), np.sqrt(gram[-1, -1] / count) or 1]
            fit = PenalisedFit.tuned(gram / np.outer(size, size), count, groups, priors)
            change = fit.coefficients * size[-1] - slopes
            step = effects.fitted(left) + (both[:, :-1] @ change).reshape(shape)
            moved, converged = model.moved(index, step)
            slopes += change * divide(np.ptp(moved - index), np.ptp(step))
            index = moved
            if converged:
                break
        first = len(groups) - sum(each.shape[1] for each, _ in spillover)
        spilt = (columns[:, first:] @ slopes[first:]).reshape(shape)
        return cls(
            model,
            rows,
            index,
            spilt,
            effects,
            both[:, :-1],
            columns[:, first:],
            fit,
            unit,
            converged,
        )

    @cached_property
    def residuals(self) -> Array:
        """Those of the rows of the trend; and 0 elsewhere."""
        rows = self.rows.trend
        return np.asarray(rows * (self.model.outcomes - self.model.means(self.index, rows)))

    @cached_property
    def _levelled(self) -> Array:
        """Each row's mean, from its unit's base."""
        return self.model.means(self.index, self.rows.base)

    @cached_property
    def untreated(self) -> Array:
        """Each row's outcome had nobody adopted. A clean row has its own, less any spillover."""
        felt = np.where(self.rows.imputed, self._levelled, self.model.outcomes)
        return self.model.without(felt, self.spillover)

    def weights(self, counted: Array) -> Weights:
        """Those of the total of `untreated`, with each row `counted` so much."""
        moves = counted * self.model.lever(self.untreated)
        imputed, shares = moves * self.rows.imputed, self.model.lever(self._levelled)
        base = self.rows.base * divide(imputed.sum(axis=0), (shares * self.rows.base).sum(axis=0))
        wanted = imputed - base * shares
        total = wanted.ravel() @ self.within
        total[len(total) - self.reaching.shape[1] :] -= moves.ravel() @ self.reaching
        slopes = self.fit.inverse @ total
        contrast = self.effects.solved(wanted[..., None])[..., 0]
        contrast += (self.within @ slopes).reshape(wanted.shape)
        contrast *= self.effects.weights > 0
        noise, doubt = np.sum(self.effects.weights * contrast**2), self.fit.penalties @ slopes**2
        return Weights(base, contrast / self.unit, float(np.sqrt(1 + doubt / (noise or np.inf))))


def _residual_dof(rows: ComparedRows) -> int:
    cells = rows.shocks.cells(rows.trend.shape[1])[rows.trend]
    return max(int(rows.trend.sum() - rows.trend.any(axis=0).sum() - len(np.unique(cells))), 1)
