"""The terms of an adaptive regression."""

from typing import NamedTuple, TypeAlias

import numpy as np

from netmtp.data import Array

STEP, HINGE, LINE = range(3)
FEWEST_ROWS = 5
"""A step or product must rest on this many rows."""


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


def rescaled(terms: list[Term], slopes: Array, offsets: Array) -> list[Term]:
    """The terms for columns in other units of measure. A line still passes through 0."""

    def moved(factor: Factor) -> Factor:
        knot = factor.knot * slopes[factor.column] + offsets[factor.column]
        return factor if factor.shape == LINE else Factor(factor.shape, factor.column, float(knot))

    return [tuple(map(moved, term)) for term in terms]


def distinct(terms: list[Term]) -> list[Term]:
    """The first of each set of terms that differ only slightly in their standardised knots."""
    found: dict[frozenset[tuple[int, int, int]], Term] = {}
    for term in terms:
        found.setdefault(frozenset((f.shape, f.column, round(8 * f.knot)) for f in term), term)
    return list(found.values())
