"""Bayesian model averaging over kernels, from the cross-products of one regression.

Each model gives normal priors to a few coefficients, and sets the rest to 0. The coefficients are
those of the near summaries, then of the kernels, and then of any stand-ins for a smooth confounder.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from netmtp.data import Array

_NO_FAR_PART, _TWO_KERNELS, _BLEND = 0.1, 0.003, 0.001
"""Prior chances; single kernels have the rest. The last two hold the shapes that no kernel has."""
_AS_THE_ERRORS = 0.2
"""What a spatial lag's kernel gains in chance, if the errors spread just as it does."""
_TIED, _NO_SPILLOVER = 0.997, 0.3
"""The chance that the near summary adds nothing: to kernels, and where there are none."""
_SCALES, _SCALE_CHANCES = np.array([1.0, 5.0]), np.array([0.997, 0.003])
"""A coefficient's prior spread, in multiples of the near effects' size: a heavy-tailed mixture."""
_WIDER = 1.5
"""Kernels twice as wide have this many times the chance. The data say least about them, and to
leave one out wrongly costs coverage, where to keep one wrongly costs only width."""
_CONFOUNDED, _CONFOUNDING = 0.5, 2.5
"""The chance that what is smooth in the exposure goes with an unmeasured cause, and its scale."""


class Models(NamedTuple):
    """Some models with equally many coefficients: which those are, their spreads, and chances."""

    places: Array
    spreads: Array
    chances: Array


class Average(NamedTuple):
    """The posterior, with `weights` as in `FarPart`."""

    mean: Array
    covariance: Array
    weights: Array


def averaged(products: Array, groups: Sequence[Models], near: int, scale: Array) -> Average:
    """Average some `models`, given the cross-products of X and y, for noise of variance 1.

    `near` counts the near summaries, and `scale` has the size of the near effects for each of the
    exposure's own columns.
    """
    gram, moments = products[:-1, :-1], products[:-1, -1]
    width, count = len(scale), len(moments)
    stand_ins = groups[0].places.shape[1] - near
    fits = [_fitted(each, gram, moments, scale) for each in groups]
    total = logsumexp(np.concatenate([heights for heights, *_ in fits]))
    mean, squares, weights = np.zeros(count), np.zeros(count**2), np.zeros(count // width)
    for each, (heights, places, means, covariances) in zip(groups, fits, strict=True):
        chances = np.exp(heights - total)
        mean += np.bincount(places.ravel(), (chances[:, None] * means).ravel(), count)
        seconds = chances[:, None, None] * (covariances + means[:, :, None] * means[:, None])
        cells = places[:, :, None] * count + places[:, None]
        squares += np.bincount(cells.ravel(), seconds.ravel(), count**2)
        kernels = each.places[:, near : each.places.shape[1] - stand_ins]
        shares = np.repeat(chances / max(kernels.shape[1], 1), kernels.shape[1])
        weights += np.bincount(kernels.ravel(), shares, len(weights))
    covariance = squares.reshape(count, count) - np.outer(mean, mean)
    return Average(mean, covariance, weights[near : len(weights) - stand_ins])


def models(sizes: Array, chances: Array, shared: Array, near: int, stand_ins: int) -> list[Models]:
    """Every model, in groups of which the first has no kernel.

    `sizes` and `chances` are as in `Candidates`. `shared` says, from 0 to 1, how well each kernel
    accounts for the way that the errors spread.
    """
    after = near + len(sizes) + np.arange(stand_ins)
    return [_in_full(each, near, after) for each in _of_kernels(sizes, chances, shared)]


def _of_kernels(sizes: Array, chances: Array, shared: Array) -> Iterator[Models]:
    """The choices of kernels: none; each one; each pair; and all those up to each width."""
    logs = np.log2(sizes)
    alike = np.exp(-2 * (logs[:, None] - logs) ** 2).sum(axis=1)
    chances = chances * _WIDER**logs / alike
    chances /= chances.sum()
    yield Models(np.empty((1, 0), int), np.empty((1, 0)), np.array([_NO_FAR_PART]))
    every, alone = np.arange(len(sizes)), 1 - _NO_FAR_PART - _TWO_KERNELS - _BLEND
    yield Models(
        every[:, None], np.ones((len(sizes), 1)), alone * chances + _AS_THE_ERRORS * shared
    )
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
    tied = _TIED if held else _NO_SPILLOVER
    ties = [(1, 1 - tied), (0, tied)] if near else [(1, 1.0)]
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
                after = np.full((count, len(stand_ins)), confounded * _CONFOUNDING)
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
