"""Fitting the trend of the clean rows, with what learners find of how units differ."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Features
from netmtp.core.split import Split
from netmtp.data import Array, divide
from netmtp.learners.losses import loss_for
from netmtp.runtime import InputError
from netmtp.runtime.parallel import Runner
from netmtp.stages.adoption.undoing import Undoing
from netmtp.stages.crossfit import cross_fit
from netmtp.stages.learning import LearningTask
from netmtp.stages.outcome import sight_of
from netmtp.targeting.imputation.effects import Imputation
from netmtp.targeting.imputation.trend import Additive, Multiplicative
from netmtp.targeting.imputation.trend_terms import (
    covariate_columns,
    covariate_terms,
    line_in_time,
    spillover_terms,
)
from netmtp.timelines.adoption import Adoption

_FEWEST_UNITS = 20
"""A learner needs so many slopes; or so many units that adopt, and so many that do not."""
_LARGEST_RISE = 8
"""Of a logarithm of a rate. Only a fit that runs away has more."""
_NO_LEARNERS = pd.DataFrame(columns=["model", "candidate", "risk", "weight", "failure"])


@attrs.frozen(eq=False)
class Fitted:
    """An imputation; the table of its learners' candidates; and what a result says of the fit."""

    imputation: Imputation
    learners: pd.DataFrame
    method: Mapping[str, Any]


def fit_trend(
    estimand: Undoing,
    learners: Mapping[str, Any],
    splits: Sequence[Split],
    clusters: Array | None,
    runner: Runner,
) -> Fitted:
    """The regression of the clean rows. Each learner's predictions, times time, are one more term.

    The "learner" predicts each unit's own slope in time, and the "exposure_learner" whether it
    adopts. A trend that either captures cannot confound.
    """
    features, adoption = estimand.features, estimand.adoption
    plain = _without_learners(features, adoption, clusters)
    _require_settled(plain)
    if not (tasks := _tasks(plain, features, adoption, learners) if plain.terms else {}):
        return Fitted(plain, _NO_LEARNERS, {})
    units = np.arange(len(plain.clusters))
    fits = [cross_fit([*tasks.values()], split.take(units), runner) for split in splits]
    found = np.mean([[fit.predictions for fit in each] for each in fits], axis=0)
    scores = np.column_stack([_score(v, t.y) for v, t in zip(found, tasks.values(), strict=True)])
    learned = line_in_time(np.tile(scores, (len(adoption.ends), 1)), adoption)
    used = {role: learners[role] for role in tasks}
    return Fitted(
        attrs.evolve(plain, terms=[*plain.terms, learned]),
        pd.concat([fit.table for fit in fits[0]], ignore_index=True),
        {"components": used, "folds": splits[0].n_folds, "dealt": splits[0].dealt},
    )


def _score(predictions: Array, y: Array) -> Array:
    """Held-out predictions on the scale of their target; or 0, if they do no better than a mean."""
    known = ~np.isnan(y)
    useful = np.mean((y - predictions)[known] ** 2) < np.var(y[known])
    return np.asarray(useful * (predictions - predictions.mean()) / (np.std(y[known]) or 1))


def _require_settled(plain: Imputation) -> None:
    """Refuse counts so sparse that a period's rate has no limit."""
    trend, rows = plain.trend, plain.rows
    rise = trend.index - np.where(rows.base, trend.index, -np.inf).max(axis=0)
    if not trend.converged and (rise[rows.imputed] > _LARGEST_RISE).any():
        raise InputError(
            "The clean rows have too few events to give every period its own rate. Join periods, "
            "or give shocks= wider regions if it has any."
        )


def _without_learners(features: Features, adoption: Adoption, clusters: Array | None) -> Imputation:
    comparison, study, doses = adoption.comparison, features.study, adoption.doses
    model = Multiplicative if features.family.multiplicative else Additive
    grids = (
        v.reshape(doses.shape) for v in (np.nan_to_num(study.outcome_values), study.denominators)
    )
    summaries = (each.neighbour_weights() @ doses.ravel() for each in features.channels)
    return Imputation(
        model(*grids),
        comparison,
        comparison.rows,
        list(covariate_terms(features, adoption)),
        list(spillover_terms(features, adoption)),
        [doses, *(each.reshape(doses.shape) for each in summaries)],
        np.arange(doses.shape[1]) if clusters is None else clusters,
    )


def _tasks(
    plain: Imputation, features: Features, adoption: Adoption, learners: Mapping[str, Any]
) -> dict[str, LearningTask]:
    """Those that there are units enough for, by role. They see the first period's covariates."""
    c, found = adoption.comparison, {}
    fixed, changing = covariate_columns(features, adoption)
    names, first = zip(*((name, v[0]) for name, v in (fixed | changing).items()), strict=True)
    columns, sight = np.column_stack(first), sight_of(features.of_units, list(learners.values()))
    if np.count_nonzero(~np.isnan(slopes := _slopes(plain))) >= _FEWEST_UNITS:
        # The exposure columns are there, at 0, for a formula that names them.
        blocks = np.zeros((len(columns), len(features.exposure_names))), columns
        named = (*features.exposure_names, *names)
        found["learner"] = LearningTask(
            "outcome", learners["learner"], blocks, named, slopes, sight=sight
        )
    adopts = np.where(c.population.any(axis=0), c.own.any(axis=0), np.nan)
    if min(np.sum(adopts == 0), np.sum(adopts == 1)) >= _FEWEST_UNITS:
        task = learners["exposure_learner"], (columns,), names, adopts, loss_for(True), sight
        found["exposure_learner"] = LearningTask("exposure", *task)
    return found


def _slopes(plain: Imputation) -> Array:
    """Each unit's slope of its residuals in time; NaN if its clean rows tell too little of that."""
    trend, periods = plain.trend, plain.comparison.periods
    weights = trend.effects.weights
    time = periods - divide((weights * periods).sum(axis=0), weights.sum(axis=0))
    precision = (weights * time**2).sum(axis=0)
    slopes = divide((trend.residuals * time).sum(axis=0), precision)
    told = precision > 1e-9
    return np.where(told & (precision > np.median(precision[told]) / 4), slopes, np.nan)
