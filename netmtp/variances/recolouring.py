"""From values that hold a smooth field to independent ones with the same total."""

from typing import Any

import numpy as np
from scipy.special import softmax

from netmtp.core.dependence.fields import PERSISTENCES, STRENGTHS, Map
from netmtp.data import Array
from netmtp.tuning import TUNING


def recoloured(values: Array, where: Map) -> tuple[Array, float]:
    """(B⁻ᵀ1)(B·values): each unit's noise times how far it spreads. And 1 / degrees of freedom."""
    surroundings = where.surroundings(values)
    heights = where.likelihoods(values, surroundings)
    areas = _areas(heights)
    # A mean is never taken to be less sure than that of a few independent units.
    heights = heights[:, max(1 - np.sqrt(TUNING.fewest_dof / len(values)), 0) >= STRENGTHS]
    unevenness, tails = _unevenness(values, surroundings[0], STRENGTHS[heights[0].argmax()])
    # The prior on the strength is 1 − λ, so that a flat likelihood finds no field.
    heights = heights / unevenness + np.log1p(-STRENGTHS[: heights.shape[1]])

    # Each length of walk (θ) takes its best strength (λ), and counts by its Akaike weight.
    walks, best = np.arange(len(heights)), heights.argmax(axis=1)
    separate = enough(np.maximum(areas[:, 0], 1) / unevenness, TUNING.fewest_areas)
    prior = np.log(separate) * (walks > 0)
    shares, strengths = softmax(heights[walks, best] + prior), STRENGTHS[best]
    total, sizes = np.zeros(len(values)), np.zeros(len(walks))
    for walk, sources in enumerate(where.spreads(strengths, PERSISTENCES)):
        sources *= values - strengths[walk] * surroundings[walk]
        total += shares[walk] * sources
        sizes[walk] = np.log(sources @ sources or 1)

    # A strong field that lies mostly in a few areas is known only as well as those few tell.
    within = max(unevenness, tails) ** strengths / np.maximum(areas[walks, best], 1)
    between = (sizes - shares @ sizes) ** 2 / 2
    return total, float(shares @ (within + between))


def _areas(heights: Array) -> Array:
    """Half the likelihood's curvature in log(1 − λ). For G separate groups, that is G − 1."""
    slopes = np.gradient(heights, STRENGTHS, axis=1, edge_order=2)
    curvature = -np.gradient(slopes, STRENGTHS, axis=1, edge_order=2) * (1 - STRENGTHS) ** 2
    return np.asarray(curvature / 2)


def _unevenness(values: Array, near: Array, strength: float) -> tuple[float, float]:
    """How far the likelihood overstates its evidence, and the field's tails; 1 if normal."""
    noise, squares = (values - strength * near) ** 2, near**2
    together = np.mean(squares * noise) / (squares.mean() * noise.mean() or 1)
    return max(together, 1), (np.mean(squares**2) / (squares.mean() ** 2 or 1) - 1) / 2


def enough(areas: Any, wanted: float) -> Any:
    """A soft step from 0 to 1, half-way at the wanted number."""
    return areas**4 / (areas**4 + wanted**4)
