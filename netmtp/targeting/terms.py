"""The columns that the balancing weights balance, and how firmly.

A spread is the size that a term's coefficient is expected to have, in standard deviations of the
noise for each of the term's. The larger it is, the more exactly the term is balanced.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from netmtp.core import Features, Setting
from netmtp.data import Array, centre_and_spread, standardise
from netmtp.exposures import exposure_of
from netmtp.numerics.penalised import FREE, LOOSE, SMALL, Prior
from netmtp.numerics.tall import Columns, stored
from netmtp.runtime.threads import side_by_side
from netmtp.targeting.evaluation import Evaluation
from netmtp.targeting.panel_terms import adjusted_for, held_terms, period_terms

_MANY_TO_SORT = 50_000


@attrs.frozen(eq=False)
class Terms:
    """Columns, and for each of them the number of its group and that group's prior."""

    values: Columns
    groups: Array
    priors: tuple[Prior, ...]

    @classmethod
    def of(cls, parts: Sequence[tuple[Array, Prior]]) -> Terms:
        """From each group's columns and prior."""
        columns, priors = zip(*parts, strict=True)
        groups = np.repeat(np.arange(len(parts)), [each.shape[1] for each in columns])
        return cls(Columns.of(columns), groups, priors)

    def beside(self, other: Terms) -> Terms:
        """These terms, and then the others."""
        groups = np.r_[self.groups, len(self.priors) + other.groups]
        return Terms(self.values.beside(*other.values.blocks), groups, self.priors + other.priors)

    def map(self, function: Callable[[Array], Array]) -> Terms:
        """After an operation that treats each column alone."""
        return attrs.evolve(self, values=self.values.map(function))


def standing_terms(setting: Setting, where: Evaluation, moved: bool = False) -> Terms:
    """The terms of every question, at the observed exposure columns or at a policy's."""
    return Terms.of([*moving_terms(setting, where), *fixed_terms(setting, where, moved)])


def moving_terms(setting: Setting, where: Evaluation) -> list[tuple[Array, Prior]]:
    """The exposure columns, and then the functions of them."""
    features = setting.features
    centre, spread = centre_and_spread(features.exposures)
    seen, values = (features.exposures - centre) / spread, (where.at.columns - centre) / spread
    parts = [(where.moving(values), FREE)]
    kind = exposure_of(features.study)
    for k, knots in kind.knots(features).items():
        old, new, bends = seen[:, k], values[:, k], np.empty((len(seen), len(knots)), order="F")
        for bend, knot in zip(bends.T, np.quantile(old, knots), strict=True):
            bend[:] = where.moving((np.abs(new[:, None] - knot) - np.abs(old - knot).mean()) / 2).T
        parts.append((stored(bends), SMALL))
    further = *kind.product_terms(features, values), *period_terms(features, where.at, values)
    return parts + [(where.moving(columns), prior) for columns, prior in further]


def fixed_terms(
    setting: Setting, where: Evaluation, moved: bool = False
) -> list[tuple[Array, Prior]]:
    """The terms that have one value for each unit, whatever its own exposure columns are."""
    features = setting.features
    islands = [1.0 * (network.degree == 0) for network in features.networks]
    predicted = standardise(np.column_stack([adjusted_for(setting), *islands]))
    fixed = [(np.ones((len(predicted), 1)), FREE), (predicted, LOOSE), *features.once(_covariates)]
    fixed += held_terms(setting, moved)
    return [(where.fixed(columns), prior) for columns, prior in fixed]


def _covariates(features: Features) -> list[tuple[Array, Prior]]:
    """Own covariates and their summaries; and how their ranks differ, for skewed ones."""
    own = sum(map(len, features.study.covariate_values.values()))
    lines = standardise(features.covariates)
    curves = np.empty(lines.shape, order="F")

    def fill(k: int) -> None:
        _, at, counts = np.unique(lines[:, k].round(9), return_inverse=True, return_counts=True)
        curves[:, k] = standardise((np.cumsum(counts) - counts / 2)[at]) - lines[:, k]

    side_by_side(fill, range(lines.shape[1]), len(lines) >= _MANY_TO_SORT)
    halves = [half for columns in (lines, curves) for half in np.hsplit(columns, [own])]
    return [(stored(half[:, np.abs(half).max(axis=0) > 1e-6]), SMALL) for half in halves]
