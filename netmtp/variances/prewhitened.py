"""The default variance. The steps are numbered as in docs/method.md."""

from functools import partial
from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.core.dependence.degrees import centred, degree_basis
from netmtp.core.dependence.maps import maps
from netmtp.data import Array, divide
from netmtp.runtime.accounts import Account
from netmtp.runtime.references import Reference
from netmtp.variances.attribution import attributed_parts
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.classical import Independent
from netmtp.variances.recolouring import enough, recoloured
from netmtp.variances.sums import FEWEST_DOF, small_sample_factor

_SOURCE = Reference(
    "andrews1992",
    "Andrews, D. W. K.; Monahan, J. C.",
    1992,
    "An improved heteroskedasticity and autocorrelation consistent covariance matrix estimator",
    "Econometrica",
    "60",
    "953–966",
    "10.2307/2951574",
)

_AREAS_FOR_TWO_FIELDS = 100
_LEAST_SEPARATE = 0.4
"""With few areas, a field fitted to the errors alone runs high, and one fitted to a mean's whole
influence runs low. This share of the errors is then fitted apart; half the rest at 100 areas."""


@attrs.frozen
class Prewhitened(Variance):
    """Fits a smooth field to the influence values, and sums the noise that drives it.

    This is prewhitening (Andrews and Monahan, 1992) with a spatial autoregression. Every link
    counts by its weight, and the degrees of freedom follow from how well the field is known.
    """

    account: ClassVar[Account] = Account(
        "prewhitened",
        "a prewhitened variance, which allows for dependence that fades with distance",
        [_SOURCE],
        unproven=True,
    )

    def acts_as(self, features: Features) -> Variance:
        """With no network and no coordinates, there is no field to fit."""
        return self if features.networks or features.study.coordinates else Independent()

    def covariance(self, influence: Array, features: Features) -> Covariance:
        return self.covariance_given(influence, features, np.zeros(len(influence)))

    def covariance_given(
        self, influence: Array, features: Features, residuals: Array
    ) -> Covariance:
        # The outcome's errors get a field of their own, which the rest of a mean would drown.
        n, errors = len(influence), residuals - residuals.mean()
        slopes = features.once(_separable) * errors @ influence / (errors @ errors or 1)
        parts = np.column_stack([influence - np.outer(errors, slopes), errors])
        sources, doubts = _independent(parts, features)
        values = sources[:, :-1] + np.outer(sources[:, -1], slopes)

        # 4. A doubt is 1 / degrees of freedom. Each field's counts by its share of the variance.
        sizes = np.square(sources).sum(axis=0)
        share = divide(slopes**2 * sizes[-1], slopes**2 * sizes[-1] + sizes[:-1])
        doubt = share * doubts[-1] + (1 - share) * doubts[:-1] + _doubt_from_tails(values)
        dof = np.clip(1 / np.maximum(doubt, 1 / n), FEWEST_DOF, n - 1)

        # 5. Sum, allowing for the centring and for a small study.
        left = n - features.once(degree_basis).shape[1]
        return Covariance(values.T @ values / (n * left) * small_sample_factor(features), dof)


def _independent(parts: Array, features: Features) -> tuple[Array, Array]:
    """Independent values with each column's total (v), and the doubt about each one's fields."""
    # 1. Attribute. 2. Centre. 3. Fit a field on each map.
    even, uneven = attributed_parts(parts, features)
    even, uneven = centred(even, features), centred(uneven, features)
    doubts = np.zeros(parts.shape[1])
    for where in features.once(maps):
        varied = np.flatnonzero(even[where.linked].any(axis=0))
        found = where.each(partial(recoloured, where=where), (even[:, k] for k in varied))
        for k, (values, doubt) in zip(varied, found, strict=True):
            even[:, k] = values
            doubts[k] += doubt
    return even + uneven, doubts


def _separable(features: Features) -> float:
    """The share of the errors to fit apart: all, if the maps have many separate areas."""
    areas = min((np.square(where.step.data).sum() for where in features.once(maps)), default=0.0)
    return _LEAST_SEPARATE + (1 - _LEAST_SEPARATE) * float(enough(areas, _AREAS_FOR_TWO_FIELDS))


def _doubt_from_tails(values: Array) -> Array:
    """Satterthwaite's: a variance is unsure if a few units carry it."""
    squares = np.square(values)
    concentration = divide((squares**2).sum(axis=0), squares.sum(axis=0) ** 2)
    return np.asarray(np.maximum(concentration - 1 / len(values), 0) / 2)
