"""An exposure that is a measurement, or a count."""

from collections.abc import Callable, Iterator

import numpy as np

from netmtp.core import Check, ExposureModel, Features, Finding, InducedPolicy, Setting
from netmtp.core.policy import Through
from netmtp.data import Array, centre_and_spread, divide, standardise
from netmtp.exposures.base import Both, Exposure, Support, TermPair
from netmtp.exposures.measured.checks import coarea_check, policy_checks
from netmtp.exposures.measured.piles import bends_at_piles, require_ratio
from netmtp.exposures.measured.support import (
    linear_exposure_model,
    measure_support,
    support_warning,
    supported_fraction,
)
from netmtp.numerics.penalised import LOOSE
from netmtp.runtime import InputError
from netmtp.shifts.base import Shift

_MOST_PRECISION = 10
"""In multiples of the usual precision, so that a few very predictable units do not take over."""


class Measured(Exposure[InducedPolicy]):
    """It is one column, whose model is a location and a scale."""

    def quick_model(self, features: Features) -> ExposureModel:
        return features.once(linear_exposure_model)

    def fitted_model(
        self, features: Features, predicted: list[Array], scale: Callable[[], Array], order: Array
    ) -> ExposureModel | None:
        if not predicted:
            return None
        # An absent unit's exposure is carried forward, so its residual is set to 0.
        location = np.where(features.seen, predicted[0], self.study.exposure_values)
        return ExposureModel.build(features, location, scale(), order)

    def policy(self, features: Features, shift: Shift, through: Through = "both") -> InducedPolicy:
        name = self.study.exposure
        if shift.is_split:
            raise InputError("For a measured exposure, give `own` or `neighbours`, but not both.")
        if shift.needs_levels:
            raise InputError(
                f"The policy to {shift.describe(name)} needs a discrete exposure, but {name!r} is "
                f"a measurement with {len(np.unique(self.study.exposure_values)):,} values. Shift "
                "it, as in shift='additive:1' or 'multiplicative:1.2'; or, if its values are "
                "levels, name it in categorical= (--categorical)."
            )
        return InducedPolicy(features, shift, through)

    def checks(self, policy: InducedPolicy) -> list[Check]:
        return policy_checks(policy)

    def require_ratio(self, policy: InducedPolicy) -> None:
        require_ratio(policy)

    def summary_check(self, features: Features) -> Check:
        return coarea_check(features)

    def support(
        self, policy: InducedPolicy, model: ExposureModel, counted: Array | None = None
    ) -> Support:
        if counted is None:
            return measure_support(model, policy.shifted)
        shifted = np.where(counted[:, None], policy.shifted, policy.features.exposures)
        return measure_support(model, shifted).among(counted[self.study.members])

    def positivity(self, policy: InducedPolicy, model: ExposureModel, doubted: bool) -> Finding:
        support = measure_support(model, policy.shifted)
        values = {
            "share_outside_support": float(support.outside.mean()),
            "overlap": support.overlap,
            "supported": float(support.holds and not doubted),
        }
        if support.holds and doubted:
            support = measure_support(self.quick_model(policy.features), policy.shifted)
        if support.holds:
            return Finding(values)
        doubt = Check("Summary positivity", "doubt", support_warning(policy, support, model))
        return Finding(values, checks=(doubt,))

    def largest_like(self, policy: InducedPolicy, model: ExposureModel | None) -> Shift | None:
        return policy.shift.scaled(supported_fraction(policy, model))

    def selection(self, policy: InducedPolicy, model: ExposureModel) -> tuple[Array, Array]:
        natural, errors = self.study.exposure_values, standardise(model.errors)
        probes = np.quantile(natural, [0.1, 0.5, 0.9])
        moves = np.column_stack([policy.move(np.full(len(natural), probe)) for probe in probes])
        differing = moves[:, np.ptp(moves, axis=0) > 1e-9 * natural.std()]
        return differing, np.column_stack([errors, np.abs(errors)])

    def own_terms(self, policy: InducedPolicy, both: Both, known: Array) -> Iterator[TermPair]:
        """Where units are piled, H is a spike, and bends there take its place."""
        return bends_at_piles(policy, both, known)

    def slope_terms(self, setting: Setting) -> Iterator[TermPair]:
        """For a single outcome learner, each column's residual times its relative precision.

        A common slope leans towards the units whose exposure varies most. These terms undo that.
        """
        if (precision := setting.precision) is None:
            return
        varies = precision > 0
        units = np.maximum(varies.sum(axis=0), 1)
        usual = np.exp(np.log(np.where(varies, precision, 1)).sum(axis=0) / units)
        bounded = precision / (precision + _MOST_PRECISION * usual)
        relative = divide(bounded, bounded.sum(axis=0) / units) - varies
        residuals = np.stack([setting.features.exposures, setting.shifted]) - setting.centre
        yield list(residuals * relative / centre_and_spread(residuals[0])[1]), LOOSE
