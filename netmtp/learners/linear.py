"""Generalised linear models."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin

from netmtp.data import Array, centre_and_spread, solve_normal
from netmtp.learners.base import is_binary
from netmtp.learners.formula import Formula
from netmtp.learners.solvers import logistic_fit

__all__ = ["Constant", "Formula", "Linear", "Ridge"]

_PENALTIES = np.logspace(-6, 1, 15)


class Constant(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """The target's mean, whatever the columns."""

    def fit(self, X: Any, y: Any) -> Self:
        self.mean_ = float(np.mean(y))
        return self

    def predict(self, X: Any) -> Array:
        return np.full(len(X), self.mean_)


class Linear(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """An unpenalised main-terms GLM: least squares, or logistic for a binary target."""

    def fit(self, X: Any, y: Any) -> Self:
        X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
        self.binary_ = is_binary(y)
        self.centre_, self.spread_ = centre_and_spread(X)
        self.coefficients_ = self._solve(self._design(X), y)
        return self

    def _design(self, X: Array) -> Array:
        return np.column_stack([np.ones(len(X)), (X - self.centre_) / self.spread_])

    def _solve(self, design: Array, y: Array) -> Array:
        if self.binary_:
            return logistic_fit(design, y, penalty=1e-8)
        return np.asarray(np.linalg.lstsq(design, y, rcond=1e-10)[0])

    def predict(self, X: Any) -> Array:
        score = self._design(np.asarray(X, dtype=float)) @ self.coefficients_
        return np.asarray(expit(score) if self.binary_ else score)


class Ridge(Linear):
    """A main-terms GLM, shrunk by an amount that generalised cross-validation chooses."""

    def _solve(self, design: Array, y: Array) -> Array:
        n, slopes, centred = len(y), design[:, 1:], y - y.mean()
        gram, moments = slopes.T @ slopes, slopes.T @ centred
        values, vectors = np.linalg.eigh(gram)
        projected = (vectors.T @ moments) ** 2
        inverse = 1 / (values + n * _PENALTIES[:, None])
        errors = centred @ centred - (projected * inverse * (2 - values * inverse)).sum(axis=1)
        spare = np.maximum(n - 1 - (values * inverse).sum(axis=1), 1e-3)
        penalty = n * _PENALTIES[np.argmin(errors / spare**2)]
        if self.binary_:
            return logistic_fit(design, y, np.r_[1e-8, np.full(len(gram), penalty * y.var())])
        return np.asarray(
            np.r_[y.mean(), solve_normal(gram + penalty * np.eye(len(gram)), moments)]
        )
