"""Finding a smooth field in a regression's errors, by restricted likelihood."""

import attrs
import numpy as np

from netmtp.core.dependence.fields import PERSISTENCES, STRENGTHS, Field, Map
from netmtp.data import Array
from netmtp.targeting.penalised import PenalisedFit
from netmtp.targeting.terms import Terms

_FEWEST_LINKED = 10
"""Fewer units cannot show a field."""
_EVIDENCE = 2.0
"""The log-likelihood that a field must gain: one for each of its parameters, as in AIC."""
_SHORTER = 0.3
"""The log-likelihood that each longer walk must gain, so that ties go to the shortest."""

_COARSE, _FINE = 20, 2
"""Steps through `STRENGTHS`: first over all of them, and then about the best."""


def find_field(where: Map, terms: Terms, response: Array) -> Field | None:
    """The field in the errors of a response, if there is evidence of one.

    The search starts from the response itself, which is a held-out residual: the terms, fitted
    without a field, can soak one up.
    """
    if where.linked.sum() < _FEWEST_LINKED:
        return None
    columns, residuals = np.column_stack([terms.values, response]), response
    for first in (True, False):
        surroundings = where.surroundings(residuals)
        heights = where.likelihoods(residuals, surroundings)
        if first and heights.max() < _EVIDENCE / 2:
            return None
        heights -= _SHORTER * np.arange(len(heights))[:, None]
        row, start = map(int, np.unravel_index(heights.argmax(), heights.shape))
        left = (residuals - STRENGTHS[start] * surroundings[row])[where.linked].var()
        field = Field(where, 0.0, PERSISTENCES[row], min(left / (residuals.var() or 1), 1))
        profile = _Profile.of(field, columns, where.log_determinants[row])
        best, fit = profile.highest(terms, start)
        residuals = columns @ np.r_[-fit.coefficients, 1]
    top = profile.height(best, fit)
    if top - profile.height(0, fit) < _EVIDENCE:
        return None
    # A broad field's strength is hard to pin down, and any of it that is left may confound. So
    # take the strongest that the data allow: the broader the field, the wider that allowance.
    lowest = top - _EVIDENCE * field.persistence
    while best + _FINE < len(STRENGTHS) and profile.height(best + _FINE, fit) > lowest:
        best += _FINE
    return attrs.evolve(field, strength=STRENGTHS[best])


@attrs.frozen(eq=False)
class _Profile:
    """The likelihood of each strength. The filtered cross-products are a quadratic in it."""

    products: tuple[Array, Array, Array]
    log_determinants: Array
    n: int

    @classmethod
    def of(cls, field: Field, columns: Array, log_determinants: Array) -> "_Profile":
        own, near = field.scaled(columns), field.map.around(columns, field.persistence)
        cross = own.T @ near
        return cls((own.T @ own, cross + cross.T, near.T @ near), log_determinants, len(own))

    def gram(self, index: int) -> Array:
        own, cross, near = self.products
        return np.asarray(own - STRENGTHS[index] * cross + STRENGTHS[index] ** 2 * near)

    def height(self, index: int, fit: PenalisedFit) -> float:
        return fit.evidence(self.gram(index), self.n) + float(self.log_determinants[index])

    def highest(self, terms: Terms, start: int) -> tuple[int, PenalisedFit]:
        """The best strength and penalties, found in turn."""
        best, every = start, np.arange(len(STRENGTHS))
        for _ in range(2):
            fit = PenalisedFit.tuned(self.gram(best), self.n, terms.groups, terms.priors)
            for width, step in ((len(every), _COARSE), (_COARSE, _FINE)):
                tried = every[::step][np.abs(every[::step] - best) <= width]
                best = int(tried[np.argmax([self.height(index, fit) for index in tried])])
        return best, fit
