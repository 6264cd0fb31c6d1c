"""Estimation: fitting the trend of the clean rows, and averaging what it imputes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Correction, Estimates, Features, Nuisances, Predictions
from netmtp.core.split import Split
from netmtp.data import Array, divide, solve_normal
from netmtp.exposures import exposure_of
from netmtp.numerics.penalised import LOOSE
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account
from netmtp.runtime.parallel import Runner
from netmtp.runtime.references import Reference
from netmtp.stages.adoption.undoing import Undoing
from netmtp.stages.crossfit import cross_fit
from netmtp.stages.learning import LearningTask
from netmtp.stages.outcome import sight_of
from netmtp.targeting.imputation.effects import Imputation
from netmtp.targeting.imputation.trend import Additive, Multiplicative
from netmtp.targeting.imputation.trend_terms import (
    covariate_columns,
    covariate_terms,
    spillover_terms,
)
from netmtp.targeting.simple import OneStep
from netmtp.timelines.adoption import Adoption

_SOURCES = [
    Reference(
        "borusyak2024",
        "Borusyak, K.; Jaravel, X.; Spiess, J.",
        2024,
        "Revisiting event-study designs: robust and efficient estimation",
        "The Review of Economic Studies",
        "91",
        "3253–3285",
        "10.1093/restud/rdae007",
    ),
    Reference(
        "butts2021",
        "Butts, K.",
        2021,
        "Difference-in-differences estimation with spatial spillovers",
        "arXiv:2105.03737",
    ),
]
_FEWEST_CHANGES = 50
"""A learner needs so many pairs of clean rows running."""
_NO_LEARNERS = pd.DataFrame(columns=["model", "candidate", "risk", "weight", "failure"])


@attrs.frozen
class Imputer(OneStep):
    """What a result says that its estimator was."""

    account: ClassVar[Account] = Account(
        "imputation",
        "imputation from the rows that felt no adoption",
        _SOURCES,
        unproven=True,
        ratio_use="",
    )

    @property
    def allows_for_place(self) -> bool:
        """Unit effects hold whatever lasts, however it is spread over the map."""
        return True


@attrs.frozen(eq=False)
class Fitted:
    """An imputation; the table of its learner's candidates; and what a result says of the fit."""

    imputation: Imputation
    learners: pd.DataFrame
    method: Mapping[str, Any]


@attrs.frozen(eq=False, kw_only=True)
class Imputed(Estimates):
    """Estimates that hold the imputation behind them."""

    estimand: Undoing
    imputation: Imputation


def fit_trend(
    estimand: Undoing, learner: Any, split: Split, clusters: Array | None, runner: Runner
) -> Fitted:
    """The regression of the clean rows, with a learner's trend as one more term."""
    features, adoption = estimand.features, estimand.adoption
    comparison, study, shape = adoption.comparison, features.study, adoption.doses.shape
    model = Multiplicative if features.family.multiplicative else Additive
    grids = np.nan_to_num(study.outcome_values).reshape(shape), study.denominators.reshape(shape)
    terms = list(covariate_terms(features, adoption))
    imputation = Imputation(
        model(*grids),
        comparison,
        comparison.rows,
        terms,
        list(spillover_terms(features, adoption)),
        [adoption.doses, *_summaries(features, adoption.doses)],
        np.arange(shape[1]) if clusters is None else clusters,
    )
    changes = _residual_changes(imputation) if terms else np.empty(0)
    if np.count_nonzero(~np.isnan(changes)) < _FEWEST_CHANGES:
        return Fitted(imputation, _NO_LEARNERS, {})
    columns = _learners_columns(features, adoption)
    blocks, sight = (np.column_stack(list(columns.values())),), sight_of(features, learner)
    task = LearningTask("outcome", learner, blocks, tuple(columns), changes, sight=sight)
    (learned,) = cross_fit([task], split, runner)
    steps = learned.predictions.reshape(shape) / np.nanstd(changes)
    terms.append((np.cumsum(steps, axis=0).reshape(-1, 1), LOOSE))
    method = {"components": {"learner": learner}, "folds": split.n_folds, "dealt": split.dealt}
    return Fitted(attrs.evolve(imputation, terms=terms), learned.table, method)


