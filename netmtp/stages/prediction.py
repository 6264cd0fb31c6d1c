"""The part of estimation that each policy needs anew: its predictions and its weights."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimand, Features, Nuisances, Predictions, Setting
from netmtp.core.nuisances import Shifted
from netmtp.data import Array, Study
from netmtp.exposures import exposure_of
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.problem import RatioProblem
from netmtp.runtime import InputError
from netmtp.runtime.parallel import Runner
from netmtp.runtime.threads import thread_safe
from netmtp.stages.crossfit import HeldOut
from netmtp.stages.far_part import far_part, with_far_part
from netmtp.stages.fitting import Assignment, Fits
from netmtp.stages.learning import ALL_ROWS
from netmtp.stages.outcome import Response
from netmtp.targeting.base import Targeting
from netmtp.tuning import TUNING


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
    items = list(product(range(len(estimands)), range(len(splits)), (True, False)))
    given = [[each.given(fits.exposure) for fits in splits] for each in estimands]
    runner = runner.in_threads(thread_safe(ratio) and suit_threads(estimands, splits[0]))
    parts = iter(runner.map(_part, (given, splits, ratio), items, "Estimating the weights"))
    methods = [_method(fits, splits[0], ratio, trim) for fits in splits]
    return [
        [
            attrs.evolve(joined(estimand, fits, next(parts), next(parts), trim), method=method)
            for estimand, fits, method in zip(row, splits, methods, strict=True)
        ]
        for row in given
    ]


def _method(fits: Fits, first: Fits, ratio: DensityRatio, trim: float | None) -> dict[str, Any]:
    """What a result must be able to say of one split's predictions."""
    task, later = fits.outcome.regression, fits is not first
    rows = len(fits.split.train(0, ~np.isnan(task.y)))
    return {
        "components": {**fits.chosen, "density_ratio": ratio},
        "folds": fits.split.n_folds,
        "trim": trim,
        "dealt": fits.split.dealt,
        "guided": later and any(first.findings.values()),
        "one_outcome_model": later and fits.outcome is first.outcome,
        "sampled": getattr(task.learner, "thrifty", False) is True and rows > ALL_ROWS,
    }


def suit_threads(estimands: Sequence[Estimand], fits: Fits) -> bool:
    """Whether the work on them is long, and calls no learner, shift or summary of the user's."""
    tasks = (each.regression for each in filter(None, [fits.outcome, fits.observation]))
    return all(each.suits_threads(*each.library(fits.split).values()) for each in tasks) and all(
        each.features.linear and not each.policy.calls_shift_again for each in estimands
    )


def _part(shared: Any, item: Any) -> Any:
    (estimands, splits, ratio), (policy, split, weighs) = shared, item
    estimand, fits = estimands[policy][split], splits[split]
    return weights_of(estimand, fits.assignment, ratio) if weighs else held_out(estimand, fits)


def held_out(estimand: Estimand, fits: Fits) -> list[HeldOut]:
    """The predictions of the outcome; and of whether it is observed, if that has a model."""
    policy, others = estimand.policy, filter(None, [fits.observation])
    if policy.changes_nothing:
        return [each.unmoved for each in (fits.outcome, *others)]
    at, merged = policy.scenarios.distinct()
    wide = fits.response_in(estimand.features).scenarios(at, policy)
    found = fits.outcome.uncut(wide, fits.outcome.predict(wide)), *(m.predict(at) for m in others)
    return [attrs.evolve(each, shifted=each.shifted[merged]) for each in found]


