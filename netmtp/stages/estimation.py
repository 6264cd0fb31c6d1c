"""Estimation: from an estimand and fitted models to estimates and influence values."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.errors import InputError
from netmtp.estimand.estimand import Estimand
from netmtp.estimand.residuals import ExposureModel
from netmtp.estimand.support import linear_exposure_model
from netmtp.estimates import Estimates, Predictions
from netmtp.learners.crossfit import Prediction
from netmtp.parallel import Runner
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.problem import RatioProblem
from netmtp.stages.fitting import Fits
from netmtp.targeting.base import Nuisances, Targeted, Targeting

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
    outcome, weights = Prediction(fitted, fitted, 0 * ones, fits.outcome.table), Weights(ones, ones)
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
    baseline = Nuisances(
        outcome=np.where(known, study.outcome_values, outcome.natural),
        known=known,
        fitted=outcome.natural,
        fitted_shifted=outcome.natural,
        weight_natural=1 / chance,
        weight_shifted=1 / chance,
        importance=ones,
        binary=study.binary,
    )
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
    return Predictions(policy, baseline, capped, learners, trimmed, outcome.disagreement)


def _call(arguments: tuple[Estimand, Fits, DensityRatio], function: Any) -> Any:
    return function(*arguments)


def _outcome(estimand: Estimand, fits: Fits, _: DensityRatio) -> Prediction:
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

    def run(splits: list[Nuisances]) -> tuple[list[Targeted], float, Array]:
        targeted = [targeting.target(nuisances) for nuisances in splits]
        values = [_influence(*pair, conditional) for pair in zip(splits, targeted, strict=True)]
        return targeted, float(np.mean([t.estimate for t in targeted])), np.mean(values, axis=0)

    targeted, mean, influence_mean = run([split.policy for split in predictions])
    untouched, observed, influence_observed = run([split.baseline for split in predictions])
    if conditional:
        policy = predictions[0].policy
        doubt = np.mean([split.disagreement for split in predictions], axis=0)
        influence_mean = influence_mean + policy.importance * (doubt - policy.average(doubt))
    return Estimates(
        estimand=estimand,
        predictions=tuple(predictions),
        exposure_model=exposure_model or estimand.features.once(linear_exposure_model),
        targeting=targeting,
        conditional=conditional,
        mean=mean,
        observed=observed,
        influence_mean=influence_mean,
        influence_observed=influence_observed,
        weight=np.mean([split.policy.weight for split in predictions], axis=0),
        fitted=np.mean([t.fitted for t in targeted], axis=0),
        fitted_shifted=np.mean([t.fitted_shifted for t in targeted], axis=0),
        converged=all(t.converged for t in targeted + untouched),
    )


def _influence(nuisances: Nuisances, targeted: Targeted, conditional: bool) -> Array:
    values = nuisances.influence(targeted.fitted, targeted.fitted_shifted)
    if conditional:
        values = values - targeted.fitted_shifted
    return np.asarray(nuisances.importance * (values - nuisances.average(values)))
