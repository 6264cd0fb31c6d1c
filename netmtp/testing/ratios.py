"""Checks of density ratios."""

import numpy as np

from netmtp.data import Array
from netmtp.ratios.base import DensityRatio
from netmtp.ratios.problem import RatioProblem
from netmtp.runtime import InputError
from netmtp.shifts import Additive, Multiplicative, Separate, Set, Shift
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require, require_close

_ADDED = 0.25
_UNITS = 3000
_FIXED = Separate(own=Set(1))


def _levels_only(ratio: DensityRatio) -> bool:
    """Whether it weighs a discrete exposure, and refuses a continuous one."""
    try:
        if ratio.takes_levels:
            ratio.check(Example.draw(100).analysis.identify(_ADDED))
    except InputError:
        return True
    return False


def _use(ratio: DensityRatio, example: Example, shift: Shift | None = None) -> Array:
    """A column of weights at the observed exposures, and one at the shifted."""
    analysis = example.analysis
    if _levels_only(ratio):
        analysis, shift = example.yes_no, _FIXED
    estimand, (fits,) = analysis.identify(shift or Additive(_ADDED)), analysis.fits
    ratio.check(estimand)
    estimand = estimand.given(fits.exposure)
    exposure_model = fits.exposure if ratio.needs_exposure_model else None
    weights = ratio.weights(RatioProblem(estimand, fits.split, exposure_model))
    return np.column_stack([weights.observed, weights.shifted])


def is_not_negative(ratio: DensityRatio) -> None:
    """No weight is below 0, even when the shift is large."""
    require(_use(ratio, Example.draw(), Additive(1.0)) >= 0, "No weight may be negative.")


def averages_one(ratio: DensityRatio) -> None:
    """The weights of a multiplicative shift average 1: the Jacobian is counted exactly once."""
    weights = _use(ratio, Example.draw(_UNITS), Multiplicative(1.1))[:, 0]
    rule = "Weights must average 1. A fitted ratio of two samples is already r·w."
    require_close(weights.mean(), 1, rule, 0.06)


def recovers_a_normal_ratio(ratio: DensityRatio) -> None:
    """On adding 0.25, the weights have at most half the error of constant ones, at both points."""
    if _levels_only(ratio):
        return
    example = Example.draw(_UNITS)
    estimand = example.analysis.identify(_ADDED)
    copies = {"observed": estimand.observed, "shifted": estimand.shifted}
    for (name, columns), weights in zip(copies.items(), _use(ratio, example).T, strict=True):
        truth = example.true_ratio(columns, add=_ADDED)
        rule = f"The weights at the {name} exposures must be near the true ratio, on average."
        require_close(np.abs(weights - truth).mean(), 0, rule, 0.5 * np.abs(1 - truth).mean())


def weighs_both_points_alike(ratio: DensityRatio) -> None:
    """The shifted weights are the same function of the exposures: mean(H^d) is near mean(H²)."""
    observed, shifted = _use(ratio, Example.draw(_UNITS)).T
    rule = "`shifted` must be the same ratio as `observed`, taken at the shifted exposures."
    require_close(shifted.mean(), np.mean(observed**2), rule, 0.1)


CHECKS = [
    *Common(_use).checks,
    is_not_negative,
    averages_one,
    recovers_a_normal_ratio,
    weighs_both_points_alike,
]
