"""Bayesian model averaging over kernels, from the cross-products of one regression.

Each model gives normal priors to a few coefficients, and sets the rest to 0. The coefficients are
those of the near summaries, then of the kernels, and then of any stand-ins for a smooth confounder.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from netmtp.data import Array

_NO_FAR_PART, _ONE_KERNEL, _TWO_KERNELS, _BLEND = 0.3, 0.5, 0.15, 0.05
"""The prior chances of the four kinds of model. The last two hold the shapes that no kernel has."""
_TIED = 0.6
"""The prior chance that the kernels hold all of the spillover, and the near summary none."""
_SCALES, _SCALE_CHANCES = np.array([0.7, 2.5, 10]), np.array([0.65, 0.3, 0.05])
"""A coefficient's prior spread, in multiples of the near effects' size: a heavy-tailed mixture."""
_WIDER = 0.6
"""The prior chance of kernels twice as wide is this share of the last ones'."""
_CONFOUNDED = 0.5
"""The prior chance that what is smooth in the exposure goes with an unmeasured cause."""


class Models(NamedTuple):
    """Some models with equally many coefficients: which those are, their spreads, and chances."""

    places: Array
    spreads: Array
    chances: Array


class Average(NamedTuple):
    """The posterior, with `weights` and `evidence` as in `FarPart`."""

    mean: Array
    covariance: Array
    weights: Array
    evidence: float


def averaged(products: Array, sizes: Array, near: int, scale: Array) -> Average:
    """Average the models, given the cross-products of X and y, for noise of variance 1.

    `sizes` are the kernels', `near` counts the near summaries, and `scale` has the size of the
    near effects for each of the exposure's own columns.
    """
    gram, moments = products[:-1, :-1], products[:-1, -1]
    width, count = len(scale), len(moments)
    stand_ins = np.arange(near + len(sizes), count // width)
    models = [_in_full(each, near, stand_ins) for each in _of_kernels(sizes)]
    fits = [_fitted(each, gram, moments, scale) for each in models]
    total = logsumexp(np.concatenate([heights for heights, *_ in fits]))
    mean, squares, weights = np.zeros(count), np.zeros(count**2), np.zeros(count // width)
    for each, (heights, places, means, covariances) in zip(models, fits, strict=True):
        chances = np.exp(heights - total)
        mean += np.bincount(places.ravel(), (chances[:, None] * means).ravel(), count)
        seconds = chances[:, None, None] * (covariances + means[:, :, None] * means[:, None])
        cells = places[:, :, None] * count + places[:, None]
        squares += np.bincount(cells.ravel(), seconds.ravel(), count**2)
        kernels = each.places[:, near : each.places.shape[1] - len(stand_ins)]
        shares = np.repeat(chances / max(kernels.shape[1], 1), kernels.shape[1])
        weights += np.bincount(kernels.ravel(), shares, len(weights))
    some, none = logsumexp(np.concatenate([fit[0] for fit in fits[1:]])), logsumexp(fits[0][0])
    evidence = some - none - np.log((1 - _NO_FAR_PART) / _NO_FAR_PART)
    covariance = squares.reshape(count, count) - np.outer(mean, mean)
    return Average(mean, covariance, weights[near : near + len(sizes)], float(evidence))


def _of_kernels(sizes: Array) -> Iterator[Models]:
    """The choices of kernels: none; each one; each pair; and all those up to each width."""
    logs = np.log2(sizes)
    alike = np.exp(-2 * (logs[:, None] - logs) ** 2).sum(axis=1)
    chances = _WIDER**logs / alike
    chances /= chances.sum()
    yield Models(np.empty((1, 0), int), np.empty((1, 0)), np.array([_NO_FAR_PART]))
    every = np.arange(len(sizes))
    yield Models(every[:, None], np.ones((len(sizes), 1)), _ONE_KERNEL * chances)
    if len(sizes) == 1:
        return
    pairs = np.column_stack(np.triu_indices(len(sizes), 1))
    both = chances[pairs].prod(axis=1)
    yield Models(pairs, np.full(pairs.shape, 0.5**0.5), _TWO_KERNELS * both / both.sum())
    octaves, octave = np.unique(np.floor(logs), return_inverse=True)
    shares = chances * (octave <= np.arange(len(octaves))[:, None])
    spreads = np.sqrt(shares / shares.sum(axis=1, keepdims=True))
    yield Models(np.tile(every, (len(octaves), 1)), spreads, _BLEND * np.bincount(octave, chances))


def _in_full(kernels: Models, near: int, stand_ins: Array) -> Models:
    """Each choice of kernels at each scale, with and without the near summaries and stand-ins."""
    count, held = kernels.places.shape
    ties = [(1, 1 - _TIED), (0, _TIED)] if held and near else [(1, 1.0)]
    causes = [(0, 1 - _CONFOUNDED), (1, _CONFOUNDED)] if len(stand_ins) else [(0, 1.0)]
    places = np.hstack(
        [
            np.tile(np.arange(near), (count, 1)),
            kernels.places + near,
            np.tile(stand_ins, (count, 1)),
        ]
    )
    spreads, chances = [], []
    for scale, of_scale in zip(_SCALES, _SCALE_CHANCES, strict=True):
        for free, of_tie in ties:
            for confounded, of_cause in causes:
                before = np.full((count, near), free * scale)
                after = np.full((count, len(stand_ins)), confounded * _SCALES[1])
                spreads.append(np.hstack([before, scale * kernels.spreads, after]))
                chances.append(kernels.chances * of_scale * of_tie * of_cause)
    return Models(np.tile(places, (len(chances), 1)), np.vstack(spreads), np.concatenate(chances))


def _fitted(
    models: Models, gram: Array, moments: Array, scale: Array
) -> tuple[Array, Array, Array, Array]:
    """Each model's log chance plus log evidence, its coefficients, and their posterior moments."""
    count, width = len(models.chances), len(scale)
    places = (models.places[..., None] * width + np.arange(width)).reshape(count, -1)
    spreads = (models.spreads[..., None] * scale).reshape(count, -1)
    outer = spreads[:, :, None] * spreads[:, None]
    precision = np.eye(places.shape[1]) + outer * gram[places[:, :, None], places[:, None]]
    covariances = outer * np.linalg.inv(precision)
    means = np.einsum("mij,mj->mi", covariances, moments[places])
    evidence = (np.sum(means * moments[places], axis=1) - np.linalg.slogdet(precision)[1]) / 2
    return np.log(models.chances) + evidence, places, means, covariances
