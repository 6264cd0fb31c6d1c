"""The terms of an adaptive regression, and what each must earn."""

from typing import NamedTuple, TypeAlias

import numpy as np

from netmtp.data import Array

STEP, HINGE, LINE = range(3)
FEWEST_ROWS = 5
"""A step or product must rest on this many rows."""
PRODUCT_PRICE = 4.0


class Factor(NamedTuple):
    """A step, hinge or line in one column."""

    shape: int
    column: int
    knot: float = 0.0

    def __call__(self, X: Array) -> Array:
        if self.shape == STEP:
            return np.asarray(X[:, self.column] > self.knot)
        over = X[:, self.column] - self.knot
        return np.asarray(over if self.shape == LINE else np.maximum(over, 0, out=over))


Term: TypeAlias = tuple[Factor, ...]
"""A product of up to two factors; the empty product is the intercept."""


def evaluate(terms: list[Term], X: Array) -> Array:
    """One column for each term."""
    basis = np.empty((len(X), len(terms)), order="F")
    for column, term in zip(basis.T, terms, strict=True):
        column[:] = term[0](X) if term else 1
        for factor in term[1:]:
            column *= factor(X)
    return basis


def spare_rows(n_rows: int, n_terms: int) -> float:
    """The rows left to judge a new term by. A term that was searched for uses up about three."""
    return max(n_rows - 3 * n_terms, 1)


def prices(terms: list[Term], X: Array) -> Array:
    """What each term must gain in spare rows × log(error): more, the wider the search behind it."""
    n, p = X.shape
    knotted = np.array([bool(term) and term[-1].shape != LINE for term in terms])
    product = np.array([len(term) > 1 for term in terms])
    return np.asarray(1 + np.log(p) + 0.6 * np.log(n) * knotted + PRODUCT_PRICE * product)
