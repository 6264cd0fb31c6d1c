"""Whether the data hold exposures like those that a policy asks for."""

import attrs
import numpy as np

from netmtp.data.arrays import Array, divide, solve_normal, standardise
from netmtp.estimand.features import Features
from netmtp.estimand.policy import InducedPolicy
from netmtp.estimand.residuals import ExposureModel
from netmtp.folds import content_order

_FAR = 9.0
"""A unit moved by three conditional standard deviations has left its support."""
_LEAST_OVERLAP = 0.15
_MOST_EXTRAPOLATED = 1 / 3
_BINS = 20


@attrs.frozen(eq=False)
class Support:
    """How well the data support a policy.

    Attributes
    ----------
    outside
        Whether each unit is taken beyond the observed range of an exposure column or residual.
    overlap
        About the share of the sample that is left after weighting: exp(−mean squared move of the
        residuals), as under normal errors, or less if any column's histograms say so.
    extrapolated
        The share of an exposure column's total move that is made by units outside, in the column
        where that is largest. It shows a far shift of a few units.
    """

    outside: Array
    overlap: float
    extrapolated: float

    @property
    def holds(self) -> bool:
        """Whether the policy is supported. A few units pass the sample's extremes by chance."""
        allowed = 0.05 * len(self.outside) + min(10, 0.2 * len(self.outside))
        within = self.outside.sum() <= allowed and self.extrapolated <= _MOST_EXTRAPOLATED
        return bool(within and self.overlap >= _LEAST_OVERLAP)


def linear_exposure_model(features: Features) -> ExposureModel:
    """A quick exposure model, for checks made before any learner is fitted."""
    exposure = features.study.exposure_values
    design = standardise(features.covariates)
    ridge = 1e-3 * np.eye(design.shape[1])
    slopes = solve_normal(design.T @ design + ridge, design.T @ (exposure - exposure.mean()))
    location = exposure.mean() + design @ slopes
    scale = np.full(len(exposure), max((exposure - location).std(), 1e-6 * exposure.std()))
    order = np.arange(len(exposure)) if features.linear else content_order(features.study)
    return ExposureModel.build(features, location, scale, order)


def measure_support(model: ExposureModel, shifted: Array) -> Support:
    """Compare shifted exposure columns with the observed ones."""
    observed = model.features.exposures
    before, after = model.residuals(observed), model.residuals(shifted)
    distance = np.einsum("ij,ij->i", after - before, after - before)
    outside = distance > _FAR
    overlap = np.exp(-np.minimum(distance, _FAR).mean())
    for old, new in zip([*observed.T, *before.T], [*shifted.T, *after.T], strict=True):
        slack = 1e-9 * np.ptp(old)
        outside |= (new < old.min() - slack) | (new > old.max() + slack)
        overlap = min(overlap, _histogram_overlap(old, new, slack))
    moves = np.abs(shifted - observed)
    return Support(outside, float(overlap), float(divide(outside @ moves, moves.sum(axis=0)).max()))


def _histogram_overlap(old: Array, new: Array, slack: float) -> float:
    """1/Σ(q²/p) over bins of equal count, which an outlier or a gap in the data cannot mislead."""
    old, new = np.sort(old), np.sort(new)
    edges = np.r_[-np.inf, old[len(old) * np.arange(1, _BINS) // _BINS] + slack, np.inf]
    before, after = (np.diff(np.searchsorted(values, edges, "right")) for values in (old, new))
    return float(len(old) / np.sum(after**2 / np.maximum(before, 1)))


def supported_fraction(model: ExposureModel, policy: InducedPolicy, most: float = 1.0) -> float:
    """The largest multiple of the policy's move, up to `most`, that the data support."""
    observed = model.features.exposures

    def holds(fraction: float) -> bool:
        return measure_support(model, observed + fraction * (policy.shifted - observed)).holds

    if holds(most):
        return most
    low, high = 1e-9 * most, most
    while high > 1.02 * low:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if holds(middle) else (low, middle)
    return float(low) / 1.01 if low > 1e-9 * most else 0.0


def support_warning(model: ExposureModel, policy: InducedPolicy, support: Support) -> str:
    """What is wrong with an unsupported policy, and the largest one that would do."""
    fraction = supported_fraction(model, policy)
    smaller = policy.shift.scaled(fraction)
    offer = f"the largest that the data support is about {fraction:.1%} of this one"
    if not fraction:
        offer = "the data support no shift of this kind"
    elif smaller is not None:
        words = smaller.describe(policy.features.study.exposure)
        offer = f"the largest that the data support is about: {words}"
        offer += " (but a count must stay a whole number)" if policy.features.counts else ""
    return (
        f"The shift goes beyond the support of the data (positivity): {support.outside.sum()} "
        f"units leave the exposures seen for units like them, they make {support.extrapolated:.0%} "
        f"of the move, and the overlap is {support.overlap:.0%}. The estimate is an extrapolation, "
        f"and its interval cannot be trusted. Use a smaller or bounded shift; {offer}."
    )
