"""Bayesian model averaging over kernels, from the cross-products of one regression."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from netmtp.data import Array
from netmtp.targeting.far.priors import Models


class Average(NamedTuple):
    """The posterior, with `weights` as in `FarPart`."""

    mean: Array
    covariance: Array
    weights: Array


def averaged(products: Array, groups: Sequence[Models], near: int, scale: Array) -> Average:
    """Average the `priors.models`, given the cross-products of X and y, for noise of variance 1.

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
