"""The part of estimation that each policy needs anew: its predictions and its weights."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimand, ExposureModel, Features, Nuisances, Predictions, Setting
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
    parts = iter(runner.map(_part, (estimands, splits, ratio), items, "Estimating the weights"))
    return [
        [_joined(e, fits, next(parts), next(parts), trim) for fits in splits] for e in estimands
    ]


def _part(shared: Any, item: Any) -> Any:
    (estimands, splits, ratio), (policy, split, work) = shared, item
    return work(estimands[policy], splits[split], ratio)


def _models(estimand: Estimand, fits: Fits, _: DensityRatio) -> list[HeldOut]:
    """The outcome; and the chance that it is observed, if that has a model."""
    policy, models = estimand.policy, filter(None, (fits.outcome, fits.observation))
    columns = estimand.features.beside(policy.shifted)
    return [each.unmoved if policy.changes_nothing else each.predict(columns) for each in models]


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
    if weights.observed.max() < 1e-100:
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
    chances = np.full((2, study.n_units), study.observed.mean())
    for observation in models[1:]:
        chances = np.maximum([observation.natural, observation.shifted], _LEAST_CHANCE_OBSERVED)
        tables.append(observation.table)
    cap = np.inf if trim is None else trim if trim >= 1 else np.quantile(weights.observed, trim)
    baseline = _baseline(study, outcome.natural, chances[0])
    capped = np.minimum(weights.observed, cap)
    policy = attrs.evolve(
        baseline,
        fitted_shifted=outcome.shifted,
        weight_natural=capped / chances[0],
        weight_shifted=np.minimum(weights.shifted, cap) / chances[1],
    )
    learners = pd.concat(tables, ignore_index=True)
    learners = learners[["model", "candidate", "risk", "weight", "failure"]]
    trimmed, model = int((weights.observed > cap).sum()), _exposure_model(features, fits)
    centre, doubt = model.centre, outcome.disagreement
    precision = model.precision if (outcome.table["failure"] == "").sum() == 1 else None
    return Predictions(
        policy, baseline, capped, learners, trimmed, doubt, centre, chances, precision
    )


def repeats(features: Features, fits: Fits, targeting: Targeting) -> int:
    """How many splits a rule asks for, having seen the models of the first."""
    chances = np.full((2, features.study.n_units), features.study.observed.mean())
    baseline = _baseline(features.study, fits.outcome.predictions, chances[0])
    centre = _exposure_model(features, fits).centre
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


def _exposure_model(features: Features, fits: Fits) -> ExposureModel:
    return fits.exposure or features.once(linear_exposure_model)
