"""A policy for several exposures, carried through their summaries."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from netmtp.core import InducedPolicy, Scenarios
from netmtp.core.joint_features import JointFeatures, parts_of
from netmtp.core.policy import SCOPES
from netmtp.data import Array
from netmtp.exposures.composite import CompositePolicy
from netmtp.exposures.discrete.laws import draws_of
from netmtp.exposures.discrete.policy import LevelPolicy
from netmtp.exposures.discrete.ratios import LevelRatio
from netmtp.exposures.single import single_exposure
from netmtp.shifts.base import Unchanged

_MOST_LISTED, _DRAWS = 64, 32
"""Rows a unit. If every combination of the random parts would take more, so many are drawn."""


@attrs.frozen(eq=False, slots=False)
class JointPolicy(CompositePolicy):
    """Each exposure follows its own policy. Random ones are drawn independently."""

    @property
    def _features(self) -> JointFeatures:
        assert isinstance(self.features, JointFeatures)
        return self.features

    @cached_property
    def parts(self) -> Sequence[InducedPolicy]:
        shifts = self.shift.for_each(self.features.study.exposure_names)
        models = self.fitted.parts if self.fitted else [None] * len(shifts)
        return [
            single_exposure(part.study).induced(part, shift, self.through).given(model)
            for part, shift, model in zip(parts_of(self.features), shifts, models, strict=True)
        ]

    @cached_property
    def scenarios(self) -> Scenarios:
        n, each = len(self.features.exposures), [part.scenarios for part in self.parts]
        counts = [np.bincount(at.units, minlength=n) for at in each if at.units is not None]
        if not counts:
            return Scenarios(self._features.gathered([at.columns for at in each]))
        if len(counts) > 1 and np.prod(counts, axis=0, dtype=float).mean() > _MOST_LISTED:
            return self._drawn(each)
        units, shares, rows = np.arange(n), np.ones(n), list[Array]()
        for at in each:
            kept, added = _pairs(units, at)
            units, rows = units[kept], [*(earlier[kept] for earlier in rows), added]
            shares = shares[kept] * (1.0 if at.shares is None else at.shares[added])
        blocks = [at.columns[own] for at, own in zip(each, rows, strict=True)]
        return Scenarios(self._features.gathered(blocks), units, shares)

    def _drawn(self, each: list[Scenarios]) -> Scenarios:
        """Each random part gets random numbers of its own, by another order of the units."""
        n, blocks = len(self.features.exposures), []
        units = np.tile(np.arange(n), _DRAWS)
        for k, (part, at) in enumerate(zip(self.parts, each, strict=True)):
            if at.units is None or not isinstance(part, LevelPolicy):
                blocks.append(at.columns[units])
                continue
            law = part.marginal if part.tilts else part.laws[0]
            order = np.roll(part.model.order, k)
            blocks.append(draws_of(part.features, [law], order, _DRAWS).columns)
        return Scenarios(self._features.gathered(blocks), units, np.full(len(units), 1 / _DRAWS))

    @property
    def exposure(self) -> Array:
        return self.parts[0].exposure

    @property
    def own_exposure(self) -> Array:
        return self.parts[0].own_exposure

    @property
    def felt(self) -> Array:
        return np.hstack([part.felt for part in self.parts])

    def expected(self, model: Any) -> Array:
        pairs = zip(self.parts, model.parts, strict=True)
        return self._features.gathered(
            [own.centre if part.changes_nothing else part.expected(own) for part, own in pairs]
        )

    def known_ratios(self, at: Scenarios) -> list[Array]:
        """Each discrete exposure's own q/p."""
        owners = self._features.owners
        return [
            LevelRatio(part).own(attrs.evolve(at, columns=at.columns[:, owners == k]))
            for k, part in enumerate(self.parts)
            if isinstance(part, LevelPolicy) and not part.changes_nothing
        ]

    def describe(self) -> str:
        study = self.features.study
        pairs = list(
            zip(self.shift.for_each(study.exposure_names), study.exposure_names, strict=True)
        )
        named = [
            (shift, name) for shift, name in pairs if not isinstance(shift, Unchanged)
        ] or pairs
        words = (shift.describe(study.labels.full(name)) for shift, name in named)
        return ", and ".join(words) + self.features.timeline.during + SCOPES[self.through]


def _pairs(units: Array, at: Scenarios) -> tuple[Array, Array]:
    """Each of some rows with each scenario of its unit: their positions in both."""
    if at.units is None:
        return np.arange(len(units)), units
    order, counts = np.argsort(at.units, kind="stable"), np.bincount(at.units)
    kept = np.repeat(np.arange(len(units)), counts[units])
    turn = np.arange(len(kept)) - np.repeat(np.cumsum(counts[units]) - counts[units], counts[units])
    return kept, order[(np.cumsum(counts) - counts)[units[kept]] + turn]
