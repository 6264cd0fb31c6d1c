"""Counting an estimate's error by source.

The error is a sum over units of a weight times a residual. The weight is nearly a sum over the
unit's sources, of each one's link times the part of its exposure that nothing foretold. So the
error is also a sum over sources, whose terms are independent if those parts are, however the units'
residuals depend on each other (Adão, Kolesár and Morales, 2019).
"""

import numpy as np
from scipy.sparse.linalg import lsqr

from netmtp.core import Estimates
from netmtp.core.dependence.degrees import orthonormal
from netmtp.core.source_features import SourceFeatures
from netmtp.data import Array, Sparse, divide, solve_normal, standardise, with_values

_DAMPING, _ROUNDS = 1.0, 30
"""For what is left of the weights. Sources that reach nearly the same units are not told apart."""
_MOST_LEVERAGE = 0.9


def by_leading_source(features: SourceFeatures, values: Array) -> Array:
    """The total of some columns over the units in which each source leads."""
    leading, count = features.leading_source, len(features.sources.data)
    return np.column_stack([np.bincount(leading + 1, v, count + 1)[1:] for v in values.T])


def reattributed(estimates: Estimates, features: SourceFeatures) -> Array:
    """As in `Estimates`: the mean over its splits."""
    found = []
    for k, split in enumerate(estimates.predictions):
        usual = estimates.importance * split.baseline.weight
        weights = estimates.full_weight - usual
        errors = split.policy.known * (split.policy.outcome - estimates.fitted)
        scores = weights * errors
        if estimates.corrections and (own := estimates.corrections[k]).unfiltered:
            (weights, errors), scores = own.unfiltered, own.contrast * own.residual
        model = (split.model or estimates.exposure_model).of_senders
        surprises = model.features.exposures - model.centre
        totals, explained = _by_source(features, weights, errors, surprises, usual)
        moved = by_leading_source(features, (scores - (weights - explained) * errors)[:, None])[
            :, 0
        ]
        found.append(totals / np.sqrt(1 - features.once(_leverage)) - moved)
    return np.asarray(np.mean(found, axis=0))


def _by_source(
    features: SourceFeatures, weights: Array, errors: Array, surprises: Array, usual: Array
) -> tuple[Array, Array]:
    """Each source's term, and how much of each unit's weight those terms hold."""
    known, pieces = errors != 0, []
    for links in (channel.neighbour_weights() for channel in features.inflows):
        # A density ratio is steeper in a unit whose exposure varies less.
        steepness = divide(links.sum(axis=1), links.power(2).sum(axis=1))
        gains = [np.ones(len(usual)), usual, usual * steepness]
        pieces += [(links, each, gain) for each in surprises.T for gain in gains]
    design = np.column_stack([gain * (links @ each) for links, each, gain in pieces])
    lines = design[known] - design[known].mean(axis=0)
    size = np.linalg.norm(lines, axis=0)
    lines = divide(lines, size)
    slopes = divide(
        solve_normal(lines.T @ lines + 1e-6 * np.eye(len(size)), lines.T @ weights[known]), size
    )
    totals = sum(
        slope * each * ((gain * errors) @ links)
        for slope, (links, each, gain) in zip(slopes, pieces, strict=True)
    )
    links = features.inflows[0].neighbour_weights()
    rest = _projected(links[known], (weights - design @ slopes)[known])
    return totals + rest * (errors @ links), design @ slopes + links @ rest


def _projected(links: Sparse, values: Array) -> Array:
    """A value for each source, whose sums along the links come near to the units' values."""
    sizes = np.sqrt(links.power(2).sum(axis=0))
    scaled = with_values(links, links.data / sizes[links.indices])
    return divide(lsqr(scaled, values, damp=_DAMPING, iter_lim=_ROUNDS)[0], sizes)


def _leverage(features: SourceFeatures) -> Array:
    """The share of an error that travels along a source's links which the fitted slopes take up."""
    known = features.study.observed
    links = features.inflows[0].neighbour_weights()[known]
    lines = standardise(np.hstack([features.exposures, features.covariates])[known])
    taken = np.square(links.T @ orthonormal(np.column_stack([np.ones(len(lines)), lines])))
    return np.minimum(divide(taken.sum(axis=1), links.power(2).sum(axis=0)), _MOST_LEVERAGE)
