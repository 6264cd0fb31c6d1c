"""A model of each unit's effects, and honest estimates of what was chosen by it.

The model is fitted once without each fold. A total that those fits chose is then estimated by
their own prediction, plus a correction from the errors of the fold that each of them never saw.
That is debiased machine learning (Chernozhukov, Newey and Singh, 2022), whose weights balance the
model's terms.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import stdtr

from netmtp.core import Scenarios, Setting
from netmtp.data import Array, divide, standardise
from netmtp.numerics.penalised import FREE, LOOSE, PenalisedFit
from netmtp.numerics.tall import Columns
from netmtp.questions.benefits.effect_terms import EffectTerms
from netmtp.questions.benefits.predictions import Prediction
from netmtp.questions.benefits.switching import Switch
from netmtp.runtime import InputError
from netmtp.stages.prediction import as_observed
from netmtp.targeting.evaluation import Evaluation
from netmtp.targeting.regression import regression_on
from netmtp.targeting.terms import Terms, fixed_terms
from netmtp.variances.base import Covariance
from netmtp.workflow import Analysis

_LOOSER = 16
"""The weights' penalties are so many times less than the model's, whose bias they are to undo."""

_BY_CHANCE = 2.5
"""Standard deviations."""


class Judged(NamedTuple):
    """Some estimates, and their covariance."""

    values: Array
    covariance: Covariance

    def p_values(self) -> Array:
        """Each one's, for being 0."""
        sizes = divide(np.abs(self.values), np.sqrt(self.covariance.matrix.diagonal()))
        return np.asarray(2 * stdtr(self.covariance.dof, -sizes))


