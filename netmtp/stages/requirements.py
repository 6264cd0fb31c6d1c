"""Refusing components that cannot serve an estimand, before anything is fitted."""

from netmtp.core import Estimand, Features
from netmtp.exposures import exposure_of
from netmtp.ratios.base import DensityRatio
from netmtp.runtime import InputError
from netmtp.targeting.base import Targeting
from netmtp.variances.base import Variance
from netmtp.variances.refitting import RefittingVariance


def require_served(
    estimand: Estimand, ratio: DensityRatio, variance: Variance, conditional: bool
) -> None:
    """Raise `InputError` unless these choices suit the exposure, the policy and the periods."""
    features = estimand.features
    if exposure_of(features.study).weighed_by != "residuals" and not ratio.takes_levels:
        raise InputError(
            f"The density ratio {type(ratio).__name__} cannot weigh a discrete exposure, several "
            "exposures, or sources. Use density_ratio='auto' or 'classifier'."
        )
    if isinstance(variance, RefittingVariance):
        features.require_own_exposure(
            f"The variance {type(variance).__name__} resamples units, and the information is in "
            "the sources. Use the default variance."
        )
        features.require_one_period(
            f"The variance {type(variance).__name__} resamples units in one period, and cannot "
            "refit a panel. Use the default variance, or 'cluster'."
        )
    if conditional and estimand.policy.tilts:
        raise InputError(
            "Odds belong to units like these, and not to these very units with their "
            "exposures. Leave out conditional=, or use a policy such as 'chance:0.3'."
        )
    if conditional:
        features.require_one_step(
            "Over a window, or with a survival outcome, what comes later depends on what came "
            "before, so there are no given exposures and covariates. Leave out conditional=."
        )
    for step in estimand.steps:
        if step is estimand or not step.changes_nothing:
            ratio.check(step)


def require_suitable_rule(features: Features, estimand: Estimand, rule: Targeting) -> None:
    """Refuse a rule that lacks its weights, cannot adjust for the past, or has no far part."""
    for step in estimand.steps if rule.needs_weights else ():
        exposure_of(step.features.study).require_ratio(step.policy)
    features.timeline.adjustment.check(rule.instruments_outcomes, features.family.multiplicative)
    if features.learns_reach and not rule.uses_outcome_model:
        raise InputError(
            f"The estimator {type(rule).__name__} has no outcome model, which is where a learned "
            "reach is held. Use another targeting; or a fixed summary, such as 'mean'."
        )
