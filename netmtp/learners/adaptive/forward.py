"""Forward selection of terms."""

import numpy as np

from netmtp.data import Array, divide
from netmtp.learners.adaptive.bins import KNOTS, Bins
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

_SHORTLIST = 6
_MOST_PARENTS = 12
_PATIENCE = 2
"""These bound the search, for speed: terms tried, factors, and idle steps."""


class _Candidate:
    """A term on the shortlist. Most stay there for several rounds, so its sums are kept."""

    def __init__(self, term: Term, X: Array) -> None:
        self.values, self.along = evaluate([term], X)[:, 0], np.empty(0)
        self._size = self.values @ self.values * (np.count_nonzero(self.values) >= FEWEST_ROWS)

    def unexplained(self, span: Array) -> float:
        """Its sum of squares outside an orthonormal basis that only grows; 0 if it is no use."""
        self.along = np.concatenate([self.along, self.values @ span[:, len(self.along) :]])
        left = self._size - self.along @ self.along
        return float(left) if left >= 1e-7 * self._size else 0.0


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
        self.unexplained = np.empty((2, X.shape[1], KNOTS, 0))
        for parent in [(), *((factor,) for term in terms for factor in term)]:
            self._adopt(parent)
        self.products = bins.products(self.parent_values, self.residual)
        self._tried: dict[Term, _Candidate] = {}

    @property
    def span(self) -> Array:
        """An orthonormal basis of the chosen terms."""
        return self._directions[:, : len(self.terms)]

    def _adopt(self, parent: Term) -> bool:
        """Let a parent bear products, noting how much of each is still unexplained."""
        if parent in self.parents or len(self.parents) >= _MOST_PARENTS:
            return False
        values = evaluate([parent], self.X)[:, 0]
        size = self.bins.squares(values)
        left = size - (self.bins.products(self.span, values) ** 2).sum(axis=-1, keepdims=True)
        rows = self.bins.above(1.0 * (values != 0))
        allowed = np.stack([rows >= FEWEST_ROWS, rows >= 4 * FEWEST_ROWS])
        allowed[:, [factor.column for factor in parent]] = False
        left = np.where(allowed, left + 1e-7 * size + 1e-9, np.inf)
        self.parents.append(parent)
        self.parent_values = np.column_stack([self.parent_values, values])
        squares = np.square(self.parent_values)
        self.parent_sizes = squares.T @ squares
        self.unexplained = np.concatenate([self.unexplained, left], axis=-1)
        return True

    def run(self) -> list[Term]:
        """The terms, once no more are worth adding."""
        n, idle = len(self.X), 0
        while len(self.terms) <= self.max_terms and idle < _PATIENCE:
            error = self.residual @ self.residual
            if error < 1e-10 * n:
                break
            shortlist = list(dict.fromkeys(self._screened(error) + self._recombined(error)))
            self._tried = {t: self._tried.get(t) or _Candidate(t, self.X) for t in shortlist}
            tried, span = list(self._tried.values()), self.span
            sizes = np.array([each.unexplained(span) for each in tried])
            if not sizes.any():
                break
            moments = np.array([self.residual @ each.values for each in tried])
            share = divide(moments**2, sizes * error)
            evidence = -spare_rows(n, len(self.terms)) * np.log(np.maximum(1 - share, 1e-12))
            merit = evidence - prices(shortlist, self.X)
            best = int(np.argmax(np.where(sizes > 0, merit.round(5), -np.inf)))
            idle = idle + 1 if merit[best] < 0 else 0
            fresh = tried[best].values - span @ tried[best].along
            self._add(shortlist[best], fresh / np.sqrt(fresh @ fresh))
        return self.terms

    def _add(self, term: Term, direction: Array) -> None:
        slope = direction @ self.residual
        self.residual = self.residual - slope * direction
        self._directions[:, len(self.terms)] = direction
        self.terms.append(term)
        along = self.bins.products(self.parent_values, direction)
        self.unexplained -= along**2
        self.products -= slope * along
        for factor in term:
            if self._adopt((factor,)):
                new = self.bins.products(self.parent_values[:, -1:], self.residual)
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
