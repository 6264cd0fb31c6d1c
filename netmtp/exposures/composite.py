"""What several exposures and sources share: a policy that is made of policies for one exposure."""

from __future__ import annotations

from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeVar

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Check, ExposureModel, Finding, InducedPolicy, Scenarios
from netmtp.data import Array
from netmtp.exposures.base import Exposure, Support
from netmtp.exposures.measured.support import AT_THE_EDGE, at_the_edge
from netmtp.runtime import InputError
from netmtp.runtime.ranks import serious
from netmtp.shifts import Joint, Shift

POSITIVITY = "Summary positivity"
_FRACTIONS = [float(f"{each:.2g}") for each in 10 ** np.linspace(-2, 2, 81)]
"""The multiples of a policy that are tried, for the largest that is supported."""


@attrs.frozen(eq=False, slots=False)
class CompositePolicy(InducedPolicy):
    """It asks its `parts` whatever concerns the user's rule.

    Attributes
    ----------
    fitted
        The model of the exposure, for parts that depend on it.
    """

    fitted: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), attrs.astuple(self, recurse=False)

    @property
    @abstractmethod
    def parts(self) -> Sequence[InducedPolicy]:
        """The policies that it is made of."""

    @property
    def acting(self) -> list[InducedPolicy]:
        """Those that change something; or else the first."""
        return [part for part in self.parts if not part.changes_nothing] or [self.parts[0]]

    def given(self, model: Any) -> InducedPolicy:
        same = model is None or model is self.fitted or not self.tilts
        return self if same else attrs.evolve(self, fitted=model)

    @property
    def repeatable(self) -> bool:
        return all(part.repeatable for part in self.parts)

    def reads(self, name: str) -> bool:
        return any(name in part.features.study.data and part.reads(name) for part in self.acting)

    def columns_besides(self, given: Collection[str]) -> list[str]:
        return list(dict.fromkeys(c for part in self.acting for c in part.columns_besides(given)))

    def table_on(self, data: pd.DataFrame) -> Array:
        return np.hstack([part.table_on(data) for part in self.parts])

    @property
    def foremost(self) -> InducedPolicy:
        return self.acting[0].foremost

    @cached_property
    def shifted(self) -> Array:
        return self.scenarios.mean(self.scenarios.columns)

    @property
    def tilts(self) -> bool:
        return any(part.tilts for part in self.parts)

    @property
    def calls_shift_again(self) -> bool:
        return True

    @property
    def changes_nothing(self) -> bool:
        return all(part.changes_nothing for part in self.parts)

    def known_ratios(self, at: Scenarios) -> list[Array]:
        """The factors of H that have a closed form, as logarithms."""
        return []


C = TypeVar("C", bound=CompositePolicy)


class Composite(Exposure[C]):
    """Its support is judged by all of its columns together."""

    weighed_by: ClassVar[Literal["residuals", "chances", "columns"]] = "columns"

    def own_shift(self, shift: Shift) -> Shift:
        names = self.study.exposure_names
        each = shift.for_each(names)
        if len(names) == 1:
            return each[0]
        return (
            shift if shift.is_split or each[0] is not shift else Joint(dict.fromkeys(names, shift))
        )

    def verdict(self, policy: C, model: ExposureModel, why: str) -> Check:
        """On its support. `why` says, if that fails, what makes it harder than for one exposure."""
        support = self.support(policy, model)
        figures = (
            f"{support.outside.mean():.1%} of units leave the exposures seen for units like them, "
            f"and the overlap is {support.overlap:.0%}"
        )
        if support.holds:
            return Check(POSITIVITY, "passed", f"{figures}.")
        offer = "The data support no policy of this kind."
        if (fraction := self._supported_fraction(policy, model)) >= AT_THE_EDGE:
            return Check(POSITIVITY, "doubt", at_the_edge(support.overlap))
        if fraction and (smaller := self._scaled(policy, fraction)):
            offer = f"The data do support this: {attrs.evolve(policy, shift=smaller).describe()}."
        detail = serious(
            "Beyond the support",
            f"The policy goes beyond the support of the data (positivity): {figures}. {why} The "
            "estimate is an extrapolation that leans on the outcome model, and its interval allows "
            f"at best for gentle bends in it. {offer}",
        )
        return Check(POSITIVITY, "doubt", detail)

    def figures(self, support: Support, doubted: bool) -> Finding:
        """A result's numbers for some support."""
        return Finding(
            {
                "share_outside_support": float(support.outside.mean()),
                "overlap": support.overlap,
                "supported": float(support.holds and not doubted),
            }
        )

    def largest_like(self, policy: C, model: ExposureModel | None) -> Shift | None:
        fraction = self._supported_fraction(policy, model)
        return self._scaled(policy, fraction) if fraction else None

    def _scaled(self, policy: C, fraction: float) -> Shift | None:
        shift = policy.shift
        smaller = (shift if shift.scaled(1) else Joint({self.study.exposure: shift})).scaled(
            fraction
        )
        return smaller and self.own_shift(smaller)

    def _supported_fraction(self, policy: C, model: ExposureModel | None) -> float:
        models = dict.fromkeys([self.quick_model(policy.features), model or None])

        def fails(fraction: float) -> bool:
            try:
                other = attrs.evolve(policy, shift=self._scaled(policy, fraction) or policy.shift)
                return not all(self.support(other, each).holds for each in models if each)
            except InputError:  # Not every multiple of a shift is one.
                return True

        count = bisect_left(_FRACTIONS, True, key=fails) if self._scaled(policy, 1) else 0
        return _FRACTIONS[count - 1] if count else 0.0


@attrs.frozen(eq=False)
class AllOf:
    """The support of a policy that needs that of each of several things."""

    each: Sequence[Support]

    @property
    def outside(self) -> Array:
        """For each unit, the most that any leaves it outside."""
        return np.asarray(np.max([1.0 * support.outside for support in self.each], axis=0))

    @property
    def overlap(self) -> float:
        """As if they were independent."""
        return float(np.prod([support.overlap for support in self.each]))

    @property
    def holds(self) -> bool:
        """Whether all do."""
        return all(support.holds for support in self.each)
