"""A vector's products with every step and hinge, from one pass over binned rows."""

import numpy as np
from scipy import sparse

from netmtp.data import Array
from netmtp.learners.adaptive.sample import Sample

_KNOTS = 24
"""For each column."""
_SUM_FROM_EACH = np.triu(np.ones((_KNOTS, _KNOTS)))


class Bins:
    """A sample's rows, binned between each column's knots."""

    def __init__(self, sample: Sample) -> None:
        X, (n, p) = sample.X, sample.X.shape
        self.knots = sample.ordered[:, np.linspace(0, n - 1, _KNOTS + 1).astype(int)[:-1]]
        # Bin b of a column holds the values above knot b, up to the next knot.
        bins = np.column_stack([self.knots[j].searchsorted(X[:, j]) - 1 for j in range(p)])
        inside = bins >= 0
        values, starts = X[inside], np.r_[0, inside.sum(axis=1).cumsum()].astype(np.int32)
        where = (bins + _KNOTS * np.arange(p))[inside].astype(np.int32)
        self._powers = [
            sparse.csc_array((values**power, where, starts), (p * _KNOTS, n)) for power in range(3)
        ]

    def above(self, columns: Array, power: int = 0) -> Array:
        """Sums of ``columns * x**power`` over the rows above each knot: (column, knot, value)."""
        sums = (self._powers[power] @ columns).reshape(len(self.knots), _KNOTS, -1)
        return np.asarray(_SUM_FROM_EACH @ sums)

    def products(self, rows: Array) -> Array:
        """Each row's product with each step and hinge: (shape, column, knot, row)."""
        columns = np.ascontiguousarray(rows.T)
        steps = self.above(columns)
        return np.array([steps, self.above(columns, 1) - self.knots[..., None] * steps])

    def squares(self, rows: Array) -> tuple[Array, Array]:
        """The same for the rows' squares; and for those with the squared steps and hinges."""
        columns, knots = np.square(rows.T, order="C"), self.knots[..., None]
        ones, xs, squares = (self.above(columns, power) for power in range(3))
        hinges = xs - knots * ones
        return np.array([ones, hinges]), np.array([ones, squares - knots * (xs + hinges)])
