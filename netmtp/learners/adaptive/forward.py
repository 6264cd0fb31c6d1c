"""Forward selection of terms."""

import numpy as np
from scipy import sparse

from netmtp.data import Array, divide
from netmtp.learners.adaptive.terms import (
    FEWEST_ROWS,
    LINE,
    PRODUCT_PRICE,
    Factor,
    Term,
    evaluate,
    prices,
    spare_rows,
)

_KNOTS = 24
_SHORTLIST = 6
_MOST_PARENTS = 12
_PATIENCE = 2
"""These bound the search, for speed: knots a column, terms tried, factors, and idle steps."""


class Bins:
    """Gives a vector's products with every step and hinge, from one pass over binned rows."""

    def __init__(self, X: Array) -> None:
        n, p = X.shape
        ranks = np.linspace(0, n - 1, _KNOTS + 1).astype(int)[:-1]
        self.knots = np.sort(X, axis=0)[ranks].T
        # Bin b of a column holds the values above knot b, up to the next knot.
        bins = np.array([np.searchsorted(self.knots[j], X[:, j]) - 1 for j in range(p)]).T
        inside = bins >= 0
        where = (bins + _KNOTS * np.arange(p))[inside], np.nonzero(inside)[0]
        self._powers = [
            sparse.csc_array((X[inside] ** power, where), (p * _KNOTS, n)) for power in range(3)
        ]

    def above(self, values: Array, power: int = 0) -> Array:
        """Sums of ``values * x**power`` over the rows above each knot: (column, knot, value)."""
        sums = (self._powers[power] @ values).reshape(len(self.knots), _KNOTS, -1)
        return np.asarray(sums[:, ::-1].cumsum(axis=1)[:, ::-1])

    def products(self, values: Array) -> Array:
        """Sums of `values` times each step and hinge: (shape, column, knot, value)."""
        steps = self.above(values)
        return np.stack([steps, self.above(values, 1) - self.knots[..., None] * steps])

    def squares(self, values: Array) -> Array:
        """The same sums, of squares."""
        ones, xs, squares = (self.above(values**2, power) for power in range(3))
        knots = self.knots[..., None]
        return np.stack([ones, squares - 2 * knots * xs + knots**2 * ones])


class Forward:
    """Adds terms while they earn their price.

    A candidate is a parent (1, or a chosen factor) times another factor. Each round screens all
    candidates from binned sums, and ranks a shortlist exactly.
    """

    def __init__(self, X: Array, y: Array, bins: Bins, terms: list[Term], max_terms: int) -> None:
        self.X, self.bins, self.terms, self.max_terms = X, bins, list(terms), max_terms
        self._directions = np.empty((len(y), max(max_terms + 1, len(terms))), order="F")
        self._directions[:, : len(terms)] = np.linalg.qr(evaluate(terms, X))[0]
        self.residual = y - self.span @ (self.span.T @ y)
        self.parents: list[Term] = []
        self.parent_values = np.empty((len(y), 0))
        self.unexplained = np.empty((2, X.shape[1], _KNOTS, 0))
        for parent in [(), *((factor,) for term in terms for factor in term)]:
            self._adopt(parent)
        self.products = bins.products(self.parent_values * self.residual[:, None])

    @property
    def span(self) -> Array:
        """An orthonormal basis of the chosen terms."""
        return self._directions[:, : len(self.terms)]

    def _adopt(self, parent: Term) -> bool:
        """Let a parent bear products, noting how much of each is still unexplained."""
        if parent in self.parents or len(self.parents) >= _MOST_PARENTS:
            return False
        values = evaluate([parent], self.X)
        size = self.bins.squares(values)
        left = size - (self.bins.products(values * self.span) ** 2).sum(axis=-1, keepdims=True)
        rows = self.bins.above(1.0 * (values != 0))
        allowed = np.stack([rows >= FEWEST_ROWS, rows >= 4 * FEWEST_ROWS])
        allowed[:, [factor.column for factor in parent]] = False
        left = np.where(allowed, left + 1e-7 * size + 1e-9, np.inf)
        self.parents.append(parent)
        self.parent_values = np.vstack([self.parent_values.T, values.T]).T
        self.parent_sizes = self.parent_values.T**2 @ self.parent_values**2
        self.unexplained = np.concatenate([self.unexplained, left], axis=-1)
        return True

    def run(self) -> list[Term]:
        """The terms, once no more are worth adding."""
        n, idle = len(self.X), 0
        while len(self.terms) <= self.max_terms and idle < _PATIENCE:
            error = self.residual @ self.residual
            if error < 1e-10 * n:
                break
            shortlist = [(), *dict.fromkeys(self._screened(error) + self._recombined(error))]
            values = evaluate(shortlist, self.X)
            fresh = values - self.span @ (self.span.T @ values)
            sizes = np.einsum("ij,ij->j", fresh, fresh)
            sizes[sizes < 1e-7 * np.einsum("ij,ij->j", values, values)] = 0
            sizes[np.count_nonzero(values, axis=0) < FEWEST_ROWS] = 0
            if not sizes.any():
                break
            share = divide((self.residual @ fresh) ** 2, sizes * error)
            evidence = -spare_rows(n, len(self.terms)) * np.log(np.maximum(1 - share, 1e-12))
            merit = evidence - prices(shortlist, self.X)
            best = int(np.argmax(np.where(sizes > 0, merit.round(5), -np.inf)))
            idle = idle + 1 if merit[best] < 0 else 0
            self._add(shortlist[best], fresh[:, best] / np.sqrt(sizes[best]))
        return self.terms

    def _add(self, term: Term, direction: Array) -> None:
        slope = direction @ self.residual
        self.residual = self.residual - slope * direction
        self._directions[:, len(self.terms)] = direction
        self.terms.append(term)
        along = self.bins.products(self.parent_values * direction[:, None])
        self.unexplained -= along**2
        self.products -= slope * along
        for factor in term:
            if self._adopt((factor,)):
                new = self.bins.products(self.parent_values[:, -1] * self.residual)
                self.products = np.concatenate([self.products, new], axis=-1)

    def _screened(self, error: float) -> list[Term]:
        """The best steps and hinges at the bins' knots, and the lines in their columns."""
        gains = (self.products**2 / np.maximum(self.unexplained, 1e-9) / error).round(9)
        knots, best = gains.argmax(axis=2), gains.max(axis=2)
        priced = best - PRODUCT_PRICE / len(self.X) * (np.arange(len(self.parents)) > 0)
        found: list[Term] = []
        ranked = np.argsort(-priced, axis=None, kind="stable")[:_SHORTLIST]
        for shape, column, parent in np.transpose(np.unravel_index(ranked, best.shape)).tolist():
            at = shape, column, parent
            if best[at] > 0:
                knotted = Factor(shape, column, float(self.bins.knots[column, knots[at]]))
                found += [(*self.parents[parent], f) for f in (Factor(LINE, column), knotted)]
        return found

    def _recombined(self, error: float) -> list[Term]:
        """The best products of two parents, whose sharpened knots the bins do not offer."""
        values = self.parent_values
        moments = values.T @ (values * self.residual[:, None])
        gains = np.triu(divide(moments**2, error * self.parent_sizes), 1).round(9)
        best = np.argsort(-gains, axis=None, kind="stable")[: _SHORTLIST // 2]
        pairs = zip(*np.unravel_index(best, gains.shape), strict=True)
        terms = [self.parents[i] + self.parents[j] for i, j in pairs if gains[i, j] > 0]
        return [term for term in terms if len({f.column for f in term}) == len(term)]
