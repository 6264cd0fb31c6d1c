"""A regression on steps, hinges, lines and their products."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin

from netmtp.data import Array, centre_and_spread, solve_normal, standardise
from netmtp.learners.adaptive.forward import Bins, Forward
from netmtp.learners.adaptive.polish import prune, sharpen
from netmtp.learners.adaptive.terms import Term, evaluate
from netmtp.learners.base import is_binary
from netmtp.learners.solvers import logistic_fit

_SEARCH_ROWS = 10_000
"""The search is the slow part, so it takes a sample."""


class Adaptive(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Adaptive regression on lines, steps, hinges and products of two, in the manner of MARS.

    Terms enter by forward selection and leave by an information criterion; those that stay are not
    shrunk. Where a few terms hold the signal, that leaves far less bias than trees do. Terms are
    chosen on at most 10,000 rows, and their coefficients fitted on all.

    Parameters
    ----------
    max_terms
        The most terms to hold.
    """

    def __init__(self, max_terms: int = 40) -> None:
        self.max_terms = max_terms

    def fit(self, X: Any, y: Any) -> Self:
        X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
        self.binary_ = is_binary(y)
        self.centre_, self.spread_ = centre_and_spread(X)
        margin = 0.25 * np.ptp(X, axis=0)
        self.limits_ = X.min(axis=0) - margin, X.max(axis=0) + margin
        scaled = self._scaled(X)
        every = slice(None, None, -(-len(y) // _SEARCH_ROWS))
        self.terms_ = self._search(np.asfortranarray(scaled[every]), standardise(y[every]).round(9))
        basis = evaluate(self.terms_, scaled)
        if self.binary_:
            self.coefficients_ = logistic_fit(basis, y, 1e-6 + 0.3 * basis.var(axis=0))
        else:
            self.coefficients_ = _least_squares(basis, y)
        self.range_ = y.min() - np.ptp(y) / 2, y.max() + np.ptp(y) / 2
        return self

    def _search(self, X: Array, y: Array) -> list[Term]:
        bins, orders = Bins(X), np.argsort(X, axis=0, kind="stable")
        terms: list[Term] = [()]
        for _ in range(2):  # With its steps in place, a second pass sees weaker signals.
            terms = Forward(X, y, bins, terms, min(self.max_terms, len(y) // 5)).run()
            terms = prune(sharpen(terms, X, y, orders), X, y)
        return sharpen(terms, X, y, orders)

    def _scaled(self, X: Array) -> Array:
        """Products explode outside the data, so columns are held near their observed range."""
        scaled = (np.clip(X, *self.limits_) - self.centre_) / self.spread_
        return np.asfortranarray(scaled.round(9))

    def predict(self, X: Any) -> Array:
        score = evaluate(self.terms_, self._scaled(np.asarray(X, float))) @ self.coefficients_
        return np.asarray(expit(score) if self.binary_ else np.clip(score, *self.range_))


def _least_squares(basis: Array, y: Array) -> Array:
    """A faint ridge, in proportion to the noise, holds down terms that nearly cancel."""
    gram, centred = basis.T @ basis, y - y.mean()
    moments = basis.T @ centred
    noise = 1 - solve_normal(gram, moments) @ moments / (centred @ centred or 1.0)
    ridge = 0.3 * max(noise, 0) * (np.arange(len(gram)) > 0)
    coefficients = solve_normal(gram + np.diag(ridge), moments)
    coefficients[0] += y.mean()
    return coefficients