def weights_of(estimand: Estimand, fits: Assignment, ratio: DensityRatio) -> Weights:
    """The density ratio's weights, checked."""
    if estimand.policy.changes_nothing:
        return Weights(*np.ones((2, estimand.features.study.n_units)))
    split = fits.split.among(estimand.features.seen)
    weights = ratio.weights(RatioProblem(estimand, split, fits.exposure))
    for values in (weights.observed, weights.shifted):
        if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(
                f"The density ratio {type(ratio).__name__} must give each unit a finite weight of "
                "0 or more. Try a milder policy, or density_ratio='auto'."
            )
    if weights.observed.max() < 1e-100 and not exposure_of(estimand.features.study).indicators:
        raise InputError(
            "Every weight is 0: the shift is far outside the support of the data. Make it smaller."
        )
    return weights


def _chance(study: Study, predicted: Array | None, rows: int) -> Array:
    """The chance that the outcome is observed."""
    if predicted is None:
        return np.full(rows, study.observed[study.members].mean())
    return np.maximum(predicted, TUNING.least_chance_observed)


def _cap(weights: Weights, trim: float | None) -> Any:
    return np.inf if trim is None else trim if trim >= 1 else np.quantile(weights.observed, trim)


def own_weight(estimand: Estimand, fits: Assignment, weights: Weights, trim: float | None) -> Array:
    """The weight on each unit's residual, which needs no outcome model."""
    study, model = estimand.features.study, fits.observation
    chance = _chance(study, None if model is None else model.predictions, study.n_units)
    return np.asarray(np.minimum(weights.observed, _cap(weights, trim)) * study.observed / chance)


def joined(
    estimand: Estimand, fits: Fits, weights: Weights, models: list[HeldOut], trim: float | None
) -> Predictions:
    """One split's predictions, from its weights and its models' `held_out` values."""
    features, study, (outcome, *others) = estimand.features, estimand.features.study, models
    tables = [outcome.table, *fits.learners]
    if weights.table is not None:
        tables.append(weights.table.assign(model="density ratio"))
    tables += [observation.table for observation in others]
    at, response = estimand.policy.scenarios, fits.response_in(features)
    here = _chance(study, others[0].natural if others else None, study.n_units)
    there = _chance(study, others[0].shifted if others else None, len(at.columns))
    cap, baseline = _cap(weights, trim), _baseline(response, outcome.natural, here)
    capped = np.minimum(weights.observed, cap)
    fitted = response.expected(outcome.shifted, at)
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
    trimmed, model = int((weights.observed > cap).sum()), fits.assignment.model(features)
    chances = np.stack([here, at.mean(there)])
    disagreement = outcome.disagreement * study.denominators
    precision = model.precision if (outcome.table["failure"] == "").sum() == 1 else None
    far = far_part(features, model, baseline)
    policy, baseline = with_far_part(policy, far, estimand.policy), with_far_part(baseline, far)
    rest = model.centre, chances, precision, model
    return Predictions(policy, baseline, capped, learners, trimmed, disagreement, *rest, far=far)


def as_observed(features: Features, fits: Fits) -> Setting:
    """One split's setting with no policy, for a rule to judge its models by."""
    chances = np.tile(_chance(features.study, None, features.study.n_units), (2, 1))
    baseline = _baseline(fits.response_in(features), fits.outcome.predictions, chances[0])
    model = fits.assignment.model(features)
    baseline = with_far_part(baseline, far_part(features, model, baseline))
    return Setting(features, features.exposures, model.centre, baseline, chances, model=model)


def _baseline(response: Response, predictions: Array, chance: Array) -> Nuisances:
    study, fitted = response.features.study, response.expected(predictions)
    return Nuisances(
        outcome=np.where(study.observed, response.values, fitted),
        known=study.observed,
        fitted=fitted,
        fitted_shifted=fitted,
        weight_natural=1 / chance,
        weight_shifted=1 / chance,
        importance=study.members / study.members.mean(),
        binary=response.family.bounds == (0, 1),
        at_risk=study.sizes,
        family=response.family,
    )


def repeats(features: Features, fits: Fits, targeting: Targeting) -> int:
    """How many splits a rule asks for, having seen the models of the first."""
    return targeting.splits_wanted(as_observed(features, fits))