def _summaries(features: Features, doses: Array) -> list[Array]:
    return [(c.neighbour_weights() @ doses.ravel()).reshape(doses.shape) for c in features.channels]


def _residual_changes(imputation: Imputation) -> Array:
    """From the period before, on the index's scale. A unit's own effect cancels in them."""
    trend, model = imputation.trend, imputation.model
    lever = model.lever(model.outcomes - trend.residuals)
    left = np.where(trend.effects.weights > 0, trend.residuals / np.maximum(lever, 1), np.nan)
    return np.diff(left, axis=0, prepend=np.nan).ravel()


def _learners_columns(features: Features, adoption: Adoption) -> dict[str, Array]:
    """The exposure columns are there, at 0, for a formula that names them."""
    fixed, changing = covariate_columns(features, adoption)
    before = {f"{name}_lag1": np.vstack([v[:1], v[:-1]]) for name, v in changing.items()}
    nothing = np.zeros(adoption.doses.shape)
    grids = dict.fromkeys(features.exposure_names, nothing) | fixed | changing | before
    grids.setdefault("period", adoption.comparison.periods + nothing)
    return {name: values.ravel() for name, values in grids.items()}


def impute(estimand: Undoing, fitted: Fitted, importance: Array | None = None) -> Imputed:
    """The estimates. They are of these very units, so the observed mean has no error."""
    features, imputation = estimand.features, fitted.imputation
    counted = features.shares / features.shares.mean() if importance is None else importance
    outcomes, grid = imputation.model.outcomes.ravel(), counted.reshape(imputation.rows.base.shape)
    undone = _undone(estimand, imputation, grid) * estimand.undone
    total, n = imputation.total(undone / len(counted)), len(counted)
    weight = (
        counted
        + (
            n * (total.weights.base + total.weights.trend) - undone * imputation.rows.imputed
        ).ravel()
    )
    effects = (imputation.model.outcomes - imputation.trend.untreated).ravel() * features.population
    natural = outcomes - imputation.trend.residuals.ravel()
    shifted, observed = (
        natural - divide(undone.ravel(), counted) * effects,
        np.mean(counted * outcomes),
    )
    errors = -n * total.errors.ravel()
    ones, known = np.ones(n), features.study.observed
    rest = counted, features.family.classified
    left = Nuisances(outcomes, known, natural, natural, ones, ones, *rest, family=features.family)
    predictions = Predictions(
        attrs.evolve(left, fitted_shifted=shifted),
        left,
        *(ones, fitted.learners, 0, 0 * ones, features.exposures, np.ones((2, n))),
        method=fitted.method,
    )
    figures = {"widening": total.weights.widening}
    return Imputed(
        estimand=estimand,
        predictions=(predictions,),
        exposure_model=exposure_of(features.study).quick_model(features),
        targeting=Imputer(),
        conditional=True,
        mean=float(observed - total.estimate),
        observed=float(observed),
        influence_mean=errors - errors.mean(),
        influence_observed=np.zeros(n),
        weight=weight,
        fitted=natural,
        fitted_shifted=shifted,
        converged=True,
        corrections=(Correction(weight, ones, errors, figures),),
        counted=counted,
        imputation=imputation,
    )


def _undone(estimand: Undoing, imputation: Imputation, counted: Array) -> Array:
    """How much of each row's effect the policy takes away, in the average.

    To part the adopters' own effect from their neighbours', they are taken to feel those as much as
    the others do. That is found by least squares, so it is a weighted sum of the others' effects.
    """
    c, through = imputation.comparison, estimand.policy.through
    if through == "both":
        return counted
    others = c.population & ~c.own
    near = np.column_stack([0 * counted.ravel(), *map(np.ravel, imputation.felt[1:])])
    lines = near * others.reshape(-1, 1)
    if near.any() and not lines.any():
        raise InputError(
            "Every unit with a neighbour that adopted had adopted too, so the effect of a unit's "
            "own adoption cannot be told from its neighbours'."
        )
    felt = lines @ solve_normal(lines.T @ lines, (counted * c.own).ravel() @ near)
    spillover = counted * others + felt.reshape(counted.shape)
    return np.asarray(spillover if through == "neighbours" else counted - spillover)
