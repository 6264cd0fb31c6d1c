"""A policy for a discrete exposure: the chance with which it takes each level to each other."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core.exposure_model import ExposureModel
from netmtp.core.policy import InducedPolicy, with_column
from netmtp.core.scenarios import Scenarios
from netmtp.data import Array, Levels
from netmtp.data.dependencies import columns_read
from netmtp.data.rule_table import for_rules
from netmtp.exposures.discrete.laws import Law, draws_of, scenarios_of
from netmtp.exposures.discrete.model import LevelModel, quick_level_model
from netmtp.runtime import InputError
from netmtp.shifts import Shift


@attrs.frozen(eq=False, slots=False)
class LevelPolicy(InducedPolicy):
    """An `InducedPolicy` whose exposure is discrete.

    Attributes
    ----------
    fitted
        The model of the natural chances; by default a quick one. An odds policy depends on it.
    """

    fitted: LevelModel | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return LevelPolicy, (self.features, self.shift, self.through, self.fitted)

    @property
    def levels(self) -> Levels:
        """The exposure's levels."""
        assert self.features.study.levels is not None
        return self.features.study.levels

    @property
    def model(self) -> LevelModel:
        """The natural chances."""
        return self.fitted or self.features.once(quick_level_model)

    def given(self, model: ExposureModel | None) -> LevelPolicy:
        if model is self.model or not isinstance(model, LevelModel):
            return self
        other = attrs.evolve(self, fitted=model)
        shared = ["_rules"] if self.tilts else ["_rules", "scenarios", "shifted"]
        vars(other).update({name: getattr(self, name) for name in shared})
        return other

    @property
    def sides(self) -> tuple[Shift | None, Shift | None]:
        """The shift of a unit's own exposure, and that of its neighbours'; None for no change."""
        own, others = self.shift.sides
        return (
            None if self.through == "neighbours" else own,
            None if self.through == "own" else others,
        )

    @property
    def tilts(self) -> bool:
        return any(side.multiplies_odds for side in self.sides if side)

    def _at(self, shift: Shift, positions: Array, data: pd.DataFrame) -> Array:
        labels = self.levels.values(positions)
        data = with_column(data, self.levels.name, pd.Series(labels, data.index, labels.dtype))
        with np.errstate(all="ignore"):
            return np.asarray(shift.transitions(labels.copy(), for_rules(data), self.levels), float)

    def _rule(self, shift: Shift | None, data: pd.DataFrame) -> Array:
        """The chances by natural level, unit and new level; or, for odds, the tilts."""
        k, n = len(self.levels), len(data)
        if shift is None:
            return np.broadcast_to(np.eye(k)[:, None], (k, n, k))
        if shift.multiplies_odds:
            return shift.tilts(data, self.levels)
        return np.stack([self._at(shift, np.full(n, level), data) for level in range(k)])

    def _rules_on(self, data: pd.DataFrame) -> tuple[Array, Array]:
        own, others = self.sides
        first = self._rule(own, data)
        return first, first if others is own else self._rule(others, data)

    @cached_property
    def _rules(self) -> tuple[Array, Array]:
        return self._rules_on(self.features.study.data)

    def table_on(self, data: pd.DataFrame) -> Array:
        """All that it does, with a row for each unit."""
        rules = (np.moveaxis(rule, -2, 0).reshape(len(data), -1) for rule in self._rules_on(data))
        return np.hstack(list(rules))

    def reads(self, name: str) -> bool:
        data = self.features.study.data
        usual = self.table_on(data)
        try:
            rolled = self.table_on(with_column(data, name, np.roll(data[name].array, 1)))
        except InputError:
            return True
        return not np.array_equal(rolled, usual)

    def columns_besides(self, given: Collection[str]) -> list[str]:
        return columns_read(self.table_on, self.features.study.data, given)

    @property
    def repeatable(self) -> bool:
        data = self.features.study.data
        return np.array_equal(self.table_on(data), self.table_on(data))

    @property
    def for_each_unit(self) -> bool:
        """Whether what it does to a unit is the same, whatever the others' exposures are."""
        study = self.features.study
        return all(
            np.allclose(self._at(shift, study.exposure_values, study.data), self._natural(rule))
            for shift, rule in zip(self.sides, self._rules, strict=True)
            if shift is not None and rule.ndim == 3
        )

    def _natural(self, rule: Array) -> Array:
        """Of values by natural level and unit, those at the levels that the units have."""
        natural = self.features.study.exposure_values.astype(int)
        return np.asarray(rule[natural, np.arange(len(natural))])

    @cached_property
    def marginal(self) -> Law:
        """The chances under the policy given the covariates alone (q): what the weights aim at."""
        natural = self.model.chances

        def chances(rule: Array) -> Array:
            if rule.ndim == 3:
                return np.asarray(np.einsum("ia,aib->ib", natural, rule))
            return np.asarray(natural * rule / (natural * rule).sum(axis=1, keepdims=True))

        own, others = map(chances, self._rules)
        return Law(own, others)

    @property
    def fixes_neighbours(self) -> bool:
        """Whether the covariates alone decide every neighbour's level."""
        return bool(np.isin(self.marginal.others.round(12), (0, 1)).all())

    @cached_property
    def laws(self) -> list[Law]:
        """The chances given the natural exposures too. The last law is a proper one.

        Odds depend on the natural chances p, so an error in those would bias the plug-in. The
        first-order correction moves q towards the unit's natural level, by q/p at that level. That
        can overshoot 1, so a step of ε times as far is taken, and extrapolated. With independent
        exposures a mean is linear in each unit's chances, and the extrapolation is unbiased.
        """
        own, others = self._rules
        if not self.tilts:
            first = self._natural(own)
            return [Law(first, first if others is own else self._natural(others))]
        natural, study = self.model.chances, self.features.study
        pulls = [
            rule / (natural * rule).sum(axis=1, keepdims=True) if rule.ndim == 2 else 0 * natural
            for rule in self._rules
        ]
        step, has = (
            1 / max(pull.max() for pull in pulls),
            self.levels.indicators(study.exposure_values),
        )
        starts = [
            q if rule.ndim == 2 else self._natural(rule)
            for q, rule in zip(self.marginal[:2], self._rules, strict=True)
        ]
        ends = [
            start + step * self._natural(pull.T)[:, None] * (has - start)
            for start, pull in zip(starts, pulls, strict=True)
        ]
        if np.isclose(step, 1, rtol=0, atol=1e-12):
            return [Law(ends[0].round(12), ends[1].round(12))]
        return [Law(starts[0], starts[1], 1 - 1 / step), Law(ends[0], ends[1], 1 / step)]

    @cached_property
    def scenarios(self) -> Scenarios:
        return scenarios_of(self.features, self.laws, self._order)

    def draws(self, count: int, law: Law | None = None) -> Scenarios:
        """Some draws for each unit, of equal shares: from the policy, or from another law."""
        law = (law or self.laws[-1])._replace(share=1.0)
        return draws_of(self.features, [law], self._order, count)

    @property
    def _order(self) -> Array:
        return self.features.once(quick_level_model).order

    @cached_property
    def own_chances(self) -> Array:
        """Each unit's chance of each level for itself."""
        return self.marginal.own if self.tilts else self.laws[0].own

    @cached_property
    def exposure(self) -> Array:
        """The mean position of each unit's level: for yes or no, the chance of exposure."""
        law = self.marginal if self.tilts else self.laws[0]
        chances = law.own if self.sides[1] is None else law.others
        return np.asarray(chances @ np.arange(len(self.levels)))

    @cached_property
    def shifted(self) -> Array:
        """The mean of each unit's exposure columns under the policy."""
        return self.scenarios.mean(self.scenarios.columns)

    @property
    def own_exposure(self) -> Array:
        return np.asarray(self.own_chances @ np.arange(len(self.levels)))

    @property
    def calls_shift_again(self) -> bool:
        return False

    @property
    def felt(self) -> Array:
        return np.asarray(sum(law.share * law.others[:, 1:] for law in self.laws))

    def expected(self, model: Any) -> Array:
        law = self.given(model).marginal
        return self.features.summarise_coded(law.own[:, 1:], law.others[:, 1:])

    @property
    def changes_nothing(self) -> bool:
        law, has = self.laws[0], self.levels.indicators(self.features.study.exposure_values)
        felt = law[: 2 if self.features.channels else 1]
        return len(self.laws) == 1 and all(np.array_equal(chances, has) for chances in felt)
