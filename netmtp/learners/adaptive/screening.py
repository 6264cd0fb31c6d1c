"""A shortlist of new terms, from binned sums of the residuals."""

import numpy as np

from netmtp.data import Array, divide
from netmtp.learners.adaptive.bins import Bins
from netmtp.learners.adaptive.sample import PRODUCT_PRICE, Fit, Sample
from netmtp.learners.adaptive.terms import FEWEST_ROWS, LINE, Factor, Term

_MOST_PARENTS, _KNOTTED, _PAIRS = 10, 16, 12
"""These bound the search, for speed: the parents, and the shortlist's two parts."""


class Screen:
    """Ranks candidates roughly, by the squared error that each would remove.

    A candidate is a parent (1, or a factor of a chosen term) times a step, hinge or line. Parents
    are centred, so that a product counts for what it adds to its two factors.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample, self.bins = sample, Bins(sample)
        self._sizes: dict[Term, Array] = {}

    def shortlist(self, fit: Fit, tried: list[Term]) -> list[Term]:
        """Terms that may improve a fit. The factors of the terms last `tried` are parents too."""
        parents = list(dict.fromkeys([(), *((f,) for term in fit.terms + tried for f in term)]))
        values = self.sample.values(parents)
        values[1:] -= values[1:].mean(axis=1, keepdims=True)
        knotted = self._knotted(fit, parents[:_MOST_PARENTS], values[:_MOST_PARENTS])
        return list(dict.fromkeys(knotted + _paired(fit, parents, values)))

    def _knotted(self, fit: Fit, parents: list[Term], values: Array) -> list[Term]:
        """The best steps and hinges at the bins' knots, and the lines in their columns."""
        slopes = divide(values @ fit.residual, np.einsum("ij,ij->i", values, values))
        moments = self.bins.products(values * (fit.residual - slopes[:, None] * values))
        sizes = np.maximum(self._unexplained(fit, parents, values), 1e-9)
        gains = (moments**2 / sizes / fit.error).round(9)
        knots, best = gains.argmax(axis=2), gains.max(axis=2)
        priced = best - PRODUCT_PRICE / values.shape[1] * (np.arange(len(parents)) > 0)
        ranked = np.argsort(-priced, axis=None, kind="stable")[:_KNOTTED]
        found: list[Term] = []
        for shape, column, parent in np.transpose(np.unravel_index(ranked, best.shape)).tolist():
            at = shape, column, parent
            if best[at] > 0:
                knotted = Factor(shape, column, float(self.bins.knots[column, knots[at]]))
                found += [(*parents[parent], f) for f in (Factor(LINE, column), knotted)]
        return found

    def _unexplained(self, fit: Fit, parents: list[Term], values: Array) -> Array:
        """Each candidate's sum of squares outside its parent; a lone factor's, outside the fit."""
        if new := [k for k, parent in enumerate(parents) if parent not in self._sizes]:
            self._measure([parents[k] for k in new], values[new])
        sizes = np.stack([self._sizes[parent] for parent in parents], axis=-1)
        # The first direction is the intercept's, which is out already.
        directions = np.linalg.inv(np.linalg.cholesky(fit.gram))[1:] @ fit.basis
        if len(directions):
            sizes[..., 0] -= np.square(self.bins.products(directions)).sum(axis=-1)
        return sizes

    def _measure(self, parents: list[Term], values: Array) -> None:
        """Note the sums of squares of new parents' candidates: infinite for those not allowed."""
        along, whole = self.bins.squares(values)
        rows = self.bins.above(1.0 * (self.sample.values(parents).T != 0))
        allowed = np.array([rows >= FEWEST_ROWS, rows >= 4 * FEWEST_ROWS])
        left = whole * (1 + 1e-7) + 1e-9 - divide(along**2, np.einsum("ij,ij->i", values, values))
        for k, parent in enumerate(parents):
            allowed[:, [factor.column for factor in parent], :, k] = False
            self._sizes[parent] = np.where(allowed[..., k], left[..., k], np.inf)


def _paired(fit: Fit, parents: list[Term], values: Array) -> list[Term]:
    """The best products of two parents, whose well-placed steps the bins do not offer."""
    moments, squares = values @ (values * fit.residual).T, np.square(values)
    gains = np.triu(divide(moments**2, fit.error * (squares @ squares.T)), 1).round(9)
    best = np.argsort(-gains, axis=None, kind="stable")[:_PAIRS]
    pairs = zip(*np.unravel_index(best, gains.shape), strict=True)
    terms = [parents[i] + parents[j] for i, j in pairs if gains[i, j] > 0]
    return [term for term in terms if len({f.column for f in term}) == len(term)]