@attrs.frozen(eq=False, slots=False)
class EffectModel:
    """A ridge regression on `terms`, of what the outcome model leaves at the expected exposures.

    Attributes
    ----------
    weights
        How much a unit step in a row's terms moves the mean outcome.
    design, response, known
        The regression, with any smooth field and fixed effects filtered out; and its rows.
    """

    analysis: Analysis
    terms: EffectTerms
    weights: Array
    design: Terms
    response: Array
    known: Array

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
        return cls(analysis, terms, weights, fit.terms, fit.response, seen.known)

    def without_senders(self) -> EffectModel:
        """The model in which others' exposures act through the study's summaries alone."""
        kept = np.delete(np.arange(len(self.design.groups)), self._senders_terms)
        values = Columns.of([np.vstack([rows[:, kept] for rows in self.design.values.rows()])])
        design = attrs.evolve(self.design, values=values, groups=self.design.groups[kept])
        return attrs.evolve(self, terms=EffectTerms(self.terms.switch, False), design=design)

    def senders_p_value(self) -> float:
        """For the hypothesis that what is passed on does not depend on the sender's covariates."""
        if not (places := self._senders_terms):
            return 1.0
        each = np.eye(places.stop)[places]
        return float(min(len(places) * self.judged(list(each)).p_values().min(), 1))

    @property
    def _senders_terms(self) -> range:
        count = len(self.terms.senders_totals(self.terms.switch.before, self.weights))
        return range(self.terms.size, self.terms.size + count)

    @cached_property
    def whole(self) -> Prediction:
        """The fit to all the rows."""
        return self._prediction(self._fits[-1])

    @cached_property
    def held_out(self) -> list[Prediction]:
        """The fit without each fold."""
        return [self._prediction(fit) for fit in self._fits[:-1]]

    def doubt(self, usual: Array) -> Callable[[Array], Array]:
        """How wrong a row's prediction may be, where its summaries are far from some `usual` ones.

        It is 0 as far as chance takes them. Beyond that it grows at twice the size that noise alone
        gives the slopes.
        """
        which = [route.column for route in self.terms.switch.routes]
        precision = self.analysis.fits[0].assignment.model(self.analysis.features).precision
        scales, centre = np.sqrt(precision[:, which]), usual[:, which]
        rate = 2 * self._size * np.sqrt(self._fits[-1].noise * self.terms.size / len(self.response))

        def at(columns: Array) -> Array:
            beyond = np.abs(columns[:, which] - centre) * scales - _BY_CHANCE
            return np.asarray(rate * np.maximum(beyond, 0).sum(axis=1))

        return at

    def totals(self, sent: Array) -> Array:
        """The terms' parts in the mean outcome, when the senders have these columns."""
        terms = self.terms
        own = terms.totals(terms.shapes(terms.columns(sent)), self.weights)
        return np.concatenate([own, terms.senders_totals(sent, self.weights)])

    def estimates(self, wanted: Sequence[Array]) -> Array:
        """Those of some changes in the `totals`. One that was chosen has a row for each fold."""
        changes = self._by_fold(wanted)
        return np.asarray(np.einsum("qkp,kp->q", changes, self._debiased))

    def judged(self, wanted: Sequence[Array]) -> Judged:
        """The `estimates`, with a covariance by the analysis's variance."""
        changes, values = self._by_fold(wanted), self.design.values
        directions, n = changes @ self._inverse, len(self.known)
        scores = np.zeros((n, len(changes)))
        for k, rows in enumerate(self._folds):
            own = np.vstack([*values.take(rows).rows()]) @ directions[:, k].T
            scores[np.flatnonzero(self.known)[rows]] = n * own * self._errors[k][:, None]
        scores *= self._stretch(changes, directions)
        return Judged(
            self.estimates(wanted), self.analysis.covariance(scores - scores.mean(axis=0))
        )

    def _stretch(self, changes: Array, directions: Array) -> Array:
        """For the terms that are not balanced exactly, and for a choice that depends on the fold.

        Each fold's errors help to make the other folds' choices, which can double the variance.
        The jackknife of the weights tells how much of that is to be feared.
        """
        gram, count = self._grams.sum(axis=0)[:-1, :-1], len(self._folds)

        def size(rows: Array) -> Array:
            return np.asarray(((rows @ gram) * rows).sum(axis=2).mean(axis=1))

        noise = size(directions)
        widening = np.maximum(divide((changes * directions).sum(axis=2).mean(axis=1), noise), 1)
        unsteady = (count - 1) * size(directions - directions.mean(axis=1, keepdims=True))
        return np.asarray(np.sqrt(widening * (1 + np.minimum(divide(unsteady, noise), 1))))

    def _by_fold(self, wanted: Sequence[Array]) -> Array:
        found = np.zeros((len(wanted), len(self._folds), len(self.design.groups)))
        for own, change in zip(found, wanted, strict=True):
            own[:, : change.shape[-1]] = change
        return found

    def _prediction(self, fit: PenalisedFit) -> Prediction:
        return Prediction(
            self.terms, self.weights, *self.terms.slopes(self._size * fit.coefficients)
        )

    @cached_property
    def _size(self) -> float:
        return float(self.response.std()) or 1.0

    @cached_property
    def _folds(self) -> list[Array]:
        fold = self.analysis.fits[0].split.fold[self.known]
        return [np.flatnonzero(fold == k) for k in np.unique(fold)]

    @cached_property
    def _grams(self) -> Array:
        both = self.design.values.beside(self.response[:, None] / self._size)
        return np.array([both.take(rows).gram() for rows in self._folds])

    @cached_property
    def _fits(self) -> list[PenalisedFit]:
        """Without each fold, and last without none."""
        total, n, design = self._grams.sum(axis=0), len(self.response), self.design
        left_out = [*zip(self._grams, map(len, self._folds), strict=True), (0, 0)]
        return [
            PenalisedFit.tuned(total - g, n - m, design.groups, design.priors) for g, m in left_out
        ]

    @cached_property
    def _errors(self) -> list[Array]:
        return [
            self.response[rows] - self._size * self.design.values.take(rows).times(fit.coefficients)
            for rows, fit in zip(self._folds, self._fits, strict=False)
        ]

    @cached_property
    def _inverse(self) -> Array:
        least = FREE.spread**-2 + 1e-10 * len(self.response)
        penalties = np.maximum(self._fits[-1].penalties / _LOOSER, least)
        return np.linalg.inv(self._grams.sum(axis=0)[:-1, :-1] + np.diag(penalties))

    @cached_property
    def _debiased(self) -> Array:
        """Each fold's share of its fit's coefficients, plus what its own errors add to them."""
        found = []
        for rows, gram, fit in zip(self._folds, self._grams, self._fits, strict=False):
            unexplained = gram[:-1, -1] - gram[:-1, :-1] @ fit.coefficients
            found.append(
                len(rows) / len(self.response) * fit.coefficients + self._inverse @ unexplained
            )
        return np.asarray(self._size * np.array(found))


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
