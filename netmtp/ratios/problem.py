"""What a density ratio is given: a policy, folds, and columns in which to see the shift."""

from functools import cached_property
from typing import TypeAlias

import attrs
import numpy as np

from netmtp.core import Estimand, ExposureModel, Split
from netmtp.data import Array, centre_and_spread, divide

Pair: TypeAlias = tuple[Array, Array]
"""The same columns as observed, and under the policy."""

_RAMPS = (0.03, 0.15, 0.5, 0.85, 0.97)
"""Quantiles. They crowd the tails, where the residuals' score changes most."""


@attrs.frozen(eq=False)
class _Copy:
    """The units as observed, or as shifted.

    Attributes
    ----------
    residuals, pace
        The standardised residuals, and about how far the policy would move each from there.
    log_ratio
        Each coordinate's log ratio if the residuals were normal.
    """

    columns: Array
    residuals: Array
    pace: Array
    log_ratio: Array


@attrs.frozen(eq=False, slots=False)
class RatioProblem:
    """One density ratio to estimate. Every set of columns is standardised, and has no constant."""

    estimand: Estimand
    split: Split
    _exposure_model: ExposureModel | None

    @property
    def exposure_model(self) -> ExposureModel:
        """The cross-fitted location and scale of the exposure."""
        if self._exposure_model is None:
            raise TypeError("A ratio that uses residuals must set needs_exposure_model = True.")
        return self._exposure_model

    @cached_property
    def raw_columns(self) -> Pair:
        """The outcome model's columns."""
        features, at = self.estimand.features, self.estimand.policy.scenarios
        shifted = [at.columns, at.of(features.covariates)]
        return standardised_pair([features.exposures, features.covariates], shifted)

    @cached_property
    def one_each(self) -> Array:
        """For each unit, the row of one of its scenarios, drawn by their shares."""
        at, order = self.estimand.policy.scenarios, self.split.order
        if at.units is None or at.shares is None:
            return np.arange(len(order))
        rows, uniform = np.argsort(at.units, kind="stable"), np.empty(len(order))
        uniform[order] = np.random.default_rng(self.split.seed).uniform(1e-6, 1 - 1e-6, len(order))
        shares = np.maximum(at.shares, 0)
        passed = np.cumsum((shares / at.of(np.bincount(at.units, shares)))[rows])
        return np.asarray(rows[np.searchsorted(passed, np.arange(len(order)) + uniform)])

    @cached_property
    def residual_columns(self) -> Pair:
        """Few columns, for flexible fits: the residuals, and the shift's size in their units."""
        move, stretch = self._displacement
        # Sizes share one scale: standardising each would magnify mere differences between folds.
        sizes = np.hstack([move, stretch - 1])
        sizes = (sizes - sizes.mean(axis=0)) / (np.sqrt(np.mean(sizes**2, axis=0)).max() or 1)
        sizes = sizes[:, sizes.std(axis=0) > 0.05]
        observed, shifted = standardised_pair(*([copy.residuals] for copy in self._copies))
        return np.hstack([observed, sizes]), np.hstack([shifted, sizes])

    @cached_property
    def normal_basis(self) -> Pair:
        """Columns in which log H is linear when the residuals are normal."""
        return standardised_pair(*([copy.log_ratio] for copy in self._copies))

    @cached_property
    def smooth_basis(self) -> Pair:
        """Columns in which log H is nearly linear, whatever the shape of the residuals.

        To first order log H is the pace times the residuals' score, less the stretch. The score is
        unknown, so the pace multiplies soft steps placed at the residuals' quantiles.
        """
        move, stretch = self._displacement
        active, observed = self.exposure_model.active, self._copies[0]
        blocks: list[list[Array]] = [[move, move**2, np.log(stretch)] for _ in self._copies]
        for j in np.flatnonzero(active.any(axis=0)):
            knots = np.quantile(observed.residuals[active[:, j], j], _RAMPS)
            widths = np.maximum(np.gradient(knots), 0.1)
            for block, copy in zip(blocks, self._copies, strict=True):
                ramps = np.tanh((copy.residuals[:, [j]] - knots) / widths)
                block += [copy.pace[:, [j]] * ramps, copy.pace[:, [j]]]
        if not (self.estimand.features.linear and self.estimand.policy.affine):
            # The pace is then only a guess: add the residuals and raw exposures themselves.
            knots = np.quantile(observed.columns[:, 0], _RAMPS)
            widths = np.maximum(np.gradient(knots), 0.1 * observed.columns[:, 0].std())
            for block, copy in zip(blocks, self._copies, strict=True):
                ramps = np.tanh((copy.columns[:, [0]] - knots) / widths)
                block += [ramps, np.tanh(copy.residuals / 2), copy.log_ratio]
        return standardised_pair(*blocks)

    @cached_property
    def _displacement(self) -> Pair:
        """Bounded, so that a hub whose summary is carried out of sight cannot rule the fit."""
        move, stretch = self.exposure_model.displacement(self.estimand.policy)
        return np.clip(move, -4, 4), np.clip(stretch, 0.2, 5)

    @cached_property
    def _copies(self) -> tuple[_Copy, _Copy]:
        policy = self.estimand.policy
        return self._copy(policy.features.exposures), self._copy(policy.shifted)

    def _copy(self, columns: Array) -> _Copy:
        model, policy = self.exposure_model, self.estimand.policy
        move, stretch = self._displacement
        z = np.clip(model.residuals(columns), -8, 8)
        pace = move + (stretch - 1) * z
        log_ratio = (z**2 - ((z - move) / stretch) ** 2) / 2 - np.log(stretch)
        if policy.affine is None and policy.through != "neighbours":
            own = columns[:, 0]
            pace[:, 0] = np.clip((policy.move(own) - own) / model.scale, -4, 4)
            if (origins := policy.undo(own)) is not None:
                log_ratio[:, 0] = self._log_ratio_over_pieces(own, origins)
        return _Copy(columns, z, pace, np.clip(log_ratio, -8, 8))

    def _log_ratio_over_pieces(self, own: Array, origins: Array) -> Array:
        model, policy = self.exposure_model, self.estimand.policy
        ratio = np.zeros(len(own))
        for origin in origins:
            exists = np.isfinite(origin)
            origin = np.where(exists, origin, own)
            slope = np.abs(policy.shift.derivative(origin, policy.features.study.data))
            here, there = ((values - model.location) / model.scale for values in (own, origin))
            ratio += exists * divide(np.exp(np.minimum((here**2 - there**2) / 2, 8)), slope)
        return np.asarray(np.log(np.maximum(ratio, np.exp(-8))))


def standardised_pair(observed: list[Array], shifted: list[Array]) -> Pair:
    """Each copy's blocks side by side. The lists are emptied on the way, to save memory."""
    n, width = len(observed[0]), sum(block.shape[1] for block in observed)
    both, start = np.empty((n + len(shifted[0]), width), order="F"), 0
    while observed:
        columns = slice(start, start := start + observed[0].shape[1])
        both[:n, columns], both[n:, columns] = observed.pop(0), shifted.pop(0)
    centre, spread = centre_and_spread(both)
    varies = np.isfinite(spread) & (spread > 1e-8 * np.abs(centre))
    if not varies.all():
        varies[0] |= not varies.any()
        for new, old in enumerate(np.flatnonzero(varies)):
            both[:, new] = both[:, old]
        both = both[:, : varies.sum()]
    both -= centre[varies]
    both /= spread[varies]
    return both[:n], both[n:]
