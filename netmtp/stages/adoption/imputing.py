"""Estimation: averaging what the trend of the clean rows imputes."""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Correction, Estimates, Nuisances, Predictions
from netmtp.data import Array, divide, solve_normal
from netmtp.exposures import exposure_of
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account
from netmtp.runtime.references import Reference
from netmtp.stages.adoption.trend_fitting import Fitted
from netmtp.stages.adoption.undoing import Undoing
from netmtp.targeting.imputation.effects import Imputation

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


@attrs.frozen
class Imputer:
    """What stands in for the `Targeting` rule in a result."""

    account: ClassVar[Account] = Account(
        "imputation",
        "imputation from the rows that felt no adoption",
        _SOURCES,
        unproven=True,
        ratio_use="",
    )

    has_interval: ClassVar[bool] = True
    caveat: ClassVar[None] = None
    hands_back: ClassVar[str] = "change"
    allows_for_place: ClassVar[bool] = True
    """Unit effects hold whatever lasts, however it is spread over the map."""


@attrs.frozen(eq=False, kw_only=True)
class Imputed(Estimates):
    """Estimates that hold the imputation behind them."""

    estimand: Undoing
    imputation: Imputation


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
