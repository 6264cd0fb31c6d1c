"""The part of estimation that each policy needs anew: its predictions and its weights."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimand, ExposureModel, Features, Nuisances, Predictions, Setting
from netmtp.core.nuisances import Shifted
from netmtp.core.positivity import quick_model
from netmtp.data import Array, Study
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.problem import RatioProblem
from netmtp.runtime import InputError
from netmtp.runtime.parallel import Runner
from netmtp.stages.crossfit import HeldOut
from netmtp.stages.fitting import Fits
from netmtp.targeting.base import Targeting

_LEAST_CHANCE_OBSERVED = 0.02
"""No unit stands in for more than 50 whose outcomes are missing."""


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
    return predict_all([estimand], [fits], ratio, trim, runner or Runner())[0][0]


def predict_all(
    estimands: Sequence[Estimand],
    splits: Sequence[Fits],
    ratio: DensityRatio,
    trim: float | None,
    runner: Runner,
) -> list[list[Predictions]]:
    """`predict` for each estimand on each split. The models and the weights are separate tasks."""
    items = list(product(range(len(estimands)), range(len(splits)), (_weights, _models)))
    given = [[each.given(fits.exposure) for fits in splits] for each in estimands]
    parts = iter(runner.map(_part, (given, splits, ratio), items, "Estimating the weights"))
    return [
        [_joined(*pair, next(parts), next(parts), trim) for pair in zip(row, splits, strict=True)]
        for row in given
    ]


def _part(shared: Any, item: Any) -> Any:
    (estimands, splits, ratio), (policy, split, work) = shared, item
    return work(estimands[policy][split], splits[split], ratio)


def _models(estimand: Estimand, fits: Fits, _: DensityRatio) -> list[HeldOut]:
    """The outcome; and the chance that it is observed, if that has a model."""
    policy, models = estimand.policy, filter(None, (fits.outcome, fits.observation))
    if policy.changes_nothing:
        return [each.unmoved for each in models]
    at, merged = policy.scenarios.distinct()
    outcome, *rest = (each.predict(at) for each in models)
    found = fits.outcome.uncut(at, outcome), *rest
    return [attrs.evolve(each, shifted=each.shifted[merged]) for each in found]


def _weights(estimand: Estimand, fits: Fits, ratio: DensityRatio) -> Weights:
    if estimand.policy.changes_nothing:
        return Weights(*np.ones((2, estimand.features.study.n_units)))
    weights = ratio.weights(RatioProblem(estimand, fits.split, fits.exposure))
    for values in (weights.observed, weights.shifted):
        if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(
                f"The density ratio {type(ratio).__name__} must give each unit a finite weight of "
                "0 or more. Try a smaller shift, or density_ratio='auto'."
            )
    if weights.observed.max() < 1e-100 and not estimand.features.study.levels:
        raise InputError(
            "Every weight is 0: the shift is far outside the support of the data. Make it smaller."
        )
    return weights


def _joined(
    estimand: Estimand, fits: Fits, weights: Weights, models: list[HeldOut], trim: float | None
) -> Predictions:
    features, study, outcome = estimand.features, estimand.features.study, models[0]
    tables = [outcome.table, *fits.learners]
    if weights.table is not None:
        tables.append(weights.table.assign(model="density ratio"))
    at, usual = estimand.policy.scenarios, study.observed[study.members].mean()
    here, there = np.full(study.n_units, usual), np.full(len(at.columns), usual)
    for observation in models[1:]:
        both = observation.natural, observation.shifted
        here, there = (np.maximum(chance, _LEAST_CHANCE_OBSERVED) for chance in both)
        tables.append(observation.table)
    cap = np.inf if trim is None else trim if trim >= 1 else np.quantile(weights.observed, trim)
    baseline = _baseline(study, outcome.natural, here)
    capped = np.minimum(weights.observed, cap)
    fitted = _expected(outcome.shifted, None if study.sizes is None else at.of(study.sizes))
    shifted = Shifted(at, fitted, np.minimum(weights.shifted, cap), there)
    policy = attrs.evolve(
        baseline,
        fitted_shifted=at.mean(shifted.fitted),
        weight_natural=capped / here,
        weight_shifted=at.mean(shifted.ratio / there),
        by_scenario=None if at.units is None else shifted,
        cut=outcome.cut,
    )
    learners = pd.concat(tables, ignore_index=True)
    learners = learners[["model", "candidate", "risk", "weight", "failure"]]
    trimmed, model = int((weights.observed > cap).sum()), _exposure_model(features, fits)
    chances = np.stack([here, at.mean(there)])
    doubt = outcome.disagreement * (1 if study.sizes is None else study.sizes)
    precision = model.precision if (outcome.table["failure"] == "").sum() == 1 else None
    return Predictions(
        policy, baseline, capped, learners, trimmed, doubt, model.centre, chances, precision, model
    )


def repeats(features: Features, fits: Fits, targeting: Targeting) -> int:
    """How many splits a rule asks for, having seen the models of the first."""
    study = features.study
    chances = np.full((2, study.n_units), study.observed[study.members].mean())
    baseline = _baseline(features.study, fits.outcome.predictions, chances[0])
    centre = _exposure_model(features, fits).centre
    return targeting.splits_wanted(Setting(features, features.exposures, centre, baseline, chances))


def _expected(predictions: Array, sizes: Array | None) -> Array:
    """The mean outcome, from a model of it or of its rate."""
    return predictions if sizes is None else np.maximum(predictions, 0) * sizes


def _baseline(study: Study, predictions: Array, chance: Array) -> Nuisances:
    fitted = _expected(predictions, study.sizes)
    return Nuisances(
        outcome=np.where(study.observed, study.outcome_values, fitted),
        known=study.observed,
        fitted=fitted,
        fitted_shifted=fitted,
        weight_natural=1 / chance,
        weight_shifted=1 / chance,
        importance=study.members / study.members.mean(),
        binary=study.binary,
        at_risk=study.sizes,
    )


def _exposure_model(features: Features, fits: Fits) -> ExposureModel:
    return fits.exposure or quick_model(features)
