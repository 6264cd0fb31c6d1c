"""The regression behind the balancing weights: generalised least squares on a map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from netmtp.core import Setting
from netmtp.core.dependence.fields import Field
from netmtp.core.dependence.maps import maps
from netmtp.data import Array
from netmtp.families.noise import Noise
from netmtp.numerics.fixed_effects import Absorber
from netmtp.numerics.penalised import PenalisedFit
from netmtp.numerics.tall import Columns
from netmtp.targeting.evaluation import Evaluation
from netmtp.targeting.field_search import find_field, with_model
from netmtp.targeting.terms import Terms, fixed_terms, moving_terms

_MOST_LEVERAGE = 0.9
"""A unit that alone informs a term would otherwise have an unbounded left-out residual."""


@attrs.frozen(eq=False)
class Solution:
    """A fit, and the error of one linear function of its coefficients.

    Attributes
    ----------
    contrast
        The function's estimate is ``contrast @`` the filtered response.
    residual
        The filtered residuals, each as if its unit had been left out; a count's, standardised.
    widening
        How much larger the error is than noise alone makes it, because terms are not balanced
        exactly: the posterior standard deviation over the sampling one.
    direction
        The multiples of the terms that make up the contrast.
    """

    coefficients: Array
    contrast: Array
    residual: Array
    widening: float
    direction: Array


@attrs.frozen(eq=False)
class Regression:
    """The part of the regression that no policy changes, among the units with an outcome.

    Attributes
    ----------
    fields
        The smooth fields that were found in the errors.
    trust
        The coefficient of the outcome model: 1, unless the filter leaves mostly its noise.
    terms, model, response
        The terms, m and Y − trust × m, about the mean outcome; all over the noise, and filtered.
    noise, seen, standing
        The working model of the noise, the observed exposures, and the terms there.
    n_moving
        How many of the first terms are functions of the exposure columns.
    absorber
        What takes a panel's fixed effects out, before the fields.
    """

    fields: tuple[Field, ...]
    trust: float
    terms: Terms
    model: Array
    response: Array
    noise: Noise
    seen: Evaluation
    standing: Terms
    n_moving: int
    absorber: Absorber | None = None

    @classmethod
    def of(cls, setting: Setting, place: bool) -> Regression:
        """The regression for one split's models, fitted once."""
        kept, seen = setting.features.store("regressions"), setting.baseline
        key = place, *(hash(v.tobytes()) for v in (seen.outcome, seen.fitted, setting.centre))
        if key not in kept:
            kept[key] = fit_regression(setting, place)
        regression: Regression = kept[key]
        return regression

    def filter(self, values: Array, backwards: bool = False) -> Array:
        """Values with the fields taken out; or, `backwards`, that operation's transpose."""
        filters = [each for each in (self.absorber, *self.fields) if each is not None]
        for each in filters[:: -1 if backwards else 1]:
            values = each.filter(values, backwards)
        return values

    def solve(self, further: Terms, wanted: Array) -> Solution:
        """Fit it with further terms, not yet filtered, to estimate ``wanted @ coefficients``."""
        terms = self.terms.beside(further.map(self.filter))
        size = float(self.response.std()) or 1.0
        fit = _tuned(terms, self.response / size)
        return self._solution(fit, size, terms.values, self.response, wanted)

    def solve_apart(
        self, further: Terms, runs: Sequence[slice], wanted: Sequence[Array]
    ) -> Iterator[Solution]:
        """`solve` for each period's run of rows, as if the further terms were 0 outside it.

        The other rows enter only by their cross-products, so each solution is for its own rows, and
        its widening holds the noise of the others.
        """
        assert self.absorber is not None
        absorber, left = self.absorber.within_periods()
        further = further.map(attrs.evolve(self, absorber=absorber).filter)
        terms, standing = self.terms.beside(further), len(self.terms.groups)
        size = float(self.response.std()) or 1.0
        response = (self.response / size)[:, None]
        pooled, shared = self.terms.values.beside(response).gram(), np.r_[:standing, -1]
        for rows, total in zip(runs, wanted, strict=True):
            values, own = terms.values.take(rows), np.vstack([*further.values.take(rows).rows()])
            gram = values.beside(response[rows]).gram()
            gram[np.ix_(shared, shared)] = pooled
            gram[standing:-1, standing:-1] = (own.T * left[rows]) @ own
            fit = PenalisedFit.tuned(gram, len(response), terms.groups, terms.priors)
            absorbed = (1 - left[rows]) * (own @ fit.coefficients[standing:]) * size
            yield self._solution(
                fit, size, values, self.response[rows] + absorbed, total, left[rows]
            )

    def _solution(
        self,
        fit: PenalisedFit,
        size: float,
        terms: Columns,
        response: Array,
        wanted: Array,
        shares: Array | float = 1.0,
    ) -> Solution:
        """`shares` is the variance of each row's error, as a share of the regression's."""
        coefficients, direction = size * fit.coefficients, fit.inverse @ wanted
        contrast = terms.times(direction)
        levers = (np.einsum("ij,ij->i", rows @ fit.inverse, rows) for rows in terms.rows())
        leverage = np.minimum(np.concatenate(list(levers)), _MOST_LEVERAGE)
        residual = (response - terms.times(coefficients)) / self.noise.shrinkage(leverage)
        widening = np.sqrt(wanted @ fit.inverse @ wanted / (contrast @ (shares * contrast) or 1))
        return Solution(coefficients, contrast, residual, max(float(widening), 1.0), direction)


