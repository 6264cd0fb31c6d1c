"""The exposure columns as standardised residuals, in which even a small shift is visible."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from netmtp.core.coarea import gram, jacobians, whitening
from netmtp.core.features import Features
from netmtp.core.policy import InducedPolicy
from netmtp.core.scenarios import Scenarios
from netmtp.data import Array, divide

_DRAWS = 12
_DRAWS_NONLINEAR = 48
"""A nonlinear summary needs more, for its draws must give each unit's covariance too."""


@attrs.frozen(eq=False, slots=False)
class ExposureModel:
    """The exposure's location (μ) and scale (σ) given the covariates, carried to its summaries.

    Attributes
    ----------
    centre, transform
        For each unit, ``transform @ (columns - centre)`` has mean 0 and unit variance, and its
        coordinates are uncorrelated. With one linear summary they start as (A − μ)/σ and
        W(A − μ)/√(W²σ²).
    order
        The units in an order that does not depend on the table's, for repeatable draws.
    """

    features: Features
    location: Array
    scale: Array
    order: Array
    centre: Array
    transform: Array

    @classmethod
    def build(
        cls, features: Features, location: Array, scale: Array, order: Array
    ) -> ExposureModel:
        """Work out each unit's centre and transform."""
        if features.linear:
            centre = features.summarise(location)
            covariance = gram(jacobians(features, location), scale**2)
        else:
            draws = _draws(features, location, scale, order)
            centre, covariance = moments([features.summarise(draw) for draw in draws])
        transform = standardiser(features, centre, covariance)
        return cls(features, location, scale, order, centre, transform)

    @property
    def active(self) -> Array:
        """Whether each unit has each coordinate. One that it lacks is always 0."""
        return np.asarray(np.einsum("ijj->ij", self.transform) > 0)

    @property
    def precision(self) -> Array:
        """One over each column's variance, given the covariates and the columns before it."""
        return np.asarray(np.einsum("ijj->ij", self.transform) ** 2)

    @property
    def errors(self) -> Array:
        """The first exposure column less its location, over its scale."""
        return np.asarray((self.features.exposures[:, 0] - self.location) / self.scale)

    def residuals(self, columns: Array) -> Array:
        """Exposure columns as standardised residuals."""
        return np.asarray(np.einsum("ijk,ik->ij", self.transform, columns - self.centre))

    def residuals_at(self, at: Scenarios) -> Array:
        """The same for each of some scenarios."""
        found = np.zeros(at.columns.shape, order="F")
        for k, column in enumerate(at.columns.T):
            centred = column - at.of(self.centre[:, k])
            for j in range(k, len(found.T)):  # A transform is lower triangular.
                found[:, j] += at.of(self.transform[:, j, k]) * centred
        return found

    @property
    def of_senders(self) -> ExposureModel:
        """The model of the rows that have the exposures: this one, or that of the sources."""
        return self

    def draws(self) -> Iterator[Array]:
        """A few sets of exposures that might have been."""
        return _draws(self.features, self.location, self.scale, self.order)

    @property
    def correlated(self) -> bool:
        """Whether neighbours' errors may go together."""
        return True

    def new_errors(self, errors: Array, rng: np.random.Generator) -> Array:
        """Independent errors for another data set, given those of this one."""
        return rng.permutation(errors)

    def exposures_from(self, errors: Array) -> Array:
        """The exposures that some errors give, whatever their scale."""
        natural, spread = self.features.study.exposure_values, self.errors.std() * self.scale
        exposures = self.location + spread * (errors - errors.mean()) / errors.std()
        return np.asarray(exposures.round() if (natural == natural.round()).all() else exposures)

    def on(self, features: Features) -> ExposureModel:
        """The same model of the same units, in another data set."""
        return self.build(features, self.location, self.scale, self.order)

    def displacement(self, policy: InducedPolicy) -> tuple[Array, Array]:
        """How far the policy moves each residual on average, and by what factor it stretches it.

        Both are functions of the covariates alone, so a ratio may condition on them.
        """
        if self.features.linear and policy.affine is not None:
            slope, offset = policy.affine
            move = self.residuals(policy.columns(self.location, slope * self.location + offset))
            own = np.arange(move.shape[1]) == 0
            stretched = {"both": True, "own": own, "neighbours": ~own}[policy.through]
            return move.round(9), np.where(self.active & stretched, round(abs(slope), 9), 1.0)
        sums = np.zeros((4, *self.centre.shape))
        for draw in self.draws():
            before = self.residuals(self.features.summarise(draw))
            after = self.residuals(policy.columns(draw, policy.move(draw)))
            sums += [before, after, before**2, after**2]
        moments = sums / (_DRAWS if self.features.linear else _DRAWS_NONLINEAR)
        old, new = np.maximum(moments[2:] - moments[:2] ** 2, 0)
        stretch = np.where(old > 1e-9, np.sqrt(divide(new, old)), 1.0)
        return (moments[1] - moments[0]).round(9), stretch.round(9)


def moments(draws: list[Array]) -> tuple[Array, Array]:
    """Each unit's mean and covariance, over draws of the exposure columns."""
    columns = np.stack(draws)
    centre = columns.mean(axis=0)
    spread = (columns - centre) * (np.ptp(columns, axis=0) > 0)
    return centre, np.einsum("bij,bik->ijk", spread, spread) / len(spread)


def standardiser(features: Features, centre: Array, covariance: Array) -> Array:
    """Each unit's transform, from the covariance that it has if exposures are independent."""
    transform = whitening(covariance)
    residuals = np.einsum("ijk,ik->ij", transform, features.exposures - centre)
    # Neighbours' errors may be correlated, so take out what the sample still shows.
    for j in range(residuals.shape[1]):
        active = transform[:, j, j] > 0
        if (used := active & features.seen).sum() < 10:
            continue
        earlier = residuals[used, :j]
        slopes = np.linalg.lstsq(earlier.T @ earlier, earlier.T @ residuals[used, j])[0]
        residuals[:, j] -= active * (residuals[:, :j] @ slopes)
        transform[:, j] -= active[:, None] * np.einsum("k,ikl->il", slopes, transform[:, :j])
        spread = max(residuals[used, j].std(), 1e-6)
        residuals[:, j] /= spread
        transform[:, j] /= spread
    return transform


def _draws(features: Features, location: Array, scale: Array, order: Array) -> Iterator[Array]:
    """Exposures from the model: each unit meets the residuals' quantiles in its own order."""
    natural = features.study.exposure_values
    count = _DRAWS if features.linear else _DRAWS_NONLINEAR
    errors = ((natural - location) / scale)[features.seen]
    quantiles = np.quantile(errors, (np.arange(count) + 0.5) / count)
    for turn in shuffled_turns(order, count, np.random.default_rng(0)):
        yield np.clip(location + scale * quantiles[turn], natural.min(), natural.max())


def shuffled_turns(order: Array, count: int, rng: np.random.Generator) -> Array:
    """A column for each unit, with the numbers below `count` in an order of its own."""
    turns = np.empty((count, len(order)), dtype=np.int8)
    turns[:] = np.arange(count)[:, None]
    turns[:, order] = rng.permuted(turns, axis=0)
    return turns
