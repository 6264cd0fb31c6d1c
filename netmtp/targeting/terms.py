"""The columns that the balancing weights balance, and how firmly.

A spread is the size that a term's coefficient is expected to have, in standard deviations of the
noise for each of the term's. The larger it is, the more exactly the term is balanced.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from netmtp.core import Features, Nuisances, Setting
from netmtp.data import Array, centre_and_spread, divide, standardise
from netmtp.targeting.penalised import FREE, LOOSE, Prior

_BEND = Prior(0.15, learned=True)
_COVARIATE = Prior(0.1, learned=True)
"""Both start small, since the outcome model has already fitted what it could of them."""
_RATIO = Prior(0.08)
"""Half-way to exact balance in about 200 units. It is not learned, for a choice made on
two coefficients would add noise that the interval does not see."""
_KNOTS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
"""Quantiles. Bends at the two ends are lines in the data, and add only doubt beyond them."""
_RATIO_CAPS = np.array([1.0, 5.0])
"""H/(H + c) follows H up to about c, and then levels off."""
_MOST_PRECISION = 10
"""In multiples of the usual precision, so that a few very predictable units do not take over."""


@attrs.frozen(eq=False)
class Terms:
    """Columns, and for each of them the number of its group and that group's prior."""

    values: Array
    groups: Array
    priors: tuple[Prior, ...]

    @classmethod
    def of(cls, parts: Sequence[tuple[Array, Prior]]) -> Terms:
        """From each group's columns and prior."""
        columns, priors = zip(*parts, strict=True)
        groups = np.repeat(np.arange(len(parts)), [each.shape[1] for each in columns])
        return cls(np.hstack(columns), groups, priors)

    def beside(self, other: Terms) -> Terms:
        """These terms, and then the others."""
        groups = np.r_[self.groups, len(self.priors) + other.groups]
        return Terms(np.hstack([self.values, other.values]), groups, self.priors + other.priors)


def standing_terms(setting: Setting, exposures: Array) -> Terms:
    """The terms of every question, at the observed exposure columns or at shifted ones."""
    features = setting.features
    centre, spread = centre_and_spread(features.exposures)
    seen, values = (features.exposures - centre) / spread, (exposures - centre) / spread
    parts = [(values, FREE)]
    for old, new in zip(seen.T, values.T, strict=True):
        knots = np.quantile(old, _KNOTS)
        level = np.abs(old[:, None] - knots).mean(axis=0)
        parts.append(((np.abs(new[:, None] - knots) - level) / 2, _BEND))
    islands = [1.0 * (network.degree == 0) for network in features.networks]
    predicted = standardise(np.column_stack([setting.centre, *islands]))
    parts += [(np.ones((len(seen), 1)), FREE), (predicted, LOOSE)]
    return Terms.of(parts + features.once(_covariates))


def _covariates(features: Features) -> list[tuple[Array, Prior]]:
    """Own covariates and their summaries; and how their ranks differ, for skewed ones."""
    own = sum(map(len, features.study.covariate_values.values()))
    lines = standardise(features.covariates)
    ranks = np.empty(lines.shape)
    for k, column in enumerate(lines.round(9).T):
        _, position, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks[:, k] = (np.cumsum(counts) - counts / 2)[position]
    curves = standardise(ranks) - lines
    halves = [half for columns in (lines, curves) for half in np.hsplit(columns, [own])]
    return [(half[:, np.abs(half).max(axis=0) > 1e-6], _COVARIATE) for half in halves]


def policy_terms(nuisances: Nuisances, setting: Setting) -> tuple[Terms, Terms]:
    """The terms that belong to one question, at the observed exposures and at the shifted ones.

    They are bounded functions of H; for a weighted average, the weight times each line; and for
    a single outcome learner, slopes that go with the exposure's spread.
    """
    features, importance, chances = setting.features, nuisances.importance, setting.chances
    ratio = (np.stack([nuisances.weight_natural, nuisances.weight_shifted]) * chances)[..., None]
    bounded = ratio / (ratio + _RATIO_CAPS)
    centre, spread = centre_and_spread(np.concatenate(bounded))
    emphasis = importance / chances
    emphasis /= np.sqrt(np.mean(emphasis**2))
    bounded = (bounded - centre) / spread
    # The further apart the two copies lie, the less is known of H, and the less it counts.
    overlap = bounded.var(axis=1).mean(axis=0)
    parts = [(bounded * overlap**2 * emphasis[..., None], _RATIO)]
    if np.ptp(importance):
        centre, spread = centre_and_spread(features.exposures)
        fixed = np.column_stack([np.ones(len(importance)), standardise(setting.centre)])
        both = features.exposures, setting.shifted
        lines = np.stack([np.hstack([(columns - centre) / spread, fixed]) for columns in both])
        parts.append((lines * (importance / importance.max())[:, None], LOOSE))
    if setting.precision is not None:
        parts.append((_uneven_slopes(setting, setting.precision), LOOSE))
    here, there = (Terms.of([(values[k], prior) for values, prior in parts]) for k in (0, 1))
    return here, there


def _uneven_slopes(setting: Setting, precision: Array) -> Array:
    """Each column's residual times its relative precision, observed and shifted.

    A common slope leans towards the units whose exposure varies most. These terms undo that.
    """
    varies = precision > 0
    units = np.maximum(varies.sum(axis=0), 1)
    usual = np.exp(np.log(np.where(varies, precision, 1)).sum(axis=0) / units)
    bounded = precision / (precision + _MOST_PRECISION * usual)
    relative = divide(bounded, bounded.sum(axis=0) / units) - varies
    residuals = np.stack([setting.features.exposures, setting.shifted]) - setting.centre
    return np.asarray(residuals * relative / centre_and_spread(residuals[0])[1])
