"""Refusing components that cannot serve an estimand, before anything is fitted."""

from netmtp.core import Estimand, Features
from netmtp.ratios.base import DensityRatio
from netmtp.runtime import InputError
from netmtp.targeting.base import Targeting
from netmtp.targeting.instrumented import instruments
from netmtp.variances.base import Variance
from netmtp.variances.refitting import RefittingVariance


def require_served(
    estimand: Estimand, ratio: DensityRatio, variance: Variance, conditional: bool
) -> None:
    """Raise `InputError` unless these choices suit the exposure, the policy and the periods."""
    features = estimand.features
    if features.study.levels and not ratio.takes_levels:
        raise InputError(
            f"The density ratio {type(ratio).__name__} cannot weigh a discrete exposure. "
            "Use density_ratio='auto' or 'classifier'."
        )
    if features.layout and isinstance(variance, RefittingVariance):
        raise InputError(
            f"The variance {type(variance).__name__} resamples units in one period, and cannot "
            "refit a panel. Use the default variance, or 'cluster'."
        )
    if conditional and getattr(estimand.policy, "tilts", False):
        raise InputError(
            "Odds belong to units like these, and not to these very units with their "
            "exposures. Leave out conditional=, or use a policy such as 'chance:0.3'."
        )
    if conditional and features.sequential:
        raise InputError(
            "Over a window, or with a survival outcome, what comes later depends on what came "
            "before, so there are no given exposures and covariates. Leave out conditional=."
        )
    for step in estimand.steps:
        if step is estimand or not step.changes_nothing:
            ratio.check(step)


def require_outcome_model(features: Features, rule: Targeting) -> None:
    """Refuse a rule that would leave out the far part, which is in the outcome model alone."""
    if features.learns_reach and not rule.uses_outcome_model:
        raise InputError(
            f"The estimator {type(rule).__name__} has no outcome model, which is where a learned "
            "reach is held. Use another targeting; or a fixed summary, such as 'mean'."
        )


def require_instruments(features: Features, rule: Targeting) -> None:
    """Refuse to allow for earlier outcomes beside unit effects, where that cannot be done."""
    if features.layout is None or not features.layout.panel.instrumented:
        return
    needs = {
        "the default estimator": rule.instruments_outcomes,
        "a window of 1": features.layout.panel.window == 1,
        "an outcome that is not a count": features.study.at_risk is None,
        "enough units with outcomes in three periods running": instruments(features) is not None,
    }
    if lacking := next((what for what, met in needs.items() if not met), None):
        raise InputError(
            f"earlier_outcomes together with unit_effects needs {lacking}. Leave out one of them."
        )
