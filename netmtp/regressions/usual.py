"""Least squares and Poisson regression, with any fixed effects taken out first."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.linalg import qr

from netmtp.data import Array, divide
from netmtp.numerics.fixed_effects import Shocks
from netmtp.regressions.base import Regression, RegressionFit, RegressionProblem
from netmtp.runtime import InputError, few
from netmtp.runtime.errors import joined

_ABSORBED = 1e-7
"""A column adds nothing if the earlier ones leave less than this share of its size."""
_MOST_ROUNDS, _SETTLED = 50, 1e-10


@attrs.frozen(kw_only=True)
class Usual(Regression):
    """Least squares on the exposure and the covariates; for a count, a Poisson regression.

    Attributes
    ----------
    neighbours
        Add the summaries of the neighbours' exposures.
    surroundings
        Add the neighbours' covariates, and the number and weight of the links.
    period_effects, unit_effects
        Take out an intercept for each period, and for each unit too.
    label
        The name of its row.
    """

    neighbours: bool = attrs.field(default=False, converter=attrs.converters.to_bool)
    surroundings: bool = attrs.field(default=False, converter=attrs.converters.to_bool)
    period_effects: bool = attrs.field(default=False, converter=attrs.converters.to_bool)
    unit_effects: bool = attrs.field(default=False, converter=attrs.converters.to_bool)
    label: str = "regression"

    @property
    def name(self) -> str:
        return self.label

    def fit(self, problem: RegressionProblem) -> RegressionFit:
        if self.unit_effects and problem.periods == 1:
            raise InputError("Unit effects need a panel.")
        moving = pd.concat([problem.exposures, *[problem.summaries] * self.neighbours], axis=1)
        fixed = pd.concat([problem.covariates, *[problem.surroundings] * self.surroundings], axis=1)
        known, within = self._rows(problem), self._within(problem)
        columns = np.hstack([moving.to_numpy(float), fixed.to_numpy(float)])
        columns -= columns[known].mean(axis=0)
        sizes = np.linalg.norm(columns[known], axis=0)
        columns = divide(columns, sizes)
        kept = _independent(within(columns, 1.0 * known)[known])
        moves = problem.moves[moving.columns].to_numpy(float)
        lost = [name for k, name in enumerate(moving) if k not in kept and moves[known, k].any()]
        if lost or known.sum() <= len(kept) + 1:
            raise InputError(
                f"A regression cannot tell {few(lost or moving)} from the other columns: they "
                "determine it, or there are too many for the rows."
            )
        own = [k for k in kept if k < moving.shape[1]]
        fit, means = self._fitted(problem, columns[:, kept], known)
        moves = moves[:, own] / sizes[own]
        return self._answer(problem, fit, means, moves, known, sizes[own], moving.columns[own])

    def _rows(self, problem: RegressionProblem) -> Array:
        """A unit without events has an effect of minus infinity, and tells nothing."""
        if problem.at_risk is None or not self.unit_effects:
            return problem.known
        events = np.where(problem.known, problem.outcome, 0).reshape(problem.periods, -1)
        return np.asarray(problem.known & np.tile(events.any(axis=0), problem.periods))

    def _within(self, problem: RegressionProblem) -> Callable[[Array, Array], Array]:
        """What takes the intercepts out of some columns, given the rows' weights."""
        shocks = problem.shocks if self.period_effects or self.unit_effects else Shocks(1)
        return lambda v, weights: v - shocks.effects(weights, self.unit_effects).fitted(v)

    def _fitted(
        self, problem: RegressionProblem, columns: Array, known: Array
    ) -> tuple[Any, Array]:
        """The last weighted fit, and each row's mean. A count's weights are found in rounds."""
        from statsmodels.regression.linear_model import WLS

        within, outcome = self._within(problem), np.where(known, problem.outcome, 0)

        def fitted(response: Array, weights: Array) -> tuple[Any, Array]:
            both = within(np.column_stack([columns, response]), weights)
            fit = WLS(both[known, -1], both[known, :-1], weights[known], hasconst=False).fit()
            return fit, response - both[:, -1] + both[:, :-1] @ fit.params

        if problem.at_risk is None:
            return fitted(outcome, known * problem.weights)
        sizes = np.where(known, problem.at_risk, 1)
        means = (outcome + sizes * outcome.sum() / sizes[known].sum()) / 2
        for _ in range(_MOST_ROUNDS):
            response = np.log(means / sizes) + (outcome - means) / means
            fit, logs = fitted(response, known * problem.weights * means)
            last, means = means, sizes * np.exp(np.where(known, logs, 0).clip(-200, 200))
            if np.abs(means - last)[known].max() <= _SETTLED * means[known].max():
                break
        return fit, means

    def _answer(
        self,
        problem: RegressionProblem,
        fit: Any,
        means: Array,
        moves: Array,
        known: Array,
        sizes: Array,
        names: pd.Index,
    ) -> RegressionFit:
        shares, own = (known * problem.weights)[known], slice(moves.shape[1])
        shares, steps = shares / shares.sum(), moves[known] @ fit.params[own]
        after = np.ones(len(steps)) if problem.at_risk is None else means[known] * np.exp(steps)
        changes = steps if problem.at_risk is None else after - means[known]
        slopes = np.zeros(len(fit.params))
        slopes[own] = (shares * after) @ moves[known]
        if problem.at_risk is not None:  # The means move with the slopes too.
            slopes += (shares * changes) @ fit.model.exog
        covariance, dof, errors = self._usual_errors(problem, fit, known)
        contrast, residual = np.zeros((2, len(known)))
        contrast[known] = fit.model.weights * (
            fit.model.exog @ (fit.normalized_cov_params @ slopes)
        )
        residual[known] = fit.resid
        table = {"estimate": fit.params[own], "std_error": np.sqrt(covariance.diagonal()[own])}
        return RegressionFit(
            effect=float(shares @ changes),
            std_error=float(np.sqrt(slopes @ covariance @ slopes)),
            dof=dof,
            coefficients=pd.DataFrame(table, names).div(sizes, axis=0),
            description=f"{self._model(problem)}; its usual errors are {errors}.",
            rows=int(known.sum()),
            contrast=contrast,
            residual=residual,
            observed=np.nan if problem.at_risk is None else float(shares @ problem.outcome[known]),
        )

    def _usual_errors(
        self, problem: RegressionProblem, fit: Any, known: Array
    ) -> tuple[Array, float, str]:
        """With the small-sample factors of Stata and fixest, which do not count unit effects."""
        n, units = int(known.sum()), len(known) // problem.periods
        used = known.reshape(problem.periods, -1)
        intercepts = len(np.unique(problem.shocks.cells(units)[used]))
        left = n - len(fit.params) - (intercepts if self.period_effects or self.unit_effects else 1)
        if problem.periods == 1:
            return fit.cov_HC0 * n / max(left, 1), max(left, 1), "robust (HC1)"
        groups, count = (np.arange(len(known)) % units)[known], int(used.any(axis=0).sum())
        plain = fit.get_robustcov_results("cluster", groups=groups, use_correction=False)
        factor = count / (count - 1) * (n - 1) / max(left, 1)
        return plain.cov_params() * factor, count - 1, "clustered by unit"

    def _model(self, problem: RegressionProblem) -> str:
        around = self.surroundings and problem.surroundings.shape[1]
        terms = ["the exposure", *["the covariates"] * bool(problem.covariates.shape[1])]
        terms += ["the neighbours' exposures"] * bool(
            self.neighbours and problem.summaries.shape[1]
        )
        terms += ["the columns that describe the links and their other ends"] * bool(around)
        terms += ["unit effects"] * self.unit_effects
        terms += ["period effects"] * (self.period_effects or self.unit_effects)
        model = "least squares" if problem.at_risk is None else "a Poisson regression"
        return f"{model} on {joined(terms)}"


def _independent(columns: Array) -> list[int]:
    """The positions of those that the earlier ones do not determine. None is longer than 1."""
    small, kept = qr(columns, mode="r")[0][: columns.shape[1]], list[int]()
    for k in range(small.shape[1]):
        factor = qr(small[:, [*kept, k]], mode="economic")[1]
        kept += [k] * bool(len(factor) > len(kept) and abs(factor[-1, -1]) > _ABSORBED)
    return kept
