"""Finding a smooth field in a regression's errors, by restricted likelihood."""

from functools import lru_cache, partial

import attrs
import numpy as np

from netmtp.core.dependence.fields import PERSISTENCES, STRENGTHS, Field, Map
from netmtp.data import Array
from netmtp.numerics.penalised import LOOSE, PenalisedFit
from netmtp.numerics.tall import Columns
from netmtp.targeting.terms import Terms
from netmtp.tuning import TUNING

_FEWEST_LINKED = 10
"""Fewer units cannot show a field."""
_EVIDENCE = 2.0
"""The log-likelihood that a field must gain: one for each of its parameters, as in AIC."""
_MANY, _SLIGHT = 10_000, 0.05
"""Among so many units, chance can show a field this weak. Its filter would do next to nothing."""

_COARSE, _FINE = 20, 2
"""Steps through `STRENGTHS`: first over all of them, and then about the best."""


def with_model(terms: Terms, model: Array) -> Terms:
    """The terms, and last the outcome model's predictions."""
    return terms.beside(Terms.of([(model[:, None], LOOSE)]))


def find_field(
    where: Map, terms: Terms, model: Array, response: Array
) -> tuple[Field, Terms] | None:
    """The field in the errors of a response, if there is evidence of one, and the filtered terms.

    The search starts from the response itself, which is a held-out residual: the terms, fitted
    without a field, can soak one up.
    """
    if where.linked.sum() < _FEWEST_LINKED:
        return None
    last, fitted = np.column_stack([model, response]), with_model(terms, model)
    columns, residuals = terms.values.beside(last), response

    @lru_cache(maxsize=1)  # The second round mostly keeps the first one's persistence.
    def near(persistence: float) -> tuple[Terms, Array]:
        around = partial(where.around, persistence=persistence)
        return terms.map(around), around(last)

    for first in (True, False):
        field, row, start, evidence = _guess(where, residuals)
        slight = len(response) >= _MANY and STRENGTHS[start] < _SLIGHT
        if first and (slight or evidence < _EVIDENCE / 2):
            return None
        profile = _Profile.of(field, columns, *near(field.persistence), where.log_determinants[row])
        best, fit = profile.highest(fitted, start)
        residuals = columns.times(np.r_[-fit.coefficients, 1])
    top = profile.height(best, fit)
    if top - profile.height(0, fit) < _EVIDENCE:
        return None
    # A broad field's strength is hard to pin down, and any of it that is left may confound. So
    # take the strongest that the data allow: the broader the field, the wider that allowance.
    lowest = top - _EVIDENCE * field.persistence
    while best + _FINE < len(STRENGTHS) and profile.height(best + _FINE, fit) > lowest:
        best += _FINE
    field = attrs.evolve(field, strength=STRENGTHS[best])
    blocks = map(field.without, terms.values.blocks, near(field.persistence)[0].values.blocks)
    return field, attrs.evolve(terms, values=Columns(tuple(blocks)))


def _guess(where: Map, residuals: Array) -> tuple[Field, int, int, float]:
    """The likeliest field, as yet without strength; its place on the grid; and the evidence."""
    surroundings = where.surroundings(residuals)
    heights = where.likelihoods(residuals, surroundings)
    charged = heights - TUNING.shorter_walk * np.arange(len(heights))[:, None]
    row, start = map(int, np.unravel_index(charged.argmax(), heights.shape))
    left = (residuals - STRENGTHS[start] * surroundings[row])[where.linked].var()
    field = Field(where, 0.0, PERSISTENCES[row], min(left / (residuals.var() or 1), 1))
    return field, row, start, float(heights.max())


@attrs.frozen(eq=False)
class _Profile:
    """The likelihood of each strength. The filtered cross-products are a quadratic in it."""

    products: Array
    log_determinants: Array
    n: int

    @classmethod
    def of(
        cls, field: Field, columns: Columns, near: Terms, last: Array, log_determinants: Array
    ) -> "_Profile":
        both = columns.beside(*near.values.blocks, last)
        size, islands, gram = len(near.groups) + last.shape[1], ~field.map.linked, both.gram()
        own, cross = gram[:size, :size], gram[:size, size:]
        if islands.any():
            own = own - (1 - field.noise_share) * columns.map(lambda v: v[islands]).gram()
        products = np.array([own, -cross - cross.T, gram[size:, size:]])
        return cls(products, log_determinants, len(columns))

    def gram(self, index: Array | int) -> Array:
        return np.tensordot(STRENGTHS[index, None] ** np.arange(3), self.products, 1)

    def heights(self, indices: Array, fit: PenalisedFit) -> Array:
        return np.asarray(fit.evidence(self.gram(indices), self.n) + self.log_determinants[indices])

    def height(self, index: int, fit: PenalisedFit) -> float:
        return float(self.heights(np.array([index]), fit)[0])

    def highest(self, terms: Terms, start: int) -> tuple[int, PenalisedFit]:
        """The best strength and penalties, found in turn."""
        best, every = start, np.arange(len(STRENGTHS))
        for _ in range(2):
            fit = PenalisedFit.tuned(self.gram(best), self.n, terms.groups, terms.priors)
            for width, step in ((len(every), _COARSE), (_COARSE, _FINE)):
                tried = every[::step][np.abs(every[::step] - best) <= width]
                best = int(tried[self.heights(tried, fit).argmax()])
        return best, fit
