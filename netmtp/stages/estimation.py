"""Estimation: from an estimand and fitted models to estimates and influence values."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import (
    Estimand,
    Estimates,
    ExposureModel,
    Features,
    Nuisances,
    Predictions,
    Setting,
    Targeted,
)
from netmtp.core.support import linear_exposure_model
from netmtp.data import Array, Study
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.problem import RatioProblem
from netmtp.runtime import InputError
from netmtp.runtime.parallel import Runner
from netmtp.stages.crossfit import HeldOut
from netmtp.stages.fitting import Fits
from netmtp.targeting.base import Targeting

_LEAST_CHANCE_OBSERVED = 0.02


def predict(
    estimand: Estimand,
    fits: Fits,
    ratio: DensityRatio,
    trim: float | None = None,
    runner: Runner | None = None,
) -> Predictions:
    """Evaluate the models under the policy, and estimate its weights.

    `trim` caps the weights: at that value if it is 1 or more, or else at that quantile.
    """
    features, study = estimand.features, estimand.features.study
    ones, known = np.ones(study.n_units), study.observed
    fitted = fits.outcome.predictions
    outcome, weights = HeldOut(fitted, fitted, 0 * ones, fits.outcome.table), Weights(ones, ones)
    if not estimand.policy.changes_nothing:
        outcome, weights = (runner or Runner()).map(
            _call, (estimand, fits, ratio), [_outcome, _weights], "Evaluating the policy"
        )
    tables = [outcome.table, *fits.learners]
    if weights.table is not None:
        tables.append(weights.table.assign(model="density ratio"))
    chance = chance_shifted = ones * known.mean()
    if fits.observation is not None:
        observation = fits.observation.predict(features.beside(estimand.policy.shifted))
        chance, chance_shifted = np.maximum(
            [observation.natural, observation.shifted], _LEAST_CHANCE_OBSERVED
        )
        tables.append(observation.table)
    if estimand.policy.changes_nothing:
        chance_shifted = chance
    cap = np.inf if trim is None else trim if trim >= 1 else np.quantile(weights.observed, trim)
    baseline = _baseline(study, outcome.natural, chance)
    capped = np.minimum(weights.observed, cap)
    policy = attrs.evolve(
        baseline,
        fitted_shifted=outcome.shifted,
        weight_natural=capped / chance,
        weight_shifted=np.minimum(weights.shifted, cap) / chance_shifted,
    )
    learners = pd.concat(tables, ignore_index=True)
    learners = learners[["model", "candidate", "risk", "weight", "failure"]]
    trimmed = int((weights.observed > cap).sum())
    sources = _centre(features, fits), np.stack([chance, chance_shifted])
    return Predictions(policy, baseline, capped, learners, trimmed, outcome.disagreement, *sources)


def repeats(features: Features, fits: Fits, targeting: Targeting) -> int:
    """How many splits a rule asks for, having seen the models of the first."""
    chances = np.full((2, features.study.n_units), features.study.observed.mean())
    baseline = _baseline(features.study, fits.outcome.predictions, chances[0])
    centre = _centre(features, fits)
    return targeting.splits_wanted(Setting(features, features.exposures, centre, baseline, chances))


def _baseline(study: Study, fitted: Array, chance: Array) -> Nuisances:
    return Nuisances(
        outcome=np.where(study.observed, study.outcome_values, fitted),
        known=study.observed,
        fitted=fitted,
        fitted_shifted=fitted,
        weight_natural=1 / chance,
        weight_shifted=1 / chance,
        importance=np.ones(study.n_units),
        binary=study.binary,
    )


def _centre(features: Features, fits: Fits) -> Array:
    return (fits.exposure or features.once(linear_exposure_model)).centre


def _call(arguments: tuple[Estimand, Fits, DensityRatio], function: Any) -> Any:
    return function(*arguments)


def _outcome(estimand: Estimand, fits: Fits, _: DensityRatio) -> HeldOut:
    return fits.outcome.predict(estimand.features.beside(estimand.policy.shifted))


def _weights(estimand: Estimand, fits: Fits, ratio: DensityRatio) -> Weights:
    weights = ratio.weights(RatioProblem(estimand, fits.split, fits.exposure))
    for values in (weights.observed, weights.shifted):
        if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(
                f"The density ratio {type(ratio).__name__} must give each unit a finite weight of "
                "0 or more. Try a smaller shift, or density_ratio='auto'."
            )
    if weights.observed.max() < 1e-100:
        raise InputError(
            "Every weight is 0: the shift is far outside the support of the data. Make it smaller."
        )
    return weights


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
    if importance is not None:
        predictions = [
            attrs.evolve(
                split,
                policy=attrs.evolve(split.policy, importance=importance),
                baseline=attrs.evolve(split.baseline, importance=importance),
            )
            for split in predictions
        ]

    untouched = [targeting.target(split.baseline) for split in predictions]
    targeted = [
        targeting.target(attrs.evolve(split.policy, setting=split.setting(estimand)))
        for split in predictions
    ]
    before, after = [], []
    for split, left, moved in zip(predictions, untouched, targeted, strict=True):
        before.append(_influence(split.baseline, left, conditional))
        after.append(_influence(split.policy, moved, conditional, before[-1]))
    observed, influence_mean = np.mean(before, axis=0), np.mean(after, axis=0)
    if conditional:
        policy = predictions[0].policy
        doubt = np.mean([split.disagreement for split in predictions], axis=0)
        influence_mean = influence_mean + policy.importance * (doubt - policy.average(doubt))
    corrections = tuple(t.correction for t in targeted if t.correction)
    weights = [c.weight for c in corrections] or [split.policy.weight for split in predictions]
    if len(corrections) > 1:
        influence_mean = observed + _with_split_noise(influence_mean - observed, targeted)
    return Estimates(
        estimand=estimand,
        predictions=tuple(predictions),
        exposure_model=exposure_model or estimand.features.once(linear_exposure_model),
        targeting=targeting,
        conditional=conditional,
        mean=float(np.mean([t.estimate for t in targeted])),
        observed=float(np.mean([t.estimate for t in untouched])),
        influence_mean=influence_mean,
        influence_observed=observed,
        weight=np.mean(weights, axis=0),
        fitted=np.mean([t.fitted for t in targeted], axis=0),
        fitted_shifted=np.mean([t.fitted_shifted for t in targeted], axis=0),
        converged=all(t.converged for t in targeted + untouched),
        corrections=corrections,
    )


def _with_split_noise(influence: Array, targeted: Sequence[Targeted]) -> Array:
    """An effect's influence values, stretched to hold the noise left in a mean over splits."""
    noise = np.var([t.estimate for t in targeted], ddof=1) / len(targeted)
    return np.asarray(
        influence * np.sqrt(1 + noise * len(influence) ** 2 / (influence @ influence or 1))
    )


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
