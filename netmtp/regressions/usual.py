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
from netmtp.regressions.means import form_of
from netmtp.runtime import InputError, few
from netmtp.runtime.errors import joined

_ABSORBED = 1e-7
"""A column adds nothing if the earlier ones leave less than this share of its size."""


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
        known = form_of(problem).rows_within_units if self.unit_effects else problem.known
        within = self._within(problem)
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

    @property
    def _by_period(self) -> bool:
        return self.period_effects or self.unit_effects

    def _within(self, problem: RegressionProblem) -> Callable[[Array, Array], Array]:
        """What takes the intercepts out of some columns, given the rows' weights."""
        shocks = problem.shocks if self._by_period else Shocks(1)
        return lambda v, weights: v - shocks.effects(weights, self.unit_effects).fitted(v)

    def _fitted(
        self, problem: RegressionProblem, columns: Array, known: Array
    ) -> tuple[Any, Array]:
        """The last weighted fit, and each row's mean."""
        from statsmodels.regression.linear_model import WLS

        within = self._within(problem)

        def fitted(response: Array, weights: Array) -> tuple[Any, Array]:
            both = within(np.column_stack([columns, response]), weights)
            fit = WLS(both[known, -1], both[known, :-1], weights[known], hasconst=False).fit()
            return fit, response - both[:, -1] + both[:, :-1] @ fit.params

        return form_of(problem).fitted(fitted, known)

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
        changes, by_step, by_mean = form_of(problem).moved(means[known], steps)
        slopes = (shares * by_mean) @ fit.model.exog
        slopes[own] += (shares * by_step) @ moves[known]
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
            observed=form_of(problem).base(float(shares @ problem.outcome[known])),
        )

    def _usual_errors(
        self, problem: RegressionProblem, fit: Any, known: Array
    ) -> tuple[Array, float, str]:
        """With the small-sample factors of Stata and fixest, which do not count unit effects."""
        n, units = int(known.sum()), len(known) // problem.periods
        used = known.reshape(problem.periods, -1)
        intercepts = len(np.unique(problem.shocks.cells(units)[used]))
        left = n - len(fit.params) - (intercepts if self._by_period else 1)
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
        terms += ["the number of links and the covariates at their other ends"] * bool(around)
        terms += ["unit effects"] * self.unit_effects
        terms += ["period effects"] * self._by_period
        return f"{form_of(problem).words} on {joined(terms)}"


def _independent(columns: Array) -> list[int]:
    """The positions of those that the earlier ones do not determine. None is longer than 1."""
    small, kept = qr(columns, mode="r")[0][: columns.shape[1]], list[int]()
    for k in range(small.shape[1]):
        factor = qr(small[:, [*kept, k]], mode="economic")[1]
        kept += [k] * bool(len(factor) > len(kept) and abs(factor[-1, -1]) > _ABSORBED)
    return kept
