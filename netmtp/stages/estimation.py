"""The last part of estimation: from predictions to targeted estimates and influence values."""

from collections.abc import Sequence

import attrs
import numpy as np

from netmtp.core import (
    Estimand,
    Estimates,
    ExposureModel,
    Nuisances,
    Predictions,
    Targeted,
)
from netmtp.core.positivity import quick_model
from netmtp.data import Array
from netmtp.runtime import InputError
from netmtp.stages.far_part import far_scores
from netmtp.stages.panel_checks import left_alone
from netmtp.stages.recursion import Pass, backwards, forwards, unmoved_form
from netmtp.targeting.base import Targeting
from netmtp.targeting.tmle import levelled


def target(
    estimand: Estimand,
    predictions: Sequence[Predictions],
    targeting: Targeting,
    *,
    exposure_model: ExposureModel | None = None,
    importance: Array | None = None,
    conditional: bool = False,
) -> Estimates:
    """Target each split's predictions, and average over the splits.

    `importance` weighs the units in the average, as for a subgroup; it must have mean 1.
    `conditional` leaves out of the influence values all that exposures and covariates fix. The
    model's error about each unit's own effect remains, and its candidates' disagreement stands in.
    """
    if not estimand.features.sequential:
        return target_step(
            estimand, predictions, targeting, exposure_model, importance, conditional
        )
    if not predictions[0].chain:
        raise InputError("A panel's earlier steps are not fitted yet. Use Analysis.estimate.")
    shares = estimand.features.shares
    counted = shares / shares.mean() if importance is None else importance
    passes = [_through_steps(estimand, split, targeting, counted) for split in predictions]
    found = _averaged(estimand, predictions, targeting, passes, exposure_model, conditional=False)
    return attrs.evolve(found, counted=counted)


def target_step(
    estimand: Estimand,
    predictions: Sequence[Predictions],
    targeting: Targeting,
    exposure_model: ExposureModel | None = None,
    importance: Array | None = None,
    conditional: bool = False,
) -> Estimates:
    """`target` for one step."""
    if importance is not None:
        predictions = [
            attrs.evolve(
                split,
                policy=attrs.evolve(split.policy, importance=importance),
                baseline=attrs.evolve(split.baseline, importance=importance),
            )
            for split in predictions
        ]
    weighed = [split.policy.average(split.policy.weight) for split in predictions]
    if targeting.needs_weights and min(weighed) < 1e-100:
        raise InputError(
            "Every weight is 0: no unit has exposures that the policy could give it. Use a milder "
            "policy; or the default targeting, which can extrapolate."
        )
    passes = [_in_one_step(estimand, split, targeting, conditional) for split in predictions]
    return _averaged(estimand, predictions, targeting, passes, exposure_model, conditional)


def _in_one_step(
    estimand: Estimand, split: Predictions, rule: Targeting, conditional: bool
) -> tuple[Pass, Pass]:
    """One split's mean with things left alone, and under the policy."""
    policy, left = split.policy, rule.target(split.baseline)
    moved = rule.target(attrs.evolve(policy, setting=split.setting(estimand)))
    before = _influence(split.baseline, left, conditional)
    after = _influence(policy, moved, conditional, before)
    if conditional:
        after = after + policy.importance * (
            split.disagreement - policy.average(split.disagreement)
        )
    weight = moved.correction.weight if moved.correction else policy.weight
    full = weight if moved.correction else policy.importance * weight
    after = after + far_scores(estimand, split, policy.importance, full)
    untouched = Pass(left.estimate, before, split.baseline.weight, [left])
    return untouched, Pass(moved.estimate, after, weight, [moved])


def _through_steps(
    estimand: Estimand, split: Predictions, rule: Targeting, counted: Array
) -> tuple[Pass, Pass]:
    """The same for a panel of several steps."""
    nothing = estimand.features.once(left_alone)
    left = backwards(nothing, split.unmoved, rule, counted, unmoved_form(rule))
    if estimand.changes_nothing:
        return left, left
    if rule.hands_back != "change":
        return left, backwards(estimand, split.chain, rule, counted, rule.hands_back)
    effect, study = forwards(estimand, split, rule, counted), estimand.features.study
    mean, influence = left.estimate + effect.estimate, left.influence + effect.influence
    if study.binary or study.at_risk is not None:
        mean = float(np.clip(mean, 0, 1 if study.binary else None))
    return left, attrs.evolve(effect, estimate=mean, influence=influence)


def _averaged(
    estimand: Estimand,
    predictions: Sequence[Predictions],
    targeting: Targeting,
    passes: Sequence[tuple[Pass, Pass]],
    exposure_model: ExposureModel | None,
    conditional: bool,
) -> Estimates:
    before, after = zip(*passes, strict=True)
    observed, influence = (np.mean([p.influence for p in each], axis=0) for each in (before, after))
    last = [each.targeted[0] for each in after]
    corrections = tuple(t.correction for t in last if t.correction)
    weight = np.mean([each.weight for each in after], axis=0)
    fitted = np.mean([t.fitted for t in last], axis=0)
    if len(corrections) > 1:
        features, seen = estimand.features, predictions[0].policy
        if not features.sequential:
            # Each split's predictions solve the estimating equation, but their mean need not.
            fitted = levelled(fitted, weight, weight @ seen.outcome / weight.sum(), seen)
        found = [moved.estimate - features.sequential * left.estimate for left, moved in passes]
        stretch = _for_split_noise(features.by_unit(influence - observed), found)
        influence = observed + (influence - observed) * stretch
    return Estimates(
        estimand=estimand,
        predictions=tuple(predictions),
        exposure_model=exposure_model or quick_model(estimand.features),
        targeting=targeting,
        conditional=conditional,
        mean=float(np.mean([each.estimate for each in after])),
        observed=float(np.mean([each.estimate for each in before])),
        influence_mean=influence,
        influence_observed=observed,
        weight=weight,
        fitted=fitted,
        fitted_shifted=np.mean([t.fitted_shifted for t in last], axis=0),
        converged=all(t.converged for each in before + after for t in each.targeted),
        corrections=corrections,
    )


def _for_split_noise(influence: Array, estimates: Sequence[float]) -> float:
    """The factor by which influence values come to hold the noise left in a mean over splits."""
    noise = np.var(estimates, ddof=1) / len(estimates)
    return float(np.sqrt(1 + noise * len(influence) ** 2 / (influence @ influence or 1)))


def _influence(
    nuisances: Nuisances, targeted: Targeted, conditional: bool, observed: Array | float = 0.0
) -> Array:
    """The influence values of a mean. A correction's are added to those of the `observed` mean."""
    own: Array | float = 0.0
    if (correction := targeted.correction) is None:
        values = nuisances.influence(targeted.fitted, targeted.fitted_shifted)
        if conditional:
            values = values - targeted.fitted_shifted
    else:
        scores = correction.contrast * correction.residual
        own = observed + scores - scores.mean()
        values = (targeted.fitted_shifted - targeted.fitted) * (not conditional)
    return np.asarray(own + nuisances.importance * (values - nuisances.average(values)))
