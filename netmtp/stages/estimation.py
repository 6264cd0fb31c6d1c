"""The last part of estimation: from predictions to targeted estimates and influence values."""

from collections.abc import Sequence

import attrs
import numpy as np

from netmtp.core import (
    Estimand,
    Estimates,
    ExposureModel,
    Predictions,
)
from netmtp.data import Array
from netmtp.exposures import exposure_of
from netmtp.runtime import InputError
from netmtp.stages.recursion import Pass, backwards, forwards, unmoved_form
from netmtp.stages.sequence import steps_to_fit
from netmtp.stages.steps import left_alone
from netmtp.targeting.base import Targeting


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
    if len(predictions[0].steps) <= len(steps_to_fit(estimand)):
        raise InputError("A panel's earlier steps are not fitted yet. Use Analysis.estimate.")
    features, shares = estimand.features, estimand.features.shares
    counted = shares / shares.mean() if importance is None else importance
    passes = [_passes(estimand, split, targeting, counted) for split in predictions]
    if conditional:
        passes = [
            (_given(left, counted), _given(moved, counted, split.disagreement))
            for (left, moved), split in zip(passes, predictions, strict=True)
        ]
    before, after = zip(*passes, strict=True)
    observed, influence = (np.mean([p.influence for p in each], axis=0) for each in (before, after))
    last = [each.targeted[0] for each in after]
    corrections = tuple(t.correction for t in last if t.correction)
    weight = np.mean([each.weight for each in after], axis=0)
    fitted = np.mean([t.fitted for t in last], axis=0)
    if len(corrections) > 1:
        # Each split's predictions solve the estimating equation, but their mean need not.
        seen = predictions[0].policy
        fitted = seen.family.link.levelled(fitted, weight, weight @ seen.outcome / weight.sum())
        found = [moved.estimate - left.estimate for left, moved in passes]
        stretch = _for_split_noise(features.by_unit(influence - observed), found)
        influence = observed + (influence - observed) * stretch
    estimates = Estimates(
        estimand=estimand,
        predictions=tuple(predictions),
        exposure_model=exposure_model or exposure_of(features.study).quick_model(features),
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
        counted=counted,
    )
    return attrs.evolve(estimates, reattributed=exposure_of(features.study).reattributed(estimates))


def _passes(
    estimand: Estimand, split: Predictions, rule: Targeting, counted: Array
) -> tuple[Pass, Pass]:
    """One split's mean with things left alone, and under the policy."""
    nothing = estimand.features.once(left_alone)
    left = backwards(nothing, split.left_alone, rule, counted, unmoved_form(rule))
    if estimand.changes_nothing:
        return left, left
    if rule.hands_back == "change":
        return left, forwards(estimand, split, rule, counted, left)
    moved = backwards(estimand, split, rule, counted, rule.hands_back)
    if len(split.steps) > 1 or moved.targeted[0].correction is None:
        return left, moved
    # With no step to hand back to, a rule's own weights count whatever its form.
    own = forwards(estimand, split, rule, counted, left)
    return left, attrs.evolve(own, estimate=moved.estimate)


def _given(found: Pass, counted: Array, error: Array | float = 0.0) -> Pass:
    """A pass whose influence values leave out the plug-in's part, and hold the `error` about it."""
    fixed = found.predicted - error
    return attrs.evolve(
        found, influence=found.influence - counted * (fixed - np.mean(counted * fixed))
    )


def _for_split_noise(influence: Array, estimates: Sequence[float]) -> float:
    """The factor by which influence values come to hold the noise left in a mean over splits."""
    noise = np.var(estimates, ddof=1) / len(estimates)
    return float(np.sqrt(1 + noise * len(influence) ** 2 / (influence @ influence or 1)))
