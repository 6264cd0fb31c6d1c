"""Averages of the rows' effects, and each unit's part in their errors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from netmtp.data import Array, divide, solve_normal
from netmtp.targeting.imputation.trend import Additive, Trend, Weights
from netmtp.targeting.imputation.trend_terms import Part
from netmtp.timelines.adoption import ComparedRows, Comparison

_CLUSTERS_A_SLOPE = 10
"""With fewer, slopes that explain how effects differ would fit the errors too."""
_LEAST_LEFT = 0.5
"""Of a cluster's error, after a mean has been fitted. It is what either of two equal ones keeps."""


class Total(NamedTuple):
    """A weighted total of effects, each row's part in its error, and the weights behind it."""

    estimate: float
    errors: Array
    weights: Weights

    @property
    def influence(self) -> Array:
        """Each unit's, for the total as if it were a mean over units."""
        each = self.errors.sum(axis=0)
        return np.asarray(len(each) * (each - each.mean()))


@attrs.frozen(eq=False, slots=False)
class Imputation:
    """Each row's effect of adoption: its outcome, less what it would have been without any.

    Attributes
    ----------
    rows
        Those of the `comparison`, or of a placebo.
    terms, spillover
        The regression's further terms.
    felt
        Grids that effects may grow with: the dose, and the neighbours' summaries of it.
    clusters
        Each unit's group, if errors are shared by groups; and otherwise its own number.
    """

    model: Additive
    comparison: Comparison
    rows: ComparedRows
    terms: Sequence[Part]
    spillover: Sequence[Part]
    felt: Sequence[Array]
    clusters: Array

    @cached_property
    def trend(self) -> Trend:
        """The regression."""
        return Trend.of(self.model, self.rows, self.terms, self.spillover)

    def under(self, **changes: object) -> Imputation:
        """The same with some of the `comparison` changed."""
        comparison = attrs.evolve(self.comparison, **changes)  # type: ignore[arg-type]
        return attrs.evolve(self, comparison=comparison, rows=comparison.rows)

    def placebo(self, rows: Array, base: Array | None = None) -> Imputation:
        """That of some clean rows, which are held out."""
        return attrs.evolve(self, rows=self.comparison.placebo(rows, base))

    def mean(self, rows: Array) -> Total:
        """The mean effect in some rows."""
        return self.total(rows / rows.sum())

    def total(self, counted: Array) -> Total:
        """The sum of the effects, with each row `counted` so much."""
        trend = self.trend
        effects, weights = self.model.outcomes - trend.untreated, trend.weights(counted)
        errors = -weights.widening * weights.trend * trend.residuals / self._left_by_shocks
        rows = self.rows.imputed & (counted != 0)
        errors[rows] += counted[rows] * self._unexplained(
            effects[rows], np.abs(counted[rows]), rows
        )
        return Total(float(np.sum(counted * effects)), errors, weights)

    @cached_property
    def _left_by_shocks(self) -> Array:
        """How far a period's effect shrinks each residual, by its cluster's leverage."""
        cells, weights = self.rows.shocks.cells(len(self.clusters)), self.trend.effects.weights
        clusters, units = (
            _shares(weights.ravel(), cells.ravel(), np.tile(each, len(cells))).reshape(cells.shape)
            for each in (self.clusters, np.arange(len(self.clusters)))
        )
        leverage = np.where(clusters < 1 - 1e-9, clusters, units)
        return np.asarray(np.sqrt(np.maximum(1 - leverage, _LEAST_LEFT)))

    def _unexplained(self, effects: Array, counted: Array, rows: Array) -> Array:
        """Effects less the mean of like rows in other clusters; one without any like it is whole.

        How effects differ between unlike rows is no error. Any other difference counts as one,
        which is conservative (Borusyak, Jaravel and Spiess, section 4.3).
        """
        scale = self.model.scale_of_effects(self.trend.untreated)[rows]
        clusters = self.clusters[np.nonzero(rows)[1]]
        values = np.column_stack([effects, *(scale * each[rows] for each in self.felt)])
        left, settled = values.copy(), np.zeros(len(effects), dtype=bool)
        for kinds in self._kinds(rows):
            cells = _numbered(kinds)
            own = _numbered([cells, clusters])
            whole, part = (np.bincount(k, counted * scale)[k] for k in (cells, own))
            new = ~settled & (part < whole * (1 - 1e-9))
            for found, column in zip(left.T, values.T, strict=True):
                others = np.subtract(*(np.bincount(k, counted * column)[k] for k in (cells, own)))
                rest = column - scale * divide(others, whole - part)
                found[new] = (rest * np.sqrt(np.maximum(1 - divide(part, whole), _LEAST_LEFT)))[new]
            settled |= new
        lines = left[:, 1:] * settled[:, None]
        lines = lines[
            :,
            np.abs(lines).max(axis=0, initial=0)
            > 1e-9 * np.abs(values[:, 1:]).max(axis=0, initial=0),
        ]
        if not 0 < _CLUSTERS_A_SLOPE * lines.shape[1] <= len(np.unique(clusters)):
            return left[:, 0]
        return np.asarray(left[:, 0] - lines @ solve_normal(lines.T @ lines, lines.T @ left[:, 0]))

    def _kinds(self, rows: Array) -> Iterator[list[Array]]:
        """Ways to tell which rows are alike, from the finest to the coarsest."""
        c, (when, who) = self.comparison, np.nonzero(rows)
        own = (c.own | c.clean)[rows]
        start, period = np.where(own, c.adopted[who], c.reached[who]), c.periods[when, 0]
        if c.shocks.regions is not None:
            yield [own, start, period, c.shocks.regions[who]]
        yield from ([own, start, period], [own, period - start], [own])


def _numbered(labels: Sequence[Array]) -> Array:
    """One number for each distinct combination."""
    codes = np.zeros(len(labels[0]), dtype=np.int64)
    for each in labels:
        values, positions = np.unique(each, return_inverse=True)
        codes = np.unique(codes * len(values) + positions, return_inverse=True)[1]
    return codes


def _shares(weights: Array, cells: Array, groups: Array) -> Array:
    """For each row, its group's share of its cell's weight."""
    own = _numbered([cells, groups])
    return divide(np.bincount(own, weights)[own], np.bincount(cells, weights)[cells])
