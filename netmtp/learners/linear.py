"""Generalised linear models."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin

from netmtp.data import Array, centre_and_spread, solve_normal
from netmtp.learners.base import is_binary
from netmtp.learners.formula import Formula
from netmtp.numerics.glm import logistic_fit, poisson_fit
from netmtp.runtime.accounts import Account

__all__ = ["Constant", "Formula", "Linear", "Ridge"]

_PENALTIES = np.logspace(-6, 1, 15)
_LARGEST_LOG_RATE = 12


class Constant(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """The target's mean, whatever the columns."""

    account = Account("constant", "a constant")
    thread_safe = takes_arrays = True

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        self.mean_ = float(np.average(y, weights=sample_weight))
        return self

    def predict(self, X: Any) -> Array:
        return np.full(len(X), self.mean_)


class Linear(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """An unpenalised main-terms GLM: least squares, logistic for a binary target, or Poisson."""

    account = Account("linear", "a main-terms generalised linear model")
    thread_safe = takes_arrays = True
    rate_: float | None

    def fit(self, X: Any, y: Any) -> Self:
        X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
        self.binary_, self.rate_ = is_binary(y), None
        self.centre_, self.spread_ = centre_and_spread(X)
        self.coefficients_ = self._solve(self._design(X), y)
        return self

    def fit_rates(self, X: Any, y: Array, at_risk: Array) -> Self:
        """A Poisson regression of the counts, with the numbers at risk as its offset."""
        X = np.asarray(X, dtype=float)
        self.binary_, self.rate_ = False, float(np.average(y, weights=at_risk))
        self.centre_, self.spread_ = centre_and_spread(X)
        design, expected = self._design(X), at_risk * self.rate_
        penalty = self._rate_penalty(design, y * at_risk, expected)
        self.coefficients_ = poisson_fit(design, y * at_risk, expected, penalty)
        return self

    def _rate_penalty(self, design: Array, events: Array, expected: Array) -> Array | float:
        return 1e-8

    def _design(self, X: Array) -> Array:
        return np.column_stack([np.ones(len(X)), (X - self.centre_) / self.spread_])

    def _solve(self, design: Array, y: Array) -> Array:
        if self.binary_:
            return logistic_fit(design, y, penalty=1e-8)
        return np.asarray(np.linalg.lstsq(design, y, rcond=1e-10)[0])

    def predict(self, X: Any) -> Array:
        score = self._design(np.asarray(X, dtype=float)) @ self.coefficients_
        if self.rate_ is not None:
            return np.asarray(self.rate_ * np.exp(np.minimum(score, _LARGEST_LOG_RATE)))
        return np.asarray(expit(score) if self.binary_ else score)


class Ridge(Linear):
    """A main-terms GLM, shrunk by an amount that generalised cross-validation chooses."""

    account = Account("ridge regression")
    thread_safe = takes_arrays = True

    def _solve(self, design: Array, y: Array) -> Array:
        slopes, centred = design[:, 1:], y - y.mean()
        gram, moments = slopes.T @ slopes, slopes.T @ centred
        penalty = _best_penalty(gram, moments, centred)
        if self.binary_:
            return logistic_fit(design, y, np.r_[1e-8, np.full(len(gram), penalty * y.var())])
        return np.asarray(
            np.r_[y.mean(), solve_normal(gram + penalty * np.eye(len(gram)), moments)]
        )

    def _rate_penalty(self, design: Array, events: Array, expected: Array) -> Array | float:
        """That of the weighted least squares with which a Poisson fit starts."""
        if not (usual := expected.mean()):
            return 1.0
        root = np.sqrt(expected / usual)
        slopes = (design[:, 1:] - np.average(design[:, 1:], 0, expected)) * root[:, None]
        centred = (events / expected - 1) * root
        penalty = usual * _best_penalty(slopes.T @ slopes, slopes.T @ centred, centred)
        return np.asarray(np.r_[1e-8, np.full(slopes.shape[1], penalty)])


def _best_penalty(gram: Array, moments: Array, centred: Array) -> float:
    n, (values, vectors) = len(centred), np.linalg.eigh(gram)
    projected = (vectors.T @ moments) ** 2
    inverse = 1 / (values + n * _PENALTIES[:, None])
    errors = centred @ centred - (projected * inverse * (2 - values * inverse)).sum(axis=1)
    spare = np.maximum(n - 1 - (values * inverse).sum(axis=1), 1e-3)
    return float(n * _PENALTIES[np.argmin(errors / spare**2)])
