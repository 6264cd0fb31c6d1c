"""The base class of shifts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Levels
from netmtp.runtime import InputError
from netmtp.runtime.specs import describe


class Size(NamedTuple):
    """How large a policy is, for the axis of a curve.

    Attributes
    ----------
    words, value
        What is measured, as in "amount added to A"; and its measure.
    kind
        An "amount" is added to the exposure. A "chance" is that with which every unit is exposed.
        A "share" is that of the units which the policy reaches. A "limit" bounds the exposure.
    resized
        Gives the same policy with another `value`.
    """

    words: str
    value: float
    kind: Literal["amount", "chance", "share", "limit", ""] = ""
    resized: Callable[[float], Shift] | None = None


class Shift(ABC):
    """A modified treatment policy (the paper's d). Only `apply` is required.

    A unit's new exposure may depend on its own exposure and its own row of `data`. A discrete
    exposure comes as its labels, and goes back as them.
    """

    multiplies_odds: ClassVar[bool] = False
    """True if it changes the chances of levels by `tilts`, in place of `transitions`."""

    def __init_subclass__(cls, **options: Any) -> None:
        """A subclass that changes what a policy does is no longer described by its words."""
        super().__init_subclass__(**options)
        writer = next(each for each in cls.__mro__ if "describe" in vars(each))
        described = getattr(writer, "apply", cls.apply)
        if cls.apply is not described and not hasattr(described, "__isabstractmethod__"):
            cls.describe = Shift.describe  # type: ignore[method-assign]

    @abstractmethod
    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        """Every unit's exposure under the policy."""

    def transitions(self, exposure: Array, data: pd.DataFrame, levels: Levels) -> Array:
        """For a discrete exposure, each unit's chance of each level under the policy."""
        remedy = (
            f" It is discrete, so write a policy such as {levels.policies}, or a rule that gives "
            "levels."
        )
        try:
            moved = np.asarray(self.apply(exposure, data))
        except TypeError as error:
            raise InputError(f"Cannot {self.describe(levels.name)}.{remedy}") from error
        if moved.shape not in ((), exposure.shape):
            raise InputError(
                f"The shift must return one exposure for each of the {len(exposure)} units, but "
                f"returned shape {moved.shape}."
            )
        return levels.indicators(np.broadcast_to(levels.positions(moved, remedy), len(exposure)))

    def tilts(self, data: pd.DataFrame, levels: Levels) -> Array:
        """What each level's chance is multiplied by, before they are scaled to add up to 1."""
        return np.ones((len(data), len(levels)))

    @property
    def needs_levels(self) -> bool:
        """Whether it has a meaning for a discrete exposure only."""
        held = (getattr(self, name) for name in getattr(self, "parts", ()))
        return any(isinstance(part, Shift) and part.needs_levels for part in held)

    @property
    def excess_removed(self) -> float | None:
        """If it enforces a limit, the share of each unit's excess that it takes away."""
        return None

    @property
    def sides(self) -> tuple[Shift | None, Shift | None]:
        """The shift of a unit's own exposure, and that of its neighbours'; None for no change."""
        return self, self

    @property
    def is_split(self) -> bool:
        """Whether a unit's own exposure and its neighbours' have separate `sides`."""
        return self.sides[0] is not self

    def with_side(self, shift: Shift) -> Shift:
        """A policy that is split like this one, with another for the neighbours' side if it has
        one, or else for a unit's own. If this one is not split, that is the other policy itself.
        """
        return shift

    def for_each(self, exposures: Sequence[str]) -> list[Shift]:
        """The policy for each of a study's exposures. By default it is the same for all."""
        return [self] * len(exposures)

    def inverse(self, exposure: Array, data: pd.DataFrame) -> Array | None:
        """The exposures that the policy takes to these; None if that is not known.

        A many-to-one policy returns one row for each piece, with NaN where a piece has no answer.
        """
        return None

    def derivative(self, exposure: Array, data: pd.DataFrame) -> Array:
        """The slope of `apply` at each exposure; by default, from finite differences."""
        # Uneven steps keep a policy such as a - mean(a) from looking flat.
        step = 1e-6 * exposure.std() * np.random.default_rng(0).uniform(0.5, 1.5, len(exposure))
        here = np.asarray(self.apply(exposure.copy(), data), dtype=float)
        ahead = (np.asarray(self.apply(exposure + step, data), dtype=float) - here) / step
        behind = (here - np.asarray(self.apply(exposure - step, data), dtype=float)) / step
        # At the edge of a piece one side sees the jump; the other has the slope.
        use_ahead = np.isnan(behind) | (np.abs(ahead) <= np.abs(behind))
        return np.asarray(np.where(use_ahead, ahead, behind))

    def scaled(self, fraction: float) -> Shift | None:
        """The same policy at a fraction of its size; None if it has no size."""
        return None

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        """Its size; None if a curve is to order it by how far it moves the mean exposure."""
        return None

    def describe(self, exposure: str) -> str:
        """The policy in words, as in "add 1 to A"."""
        return f"apply {describe(self)} to {exposure}"


@attrs.frozen
class Unchanged(Shift):
    """What a policy does to an exposure, or in a period, that it leaves alone."""

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        return exposure

    def scaled(self, fraction: float) -> Shift:
        return self

    def describe(self, exposure: str) -> str:
        return f"leave {exposure} as it is"
