"""Honest estimates of what was chosen by a model of the effects.

Each fold is judged under the choice that was made without it: by that fit's own prediction, plus
a weighted sum of the fold's errors. That is debiased machine learning (Chernozhukov, Newey and
Singh, 2022). The weights balance the model's terms, and the choice's own, so that an effect which
the model has no term for is still counted.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.special import stdtr

from netmtp.data import Array, divide
from netmtp.numerics.penalised import FREE
from netmtp.questions.benefits.effect_model import EffectModel
from netmtp.questions.tables import figures_of
from netmtp.results import Interval, Result
from netmtp.variances.base import Covariance

_LOOSER = 16
"""The weights' penalties are so many times less than the model's, whose bias they are to undo."""

_NEW = 0.01
"""A choice's own term is balanced as far as more than this share of it is new to the model."""

_MOST_PRECISION = 10
"""Times the median. An exposure that was nearly certain would otherwise have a vast weight."""


class Move(NamedTuple):
    """What a choice does to the senders' own columns, and the part that covariates foretell.

    `emphasis` is how much each row's change counts. It may come by a row's `own` columns, or be
    `passed` along the routes.
    """

    sent: Array
    foreseen: Array
    emphasis: Array | float = 1.0
    own: bool = True
    passed: bool = True


@attrs.frozen(eq=False)
class Scored:
    """An estimate, and each row's part in its error."""

    value: float
    scores: Array

    def __add__(self, other: Scored) -> Scored:
        return Scored(self.value + other.value, self.scores + other.scores)

    def __sub__(self, other: Scored) -> Scored:
        return Scored(self.value - other.value, self.scores - other.scores)


