"""A model of each unit's effects, fitted to all the rows and once without each fold."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from netmtp.core import ExposureModel, Scenarios, Setting
from netmtp.data import Array, divide, standardise
from netmtp.numerics.penalised import LOOSE, PenalisedFit
from netmtp.numerics.tall import Columns
from netmtp.questions.benefits.effect_terms import EffectTerms
from netmtp.questions.benefits.predictions import Prediction
from netmtp.questions.benefits.switching import Switch
from netmtp.runtime import InputError
from netmtp.stages.prediction import as_observed
from netmtp.targeting.evaluation import Evaluation
from netmtp.targeting.regression import regression_on
from netmtp.targeting.terms import Terms, fixed_terms
from netmtp.workflow import Analysis

_BY_CHANCE = 2.5
"""Standard deviations."""


@attrs.frozen(eq=False, slots=False)
class EffectModel:
    """A ridge regression on `terms`, of what the outcome model leaves at the expected exposures.

    Attributes
    ----------
    weights
        How much a unit step in a row's terms moves the mean outcome.
    design, response, known
        The regression, with any smooth field and fixed effects filtered out; and its rows.
    filtered
        What makes further terms, with a value for every row, into columns of that regression.
    """

    analysis: Analysis
    terms: EffectTerms
    weights: Array
    design: Terms
    response: Array
    known: Array
    filtered: Callable[[Array], Array]

    @classmethod
    def of(cls, analysis: Analysis, switch: Switch) -> EffectModel:
        """With the senders' terms."""
        if analysis.fits[0].split.n_folds < 2:
            raise InputError(
                "A choice must be judged by errors that did not make it, so this question needs "
                "folds. Ask it of analysis.using(folds=5)."
            )
        features, terms, setting = analysis.features, EffectTerms(switch, True), _expected(analysis)
        model, seen = analysis.fits[0].assignment.model(features), setting.baseline
        where = Evaluation.of(Scenarios(setting.centre), seen.fitted, seen.noise)
        usual, width = terms.shapes(setting.centre), switch.before.shape[1]
        surprises = (features.senders.exposures - model.of_senders.centre)[:, :width]
        moving = list(terms.design(terms.shapes(features.exposures) - usual, surprises))
        controls = standardise(np.column_stack([usual, divide(seen.fitted, where.intercept)]))
        parts = [(where.fixed(values), prior) for values, prior in (*moving, (controls, LOOSE))]
        standing = Terms.of([*parts, *fixed_terms(setting, where)])
        place = analysis.workflow.targeting.allows_for_place
        fit = regression_on(setting, place, where, standing, sum(v.shape[1] for v, _ in moving))
        weights = where.intercept * features.shares / features.shares.sum()
        weigher = seen.noise.weigher(seen.known)
        rest = fit.terms, fit.response, seen.known, lambda v: fit.filter(weigher(where.fixed(v)))
        return cls(analysis, terms, weights, *rest)

    def without_senders(self) -> EffectModel:
        """The model in which others' exposures act through the study's summaries alone."""
        kept = np.delete(np.arange(len(self.design.groups)), self.senders_terms)
        values = Columns.of([np.vstack([rows[:, kept] for rows in self.design.values.rows()])])
        design = attrs.evolve(self.design, values=values, groups=self.design.groups[kept])
        return attrs.evolve(self, terms=EffectTerms(self.terms.switch, False), design=design)

    @property
    def exposure(self) -> ExposureModel:
        """The model of the exposure."""
        return self.analysis.fits[0].assignment.model(self.analysis.features)

    @cached_property
    def foreseen(self) -> Switch:
        """The switch, as far as the covariates foretell it."""
        switch = self.terms.switch
        return switch.from_expected(self.exposure.of_senders.centre[:, : switch.before.shape[1]])

    @property
    def senders_terms(self) -> range:
        """Their positions."""
        count = len(self.terms.senders_totals(self.terms.switch.before, self.weights))
        return range(self.terms.size, self.terms.size + count)

    @cached_property
    def whole(self) -> Prediction:
        """The fit to all the rows."""
        return self._prediction(self.fits[-1])

    @cached_property
    def held_out(self) -> list[Prediction]:
        """The fit without each fold."""
        return [self._prediction(fit) for fit in self.fits[:-1]]

    def doubt(self, usual: Array) -> Callable[[Array], Array]:
        """How wrong a row's prediction may be, where its summaries are far from some `usual` ones.

        It is 0 as far as chance takes them. Beyond that it grows at twice the size that noise alone
        gives the slopes.
        """
        which = [route.column for route in self.terms.switch.routes]
        precision = self.exposure.precision
        scales, centre = np.sqrt(precision[:, which]), usual[:, which]
        rate = 2 * self.size * np.sqrt(self.fits[-1].noise * self.terms.size / len(self.response))

        def at(columns: Array) -> Array:
            beyond = np.abs(columns[:, which] - centre) * scales - _BY_CHANCE
            return np.asarray(rate * np.maximum(beyond, 0).sum(axis=1))

        return at

    def totals(self, sent: Array, lines_only: bool = False) -> Array:
        """The terms' parts in the mean outcome, when the senders have these columns."""
        terms, columns = self.terms, self.terms.columns(sent)
        shapes = terms.shapes(columns)
        shapes[:, columns.shape[1] :] *= not lines_only
        own = terms.totals(shapes, self.weights)
        return np.concatenate([own, terms.senders_totals(sent, self.weights)])

    def _prediction(self, fit: PenalisedFit) -> Prediction:
        slopes = self.terms.slopes(self.size * fit.coefficients)
        return Prediction(self.terms, self.terms.switch, self.weights, *slopes)

    @cached_property
    def size(self) -> float:
        """That of the response, which the `grams` and the `fits` are scaled by."""
        return float(self.response.std()) or 1.0

    @cached_property
    def folds(self) -> list[Array]:
        """Each one's rows of the regression."""
        return [np.flatnonzero(self.fold[self.known] == k) for k in range(self.fold.max() + 1)]

    @cached_property
    def fold(self) -> Array:
        """Each row's. One whose fold has no outcomes joins another."""
        fold = self.analysis.fits[0].split.fold
        seen = np.unique(fold[self.known])
        return np.asarray(np.searchsorted(seen, fold) % len(seen))

    @cached_property
    def grams(self) -> Array:
        """Each fold's cross-products of the terms and, last, the response."""
        both = self.design.values.beside(self.response[:, None] / self.size)
        return np.array([both.take(rows).gram() for rows in self.folds])

    @cached_property
    def fits(self) -> list[PenalisedFit]:
        """Without each fold, and last without none."""
        total, n, design = self.grams.sum(axis=0), len(self.response), self.design
        left_out = [*zip(self.grams, map(len, self.folds), strict=True), (0, 0)]
        return [
            PenalisedFit.tuned(total - g, n - m, design.groups, design.priors) for g, m in left_out
        ]

    @cached_property
    def errors(self) -> list[Array]:
        """Each fold's, from the fit without it."""
        return [
            self.response[rows] - self.size * self.design.values.take(rows).times(fit.coefficients)
            for rows, fit in zip(self.folds, self.fits, strict=False)
        ]


def _expected(analysis: Analysis) -> Setting:
    """The first split's setting, with the outcome model taken at the expected exposures."""
    features, fits = analysis.features, analysis.fits[0]
    setting = as_observed(features, fits)
    predicted = fits.outcome.predict(Scenarios(setting.centre)).shifted
    fitted = fits.response_in(features).expected(predicted)
    outcome = np.where(setting.baseline.known, setting.baseline.outcome, fitted)
    return attrs.evolve(
        setting, baseline=attrs.evolve(setting.baseline, fitted=fitted, outcome=outcome)
    )