def _tuned(terms: Terms, response: Array) -> PenalisedFit:
    gram = terms.values.beside(response[:, None]).gram()
    return PenalisedFit.tuned(gram, len(response), terms.groups, terms.priors)


def _standing(setting: Setting, seen: Evaluation) -> tuple[Terms, int]:
    moving = moving_terms(setting, seen)
    count = sum(columns.shape[1] for columns, _ in moving)
    return Terms.of([*moving, *fixed_terms(setting, seen)]), count


def fit_regression(setting: Setting, place: bool, more: Terms | None = None) -> Regression:
    """The regression on the standing terms, and after them any `more`."""
    seen = Evaluation.observed(setting, setting.baseline.noise)
    return regression_on(setting, place, seen, *_standing(setting, seen), more)


def regression_on(
    setting: Setting,
    place: bool,
    seen: Evaluation,
    standing: Terms,
    n_moving: int,
    more: Terms | None = None,
) -> Regression:
    """The same, on any terms."""
    n, noise, timeline = setting.baseline, setting.baseline.noise, setting.features.timeline
    known = n.known
    response, model = (
        (values / noise.spread)[known]
        for values in (n.outcome - n.fitted, n.fitted - n.far - noise.level)
    )
    terms, absorber = (standing.beside(more) if more else standing).map(noise.weigher(known)), None
    if len(timeline.ends) > 1:
        intercept = seen.intercept / noise.spread
        absorber = Absorber.of(timeline.shocks, timeline.adjustment.unit_effects, known, intercept)
        response, model = absorber.filter(response), absorber.filter(model)
        terms = terms.map(absorber.filter)
    size = float(response.std()) or 1.0
    response, model, fields = response / size, model / size, []
    for each in setting.features.once(maps) if place else ():
        if found := find_field(each.among(known), terms, model, response):
            field, terms = found
            fields.append(field)
            response, model = field.filter(np.column_stack([response, model])).T
    # Any share of the model that is left out can confound, so only a filter is reason to shrink it.
    slope = _tuned(with_model(terms, model), response).coefficients[-1] if fields else 0
    trust = float(np.clip(1 + slope, 0, 1))
    response = size * (response + (1 - trust) * model)
    filtered = terms, size * model, response
    return Regression(tuple(fields), trust, *filtered, noise, seen, standing, n_moving, absorber)
