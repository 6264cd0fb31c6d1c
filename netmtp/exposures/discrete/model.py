"""The chances of a discrete exposure's levels, carried to its summaries."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np
from scipy.special import expit, ndtr

from netmtp.core.exposure_model import ExposureModel, moments, shuffled_turns, standardiser
from netmtp.core.features import Features
from netmtp.data import Array, Sparse, content_order, divide, scale_rows, standardise, with_values
from netmtp.exposures.discrete.counting import counting
from netmtp.numerics.glm import logistic_fit
from netmtp.tuning import TUNING

_LEAST_CHANCE = 1e-4
"""A fitted chance is never 0, for then nothing could be weighed against it."""
_DRAWS = 48
_FLIPS = 40
"""Draws of random signs, which give the spread of a statistic of correlation."""
_QUICK_UNITS = 20_000


@attrs.frozen(eq=False, slots=False)
class LevelModel(ExposureModel):
    """An `ExposureModel` with `chances`: a row for each unit, and a column for each level.

    Its location and scale are those of the first exposure column.
    """

    chances: Array

    @classmethod
    def fitted(cls, features: Features, chances: Array, order: Array) -> LevelModel:
        """From fitted chances, which need not add up to 1."""
        chances = np.maximum(chances, _LEAST_CHANCE)
        return cls.of(features, chances / chances.sum(axis=1, keepdims=True), order)

    @classmethod
    def of(cls, features: Features, chances: Array, order: Array) -> LevelModel:
        """From chances that add up to 1."""
        if features.linear:
            centre = features.summarise_coded(chances[:, 1:])
            covariance = _covariance(features, chances[:, 1:])
        else:
            draws = (drawn(chances, each) for each in strata(order, _DRAWS))
            centre, covariance = moments([features.summarise(each) for each in draws])
            centre[:, : features.n_own] = chances[:, 1:]
        location = chances[:, 1]
        scale = np.sqrt(np.maximum(location * (1 - location), _LEAST_CHANCE))
        transform = standardiser(features, centre, covariance)
        return cls(features, location, scale, order, centre, transform, chances)

    def new_errors(self, errors: Array, rng: np.random.Generator) -> Array:
        return rng.normal(size=len(errors))

    def exposures_from(self, errors: Array) -> Array:
        return drawn(self.chances, ndtr(errors / errors.std()))

    def on(self, features: Features) -> LevelModel:
        return self.of(features, self.chances, self.order)

    @cached_property
    def count_chances(self) -> Array:
        """The table of each number of exposed neighbours' chance, if the summaries are counts."""
        counts = self.features.once(counting)
        assert counts is not None
        return counts.chances(self.chances[:, 1])

    @cached_property
    def correlated(self) -> bool:
        """Whether a unit's and its neighbours' exposures go together, beyond what their chances do.

        The residuals' products are summed over links, and over pairs that reach one unit. Both
        sums are held against those with the residuals' signs flipped at random.
        """
        features = self.features
        errors = features.exposures[:, : features.n_own] - self.chances[:, 1:]
        errors *= features.seen[:, None]
        for channel in features.channels:
            links = channel.neighbour_weights()
            links = scale_rows(links, divide(1.0, np.sqrt(links.power(2).sum(axis=1))))
            for error in errors.T:
                alone = (links.power(2) @ error**2).sum()
                seen = np.abs(_pair_sums(links, error[:, None], alone)[:, 0])
                if not (material := seen > TUNING.slight_share * alone).any():
                    continue
                signs = np.empty((len(errors), _FLIPS), dtype=np.float32)
                signs[self.order] = np.random.default_rng(0).choice([-1, 1], signs.shape)
                usual = _pair_sums(links, error[:, None] * signs, alone).std(axis=1)
                if (material & (seen > TUNING.strong_evidence * usual)).any():
                    return True
        return False


def _pair_sums(links: Sparse, own: Array, alone: float) -> Array:
    near = links @ own
    return np.array([(own * near).sum(axis=0), (near**2).sum(axis=0) - alone])


def quick_level_model(features: Features) -> LevelModel:
    """An experiment's known chances; or logistic ones, for checks made before any learner runs."""
    study, order = features.study, content_order(features.study)
    if study.chances is not None:
        return LevelModel.of(features, study.chances, order)
    assert study.levels is not None
    design = np.column_stack([np.ones(study.n_units), standardise(features.covariates)])
    rows = order[features.seen[order]][:: -(-len(order) // _QUICK_UNITS)]
    ridge = np.r_[1e-6, np.ones(design.shape[1] - 1)]
    has = study.levels.indicators(study.exposure_values)
    chances = [expit(design @ logistic_fit(design[rows], y[rows], ridge)) for y in has.T]
    return LevelModel.fitted(features, np.column_stack(chances), order)


def strata(order: Array, count: int) -> Iterator[Array]:
    """Uniform numbers for each of several draws: a unit meets each stratum once, in its own order.

    So each level comes up in nearly its exact share of a unit's draws.
    """
    rng = np.random.default_rng(0)
    turns, start = shuffled_turns(order, count, rng), np.empty(len(order))
    start[order] = rng.random(len(order))
    for turn in turns:
        yield (turn + start) / count


def drawn(chances: Array, uniform: Array) -> Array:
    """The level that each unit's uniform number gives."""
    return np.asarray((np.cumsum(chances[:, :-1], axis=1) <= uniform[:, None]).sum(axis=1), float)


def _covariance(features: Features, chances: Array) -> Array:
    """Each unit's covariance of linear exposure columns, when exposures are independent."""
    n, k = chances.shape
    own = (chances[:, :, None] * (np.eye(k) - chances[:, None, :])).reshape(n, k * k)
    matrices = [None, *(channel.matrix for channel in features.channels)]
    blocks = np.empty((n, len(matrices), k, len(matrices), k))
    for i, left in enumerate(matrices):
        for j, right in enumerate(matrices[: i + 1]):
            if left is None:
                block = own
            elif right is None:
                block = left.diagonal()[:, None] * own
            else:
                block = (with_values(left, left.data**2) if i == j else left.multiply(right)) @ own
            blocks[:, i, :, j] = blocks[:, j, :, i] = block.reshape(n, k, k)
    return blocks.reshape(n, len(matrices) * k, -1)
