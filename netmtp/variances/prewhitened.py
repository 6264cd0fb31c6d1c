"""The default variance."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
from scipy.special import softmax

from netmtp.core import Features
from netmtp.core.dependence.degrees import degree_basis
from netmtp.core.dependence.fields import PERSISTENCES, STRENGTHS, Map
from netmtp.core.dependence.maps import maps
from netmtp.data import Array, divide
from netmtp.variances.attribution import attributed_parts
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.sums import FEWEST_DOF, small_sample_factor

_FEWEST_AREAS = 20
"""A longer walk counts for little, before the evidence, if it leaves fewer separate areas."""
_AREAS_FOR_TWO_FIELDS = 100
_LEAST_SEPARATE = 0.4
"""With few areas, a field fitted to the errors alone runs high, and one fitted to a mean's whole
influence runs low. This share of the errors is then fitted apart."""
_CAUTION = 0.75
"""The prior on the strength is (1 − λ) to this power, so a flat likelihood finds no field."""


@attrs.frozen
class Prewhitened(Variance):
    """Fits a smooth field to the influence values, and sums the noise that drives it.

    This is prewhitening (Andrews and Monahan, 1992) with a spatial autoregression. Every link
    counts by its weight, and the degrees of freedom follow from how well the field is known.
    """

    def covariance(self, influence: Array, features: Features) -> Covariance:
        return self.covariance_given(influence, features, np.zeros(len(influence)))

    def covariance_given(
        self, influence: Array, features: Features, residuals: Array
    ) -> Covariance:
        # The outcome's errors get a field of their own, which the rest of a mean would drown.
        n, errors = len(influence), residuals - residuals.mean()
        slopes = features.once(_separable) * errors @ influence / (errors @ errors or 1)
        parts = np.column_stack([influence - np.outer(errors, slopes), errors])
        sources, doubts = _sources(parts, features)
        values = sources[:, :-1] + np.outer(sources[:, -1], slopes)
        sizes = np.square(sources).sum(axis=0)
        share = divide(slopes**2 * sizes[-1], slopes**2 * sizes[-1] + sizes[:-1])
        doubt = share * doubts[-1] + (1 - share) * doubts[:-1]
        # Satterthwaite: the variance is also unsure if a few units carry it.
        squares = np.square(values)
        doubt += (
            np.maximum(divide((squares**2).sum(axis=0), squares.sum(axis=0) ** 2) - 1 / n, 0) / 2
        )
        dof = np.clip(1 / np.maximum(doubt, 1 / n), FEWEST_DOF, n - 1)
        left = n - features.once(degree_basis).shape[1]
        return Covariance(values.T @ values / (n * left) * small_sample_factor(features), dof)


def _separable(features: Features) -> float:
    """The share of the errors to fit apart: all, if the maps have many separate areas."""
    areas = min((np.square(where.step.data).sum() for where in features.once(maps)), default=0.0)
    return _LEAST_SEPARATE + (1 - _LEAST_SEPARATE) * float(_enough(areas, _AREAS_FOR_TWO_FIELDS))


def _enough(areas: Any, wanted: float) -> Any:
    """A soft step from 0 to 1, half-way at the wanted number."""
    return areas**4 / (areas**4 + wanted**4)


def _sources(parts: Array, features: Features) -> tuple[Array, Array]:
    """Independent values with each column's total, and 1 / the fields' degrees of freedom."""
    basis = features.once(degree_basis)
    even, uneven = (v - basis @ (basis.T @ v) for v in attributed_parts(parts, features))
    doubts = np.zeros(parts.shape[1])
    for where in features.once(maps):
        for k in np.flatnonzero(even[where.linked].any(axis=0)):
            even[:, k], doubt = _recoloured(even[:, k], where)
            doubts[k] += doubt
    return even + uneven, doubts


def _recoloured(values: Array, where: Map) -> tuple[Array, float]:
    """Each unit's noise times how far it spreads, averaged over walks by their Akaike weights."""
    surroundings = where.surroundings(values)
    heights = where.likelihoods(values, surroundings)
    # The curvature in log(1 − λ) is twice the degrees of freedom: for G groups, G − 1 of them.
    slopes = np.gradient(heights, STRENGTHS, axis=1, edge_order=2)
    areas = -np.gradient(slopes, STRENGTHS, axis=1, edge_order=2) * (1 - STRENGTHS) ** 2 / 2
    # A mean is never taken to be less sure than that of a few independent units.
    heights = heights[:, max(1 - np.sqrt(FEWEST_DOF / len(values)), 0) >= STRENGTHS]
    # Where large values lie together, the likelihood overstates its evidence by this factor.
    near = surroundings[0] ** 2
    noise = (values - STRENGTHS[heights[0].argmax()] * surroundings[0]) ** 2
    unevenness = max(np.mean(near * noise) / (near.mean() * noise.mean() or 1), 1)
    heights = heights / unevenness + _CAUTION * np.log1p(-STRENGTHS[: heights.shape[1]])
    walks, best = np.arange(len(heights)), heights.argmax(axis=1)
    prior = np.log(_enough(np.maximum(areas[:, 0], 1) / unevenness, _FEWEST_AREAS)) * (walks > 0)
    shares, strengths = softmax(heights[walks, best] + prior), STRENGTHS[best]
    total, sizes = np.zeros(len(values)), np.zeros(len(walks))
    for walk in walks:
        sources = values - strengths[walk] * surroundings[walk]
        sources *= where.spread(strengths[walk], PERSISTENCES[walk])
        total += shares[walk] * sources
        sizes[walk] = np.log(sources @ sources or 1)
    # A strong field that lies mostly in a few areas is known only as well as those few tell.
    tails = (np.mean(near**2) / (near.mean() ** 2 or 1) - 1) / 2
    within = max(unevenness, tails) ** strengths / np.maximum(areas[walks, best], 1)
    return total, float(shares @ (within + (sizes - shares @ sizes) ** 2 / 2))
