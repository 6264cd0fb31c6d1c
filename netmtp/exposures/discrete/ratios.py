"""The ratio H for a discrete exposure: its closed forms, and a normal approximation."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from netmtp.core.features import Features
from netmtp.core.scenarios import Scenarios
from netmtp.data import Array, Sparse, divide, off_diagonal
from netmtp.exposures.discrete.counting import counting
from netmtp.exposures.discrete.policy import LevelPolicy

NEVER = -1e4
"""The log of a ratio of 0, finite so that it can be summed."""
_FEW_SOURCES = 20
_MOMENT_ROWS, _MOMENT_DRAWS = 200_000, (4, 32)


def observed(features: Features) -> Scenarios:
    """What the units did see, as scenarios."""
    exposure = features.study.exposure_values
    return Scenarios(features.exposures, None, None, exposure[None], np.zeros(len(exposure), int))


def _sources(features: Features) -> Sparse:
    """1 for each other unit that reaches a unit through any summary."""
    total = None
    for channel in features.channels:
        links = abs(channel.neighbour_weights())
        for _ in range(0 if channel.matrix is not None else channel.summary.reach_in_steps - 1):
            links = off_diagonal(links + links @ channel.network.links)
        total = links if total is None else total + links
    assert total is not None
    return total.sign()


def _log_ratio(new: Array, old: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(new > 0, np.minimum(np.log(new) - np.log(old), -NEVER / 100), NEVER)


@attrs.frozen(eq=False, slots=False)
class LevelRatio:
    """log H at any scenarios, as the sum of a part for the unit and a part for its neighbours."""

    policy: LevelPolicy

    @property
    def _features(self) -> Features:
        return self.policy.features

    def _units(self, at: Scenarios) -> Array:
        return at.of(np.arange(self._features.study.n_units))

    def levels(self, at: Scenarios) -> Array:
        """Each row's own level."""
        n_own = self._features.n_own
        return np.asarray((at.columns[:, :n_own] @ np.arange(1, n_own + 1)).round().astype(int))

    def own(self, at: Scenarios) -> Array:
        """log q/p at the unit's own level."""
        logs = _log_ratio(self.policy.marginal.own, self.policy.model.chances)
        return np.asarray(logs[self._units(at), self.levels(at)])

    @property
    def neighbours_matter(self) -> bool:
        """Whether H is more than its own part."""
        policy = self.policy
        changed = policy.sides[1] is not None
        return bool(self._features.channels and (changed or policy.model.correlated))

    @cached_property
    def _count_chances(self) -> Array:
        counts = self._features.once(counting)
        assert counts is not None
        return counts.chances(self.policy.marginal.others[:, 1])

    def independent(self, at: Scenarios) -> Array:
        """The neighbours' part if exposures are independent.

        That is a ratio of Poisson-binomial masses if the summaries are counts. For any others, the
        product of the neighbours' own ratios is a valid weight, though more variable than H.
        """
        features, units = self._features, self._units(at)
        if counts := features.once(counting):
            entries, natural = counts.entries(at.columns, units), self.policy.model.count_chances
            return _log_ratio(self._count_chances[entries], natural[entries])
        assert at.exposures is not None
        logs = _log_ratio(self.policy.marginal.others, self.policy.model.chances)
        each = logs[np.arange(len(logs)), at.exposures.astype(int)]
        return np.asarray((features.once(_sources) @ each.T)[units, at.drawn])

    @cached_property
    def product_variance(self) -> Array:
        """Each unit's mean square of the product of its neighbours' ratios."""
        new, old = self.policy.marginal.others, self.policy.model.chances
        squares = np.log(np.maximum(divide(new**2, old).sum(axis=1), 1))
        return np.asarray(np.exp(np.minimum(self._features.once(_sources) @ squares, 100)))

    @property
    def few_sources(self) -> Array:
        """Whether few enough reach each unit for the product of their ratios to be a guide to H."""
        return np.asarray(np.diff(self._features.once(_sources).indptr) <= _FEW_SOURCES)

    def residuals(self, at: Scenarios) -> Array:
        """Each row's standardised residuals."""
        return self.policy.model.residuals_at(at)

    @cached_property
    def displacement(self) -> tuple[Array, Array]:
        """How far the policy moves each unit's residuals, and the variance that it leaves them."""
        policy, features, law = self.policy, self._features, self.policy.marginal
        draws = policy.draws(int(np.clip(_MOMENT_ROWS // len(law.own), *_MOMENT_DRAWS)))
        if features.linear:
            centre = features.summarise_coded(law.own[:, 1:], law.others[:, 1:])
        else:
            spread = policy.draws(_MOMENT_DRAWS[1], law)
            centre = spread.mean(spread.columns)
        move, active = policy.model.residuals(centre), policy.model.active
        left = draws.mean((self.residuals(draws) - draws.of(move)) ** 2)
        return move, divide((left * active).sum(axis=0), active.sum(axis=0))

    def normal(self, at: Scenarios) -> Array:
        """The neighbours' part if the summaries' residuals were normal, before and after.

        Both are blurred by one neighbour's step, so that a single value has a finite density.
        """
        features, (move, variance) = self._features, self.displacement
        natural, rest = self.policy.model.chances, slice(features.n_own, None)
        steps = features.once(_sources) @ ((1 - (natural**2).sum(axis=1)) / 2)
        blur = at.of(1 / np.maximum(2 * np.pi * steps, 1))[:, None]
        z, before, after = self.residuals(at)[:, rest], 1 + blur, variance[rest] + blur
        logs = z**2 / before - (z - at.of(move[:, rest])) ** 2 / after - np.log(after / before)
        return np.asarray((logs * at.of(self.policy.model.active[:, rest])).sum(axis=1) / 2)

    def guess(self, at: Scenarios) -> Array:
        """log H where it has a closed form, and otherwise a guess at it that needs no fit."""
        if not self.neighbours_matter:
            return self.own(at)
        if self.policy.model.correlated:
            return np.asarray(self.own(at) + self.normal(at))
        if self._features.once(counting):
            return np.asarray(self.own(at) + self.independent(at))
        normal, few = self.normal(at), at.of(self.few_sources)
        return np.asarray(
            self.own(at) + np.minimum(np.where(few, self.independent(at), np.inf), normal)
        )
