"""A regression on steps, hinges, lines and their products."""

from typing import Any, Self

import attrs
import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin

from netmtp.data import Array, centre_and_spread, standardise
from netmtp.learners.adaptive.sample import Sample
from netmtp.learners.adaptive.search import choose, search
from netmtp.learners.adaptive.terms import Term, distinct, evaluate, rescaled
from netmtp.learners.base import is_binary
from netmtp.learners.linear import Ridge
from netmtp.numerics.glm import logistic_fit, poisson_fit
from netmtp.runtime.accounts import Account

_FAR_RESIDUAL, _FAR_LOG = 4, 4
"""Bounds on a count's residual in the search, and on how far the terms may move a log rate."""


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

    account = Account("adaptive regression", "a regression with adaptively chosen terms")
    thread_safe = takes_arrays = True
    search_rows = 10_000  # The search is the slow part, so it takes a sample.
    line_: Ridge | None

    def __init__(self, max_terms: int = 40) -> None:
        self.max_terms = max_terms

    def fit(self, X: Any, y: Any) -> Self:
        X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
        self.binary_, self.line_ = is_binary(y), None
        basis = self._choose(X, y)
        if self.binary_:
            self.coefficients_ = logistic_fit(basis, y, 1e-6 + 0.3 * basis.var(axis=0))
        else:
            self.coefficients_ = _least_squares(basis, y)
        self.range_ = y.min() - np.ptp(y) / 2, y.max() + np.ptp(y) / 2
        return self

    def fit_rates(self, X: Any, y: Array, at_risk: Array) -> Self:
        """A Poisson regression on lines, times one on the terms that its residuals call for."""
        X = np.asarray(X, dtype=float)
        self.binary_, self.line_ = False, Ridge().fit_rates(X, y, at_risk)
        events, expected = y * at_risk, np.maximum(self.line_.predict(X) * at_risk, 1e-12)
        residuals = (events - expected) / np.sqrt(expected)
        limit = _FAR_RESIDUAL * residuals.std()
        basis = self._choose(X, residuals.clip(-limit, limit))
        # The lines are fitted again, since a new term may take over some of their work.
        basis = np.column_stack([basis, self._log_line(X)])
        self.coefficients_ = poisson_fit(basis, events, expected, 1e-6 + basis.var(axis=0))
        return self

    def _log_line(self, X: Array) -> Array:
        assert self.line_ is not None
        return np.asarray(self.line_._design(X) @ self.line_.coefficients_)

    def _choose(self, X: Array, y: Array) -> Array:
        """Choose the terms, and give their values."""
        self.centre_, self.spread_ = centre_and_spread(X)
        least, most = X.min(axis=0), X.max(axis=0)
        self.limits_ = least - 0.25 * (most - least), most + 0.25 * (most - least)
        scaled = self._scaled(X)
        every = slice(None, None, -(-len(y) // self.search_rows))
        sample = Sample(scaled[every], standardise(y[every]).round(9))
        self.terms_ = self._search(sample, min(self.max_terms, len(sample.y) // 5))
        return evaluate(self.terms_, scaled)

    def _search(self, sample: Sample, max_terms: int) -> list[Term]:
        return search(sample, max_terms)

    def follower(self, *others: "Adaptive") -> "Adaptive":
        """An unfitted learner that chooses among the terms of this fitted one, and of `others`."""
        found = (rescaled(m.terms_[1:], m.spread_, m.centre_) for m in (self, *others))
        return _Follower(_Offer([term for terms in found for term in terms]), self.max_terms)

    def _scaled(self, X: Array) -> Array:
        """Products explode outside the data, so columns are held near their observed range."""
        scaled = np.array(X, order="F")
        np.clip(scaled, *self.limits_, out=scaled)
        scaled -= self.centre_
        scaled /= self.spread_
        return scaled.round(9, out=scaled)

    def predict(self, X: Any) -> Array:
        X = np.asarray(X, dtype=float)
        basis = evaluate(self.terms_, self._scaled(X))
        if self.line_ is not None:
            score = np.column_stack([basis, self._log_line(X)]) @ self.coefficients_
            return np.asarray(self.line_.predict(X) * np.exp(score.clip(-_FAR_LOG, _FAR_LOG)))
        score = basis @ self.coefficients_
        return np.asarray(expit(score) if self.binary_ else np.clip(score, *self.range_))


@attrs.frozen(eq=False)
class _Offer:
    """Terms, with their knots in the columns' own units of measure."""

    terms: list[Term]

    def __deepcopy__(self, _: Any) -> Self:
        return self  # scikit-learn would copy them for every fit.


class _Follower(Adaptive):
    thread_safe = takes_arrays = True
    search_rows = 20_000

    def __init__(self, offer: _Offer, max_terms: int = 40) -> None:
        self.offer = offer
        self.max_terms = max_terms

    def _search(self, sample: Sample, max_terms: int) -> list[Term]:
        terms = rescaled(self.offer.terms, 1 / self.spread_, -self.centre_ / self.spread_)
        return choose(sample, distinct(terms), max_terms)


def _least_squares(basis: Array, y: Array) -> Array:
    """A faint ridge, in proportion to the noise, holds down terms that nearly cancel."""
    gram, centred = basis.T @ basis, y - y.mean()
    moments = basis.T @ centred
    gram += np.diag(1e-12 * gram.diagonal() + 1e-12)
    noise = 1 - np.linalg.solve(gram, moments) @ moments / (centred @ centred or 1.0)
    ridge = 0.3 * max(noise, 0) * (np.arange(len(gram)) > 0)
    coefficients: Array = np.linalg.solve(gram + np.diag(ridge), moments)
    coefficients[0] += y.mean()
    return coefficients
