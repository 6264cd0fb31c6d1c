"""Whether the data hold exposures like those that a policy asks for."""

import attrs
import numpy as np

from netmtp.data.arrays import Array, solve_normal, standardise
from netmtp.estimand.features import Features
from netmtp.estimand.policy import InducedPolicy
from netmtp.estimand.residuals import ExposureModel
from netmtp.folds import content_order

_FAR = 9.0
"""A unit moved by three conditional standard deviations has left its support."""
_LEAST_OVERLAP = 0.15


@attrs.frozen(eq=False)
class Support:
    """How well the data support a policy.

    Attributes
    ----------
    outside
        Whether each unit is taken beyond the observed range of an exposure column or residual.
    overlap
        exp(−mean squared move of the residuals): under normal errors, about the share of the
        sample that is left after weighting.
    """

    outside: Array
    overlap: float

    @property
    def holds(self) -> bool:
        """Whether the policy is supported. A few units pass the sample's extremes by chance."""
        allowed = 0.05 * len(self.outside) + min(10, 0.2 * len(self.outside))
        return bool(self.overlap >= _LEAST_OVERLAP and self.outside.sum() <= allowed)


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
    for old, new in zip([*observed.T, *before.T], [*shifted.T, *after.T], strict=True):
        slack = 1e-9 * np.ptp(old)
        outside |= (new < old.min() - slack) | (new > old.max() + slack)
    return Support(outside, float(np.exp(-np.minimum(distance, _FAR).mean())))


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
    offer = f"about {fraction:.0%} of this one"
    if smaller is not None:
        offer = f"about: {smaller.describe(str(policy.features.study.exposure))}"
    return (
        f"The shift goes beyond the support of the data (positivity): {support.outside.mean():.0%} "
        f"of units leave the exposures seen for units like them, and the overlap is "
        f"{support.overlap:.0%}. The estimate is an extrapolation, and its interval cannot be "
        f"trusted. Use a smaller or bounded shift; the largest that the data support is {offer}."
    )
