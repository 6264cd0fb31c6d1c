"""A vector's products with every step and hinge, from one pass over binned rows."""

import numpy as np
from scipy import sparse

from netmtp.data import Array

KNOTS = 24
"""For each column."""


class Bins:
    """The rows of `X`, binned between each column's knots. `orders` sorts each column."""

    def __init__(self, X: Array) -> None:
        n, p = X.shape
        self.orders = np.argsort(X, axis=0, kind="stable")
        ranks = np.linspace(0, n - 1, KNOTS + 1).astype(int)[:-1]
        self.knots = np.take_along_axis(X, self.orders[ranks], axis=0).T
        # Bin b of a column holds the values above knot b, up to the next knot.
        bins = np.column_stack([np.searchsorted(self.knots[j], X[:, j]) - 1 for j in range(p)])
        inside = bins >= 0
        values, starts = X[inside], np.r_[0, inside.sum(axis=1).cumsum()].astype(np.int32)
        where = (bins + KNOTS * np.arange(p))[inside].astype(np.int32)
        self._powers = [
            sparse.csc_array((values**power, where, starts), (p * KNOTS, n)) for power in range(3)
        ]

    def above(self, values: Array, power: int = 0) -> Array:
        """Sums of ``values * x**power`` over the rows above each knot: (column, knot, value)."""
        sums = (self._powers[power] @ values).reshape(len(self.knots), KNOTS, -1)
        return np.asarray(sums[:, ::-1].cumsum(axis=1)[:, ::-1])

    def products(self, columns: Array, by: Array) -> Array:
        """Sums of ``columns * by`` times each step and hinge: (shape, column, knot, value)."""
        values = np.multiply(columns, by[:, None], order="C")
        steps = self.above(values)
        return np.stack([steps, self.above(values, 1) - self.knots[..., None] * steps])

    def squares(self, values: Array) -> Array:
        """The same sums, of a vector's squares."""
        squared = np.square(values)
        ones, xs, squares = (self.above(squared, power) for power in range(3))
        knots = self.knots[..., None]
        return np.stack([ones, squares - 2 * knots * xs + knots**2 * ones])
