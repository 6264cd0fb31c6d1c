"""The rows that a search sees, what a term must earn on them, and least-squares fits to them."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.learners.adaptive.terms import FEWEST_ROWS, LINE, Term

PRODUCT_PRICE = 4.0


class Sample:
    """Standardised columns `X` and a target `y`. ``sample[term]`` is a term's values.

    Attributes
    ----------
    orders, ordered
        For each column, the order that sorts it, and its sorted values.
    gaps
        For each column, the places in that order after which a step may lie.
    """

    def __init__(self, X: Array, y: Array) -> None:
        self.X, self.y = np.asfortranarray(X), y
        self.orders = np.argsort(self.X.T, axis=1)
        self.ordered = np.take_along_axis(self.X.T, self.orders, axis=1)
        rises = np.diff(self.ordered)[:, FEWEST_ROWS - 1 : max(len(y) - FEWEST_ROWS, 0)] > 0
        self.gaps = [each.nonzero()[0] + FEWEST_ROWS - 1 for each in rises]
        self._factors: dict[Term, Array] = {(): np.ones(len(y))}

    def __getitem__(self, term: Term) -> Array:
        if len(term) > 1:
            product: Array = self[term[:1]] * self[term[1:]]
            return product
        if (values := self._factors.get(term)) is None:
            values = self._factors[term] = term[0](self.X).astype(float, copy=False)
        return values

    def values(self, terms: list[Term]) -> Array:
        """A row for each term."""
        rows = np.empty((len(terms), len(self.y)))
        for row, term in zip(rows, terms, strict=True):
            np.multiply(self[term[:1]], self[term[1:]], out=row)
        return rows

    def prices(self, terms: list[Term]) -> Array:
        """What each must gain in spare rows × log(error): more, the wider the search behind it."""
        n, p = self.X.shape
        knotted = np.array([bool(term) and term[-1].shape != LINE for term in terms])
        product = np.array([len(term) > 1 for term in terms])
        return np.asarray(1 + np.log(p) + 0.6 * np.log(n) * knotted + PRODUCT_PRICE * product)

    def spare_rows(self, n_terms: int) -> float:
        """The rows left to judge a new term by. A term that was searched for uses up about 3."""
        return max(len(self.y) - 3 * n_terms, 1)


@attrs.frozen(eq=False)
class Fit:
    """A least-squares fit. `basis` has a row for each term, and `gram` their cross-products."""

    sample: Sample
    terms: list[Term]
    basis: Array
    gram: Array
    coefficients: Array
    residual: Array

    @classmethod
    def of(cls, sample: Sample, terms: list[Term]) -> Fit:
        """The fit of some terms. A faint ridge lets them be collinear."""
        basis = sample.values(terms)
        gram = basis @ basis.T
        np.fill_diagonal(gram, gram.diagonal() * (1 + 1e-9) + 1e-9)
        return cls._solved(sample, terms, basis, gram)

    def only(self, kept: Array) -> Fit:
        """The fit of the terms at some positions."""
        terms = [self.terms[k] for k in kept]
        return self._solved(self.sample, terms, self.basis[kept], self.gram[kept][:, kept])

    @classmethod
    def _solved(cls, sample: Sample, terms: list[Term], basis: Array, gram: Array) -> Fit:
        coefficients = np.linalg.solve(gram, basis @ sample.y)
        return cls(sample, terms, basis, gram, coefficients, sample.y - coefficients @ basis)

    @property
    def error(self) -> float:
        """The squared error, held above what rounding leaves of an exact fit."""
        return max(float(self.residual @ self.residual), 1e-8 * len(self.residual))

    @property
    def merit(self) -> float:
        """An information criterion: twice the log-likelihood, less the terms' prices."""
        return float(
            -len(self.residual) * np.log(self.error) - self.sample.prices(self.terms).sum()
        )