@attrs.frozen(eq=False, slots=False)
class Judge:
    """Estimates changes in a model's totals."""

    model: EffectModel

    def scored(self, totals: Array, moves: Sequence[Move] = ()) -> Scored:
        """A change that was chosen has `totals` and a move for each fold."""
        model, (weights, errors) = self.model, np.zeros((2, len(self.model.response)))
        changes = np.zeros((len(model.folds), len(model.design.groups)))
        changes[:, : totals.shape[-1]] = totals
        directions, predicted = changes @ self._inverse, 0.0
        each = np.array([model.design.values.times(d) for d in directions[: totals[..., 0].size]])
        widening = (
            np.sum(changes * directions) / len(changes) / (np.square(each).sum(1).mean() or 1)
        )
        stretch = np.sqrt(max(widening, 1) * (1 + _unsteadiness(each)))
        for k, move in enumerate(moves):
            each[k] += self._for_own_terms(move, each[k])
        for k, rows in enumerate(model.folds):
            weights[rows], errors[rows] = each[k % len(each), rows], model.errors[k]
            predicted += len(rows) / len(weights) * changes[k] @ model.fits[k].coefficients
        scores = np.zeros(len(model.known))
        scores[model.known] = len(scores) * weights * errors * stretch
        return Scored(float(model.size * predicted + weights @ errors), scores - scores.mean())

    def covariance(self, rows: Sequence[Scored]) -> Covariance:
        """By the analysis's variance."""
        return self.model.analysis.covariance(np.column_stack([each.scores for each in rows]))

    def reference_mean(self, result: Result) -> float:
        """The mean outcome under the reference for all."""
        switch, totals = self.model.terms.switch, self.model.totals
        return (
            result.observed.estimate
            + self.scored(totals(switch.before) - totals(switch.observed)).value
        )

    def senders_p_value(self) -> float:
        """For the hypothesis that what is passed on does not depend on the sender's covariates."""
        if not (places := self.model.senders_terms):
            return 1.0
        rows = [self.scored(each) for each in np.eye(places.stop)[places]]
        found = self.covariance(rows)
        sizes = divide(np.abs([each.value for each in rows]), np.sqrt(found.matrix.diagonal()))
        return float(min(len(rows) * np.min(2 * stdtr(found.dof, -sizes)), 1))

    def _for_own_terms(self, move: Move, weights: Array) -> Array | float:
        """What the weights need, to balance a move's own terms as well as the model's."""
        model, values = self.model, self.model.design.values
        if not (pairs := list(self._pairs(move))):
            return 0.0
        seen, change = (np.column_stack(each) for each in zip(*pairs, strict=True))
        sizes = np.linalg.norm(own := model.filtered(seen), axis=0)
        own, wanted = divide(own, sizes), divide((model.weights * move.emphasis) @ change, sizes)
        explained = self._inverse @ np.column_stack([values.totals(each) for each in own.T])
        new = own - np.column_stack([values.times(each) for each in explained.T])
        gram = own.T @ new + _NEW * np.eye(len(wanted))
        return np.asarray(new @ np.linalg.solve(gram, wanted - weights @ own))

    def _pairs(self, move: Move) -> Iterator[tuple[Array, Array]]:
        """Each term's surprise as observed, and its change under the move.

        If exposures are independent, they are the weights that need no model of how the slopes
        differ: between units, between those that receive, and between those that send.
        """
        switch, (surprises, precision), (sent, steadiness) = (
            self.model.terms.switch,
            *self._surprises,
        )
        for k in switch.own * move.own:
            slope = move.emphasis * move.foreseen[:, k] * precision[:, k]
            yield slope * surprises[:, k], slope * move.sent[:, k]
        for (column, k, links, linear), squares in zip(
            switch.routes * move.passed, self._squares, strict=False
        ):
            if linear:
                slope = move.emphasis * (links @ move.foreseen[:, k]) * precision[:, column]
                yield slope * surprises[:, column], slope * (links @ move.sent[:, k])
            if linear and self.model.terms.by_sender:
                reach = divide(np.broadcast_to(move.emphasis, len(surprises)) @ links, squares)
                slope = move.foreseen[:, k] * steadiness[:, k] * reach
                yield links @ (slope * sent[:, k]), links @ (slope * move.sent[:, k])

    @cached_property
    def _surprises(self) -> list[tuple[Array, Array]]:
        """The rows' columns less their centres, with their precisions; and the senders'."""
        found = []
        for each in (self.model.exposure, self.model.exposure.of_senders):
            usual = [np.median(v[v > 0]) if v.any() else 0 for v in each.precision.T]
            precision = np.minimum(each.precision, _MOST_PRECISION * np.array(usual))
            found.append((each.features.exposures - each.centre, precision))
        return found

    @cached_property
    def _squares(self) -> list[Array]:
        return [route.links.power(2).sum(axis=0) for route in self.model.terms.switch.routes]

    @cached_property
    def _inverse(self) -> Array:
        least = FREE.spread**-2 + 1e-10 * len(self.model.response)
        penalties = np.maximum(self.model.fits[-1].penalties / _LOOSER, least)
        return np.linalg.inv(self.model.grams.sum(axis=0)[:-1, :-1] + np.diag(penalties))


def _unsteadiness(weights: Array) -> float:
    """How much of the variance is to be added, for weights that depend on the fold.

    Each fold's errors help to make the other folds' choices, which can double it. The jackknife of
    the weights for the model's terms tells how much of that is to be feared. Those for a choice's
    own terms jump with each unit at the margin, and would overstate it.
    """
    apart = (len(weights) - 1) * np.square(weights - weights.mean(axis=0)).sum()
    return float(min(apart / (np.square(weights).sum() or 1), 1))


def figures(judge: Judge, rows: Mapping[Any, Scored], name: str, result: Result) -> dict[str, Any]:
    """An answer's fields, as from `figures_of`. Its support is for the caller to fill in."""
    estimates = {label: (each.value, [result]) for label, each in rows.items()}
    found = figures_of(
        judge.model.analysis, estimates, judge.covariance([*rows.values()]), name, False
    )
    return found | {"table": found["table"][list(attrs.fields_dict(Interval))].copy()}
