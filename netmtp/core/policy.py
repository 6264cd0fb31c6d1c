"""The induced policy: shift first, then summarise."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
import pandas as pd

from netmtp.core.features import Features
from netmtp.core.scenarios import Scenarios
from netmtp.data import Array
from netmtp.data.dependencies import columns_read
from netmtp.runtime import InputError, few, require_choice
from netmtp.shifts.base import Shift

Through: TypeAlias = Literal["both", "own", "neighbours"]
SCOPES = {
    "both": "",
    "own": ", holding the neighbours' exposures as they were",
    "neighbours": ", for each unit's neighbours alone",
}
"""The words for each, to follow a policy's own."""


class UndefinedShiftError(InputError):
    """A shift gives some units no exposure."""


def with_column(data: pd.DataFrame, name: str, values: Any) -> pd.DataFrame:
    """The table with other values in one column."""
    changed = data.copy(deep=False)
    changed[name] = values
    return changed


@attrs.frozen
class _ThroughTable(Shift):
    """A shift that reads the exposure from the table, as a function of the exposure alone."""

    shift: Shift
    column: str

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        return self.shift.apply(exposure.copy(), with_column(data, self.column, exposure))


@attrs.frozen(eq=False, slots=False)
class InducedPolicy:
    """A shift carried through the summaries (the paper's s∘d).

    Attributes
    ----------
    through
        Whose exposure a unit sees shifted: "both", its "own" alone, or its "neighbours'" alone.
    """

    features: Features
    shift: Shift
    through: Through = "both"

    def __attrs_post_init__(self) -> None:
        require_choice("through", self.through, ("both", "own", "neighbours"))

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker derives the shifted columns again, which is cheaper than sending them."""
        return InducedPolicy, (self.features, self.shift, self.through)

    def given(self, model: Any) -> InducedPolicy:
        """The policy with a fitted model of the exposure, for one that depends on that."""
        return self

    @property
    def repeatable(self) -> bool:
        """Whether the shift does the same each time that it is called."""
        study = self.features.study
        again = self.shift.apply(study.exposure_values.copy(), study.data)
        return np.array_equal(again, self.exposure)

    def table_on(self, data: pd.DataFrame) -> Array:
        """What it does to the units of a table, with a row for each."""
        natural = np.array(data[self.features.study.exposure], dtype=float)
        with np.errstate(all="ignore"):
            return np.asarray(self.shift.apply(natural, data), dtype=float).reshape(-1, 1)

    def reads(self, name: str) -> bool:
        """Whether the shift's answer depends on one of the table's numeric columns."""
        study = self.features.study
        data = with_column(study.data, name, np.roll(study.data[name].array, 1))
        try:
            with np.errstate(all="ignore"):
                moved = self.shift.apply(study.exposure_values.copy(), data)
        except InputError:
            return True
        return not np.array_equal(moved, self.exposure)

    def columns_besides(self, given: Collection[str]) -> list[str]:
        """The table's other columns that the shift reads."""
        study = self.features.study
        return columns_read(
            lambda data: self.shift.apply(study.exposure_values.copy(), data), study.data, given
        )

    @cached_property
    def other_columns(self) -> list[str]:
        """The columns that the shift reads, though the models do not see them."""
        study = self.features.study
        return self.columns_besides([*study.exposure_names, *study.covariates])

    @cached_property
    def rule(self) -> Shift:
        """The shift, in a form that is right at exposures other than the observed ones too."""
        name = self.features.study.exposure
        return _ThroughTable(self.shift, name) if self.reads(name) else self.shift

    def move(self, exposure: Array) -> Array:
        """The shift at any exposures, leaving alone those at which it is undefined."""
        with np.errstate(all="ignore"):
            moved = np.asarray(self.rule.apply(exposure.copy(), self.features.study.data), float)
        return np.where(np.isfinite(moved), moved, exposure)

    def columns(self, natural: Array, moved: Array) -> Array:
        """The exposure columns when `natural` exposures have become `moved`."""
        own = natural if self.through == "neighbours" else moved
        return self.features.summarise(own, natural if self.through == "own" else moved)

    @cached_property
    def exposure(self) -> Array:
        """Each unit's exposure under the policy (A^d)."""
        study = self.features.study
        with np.errstate(all="ignore"):
            moved = np.asarray(self.shift.apply(study.exposure_values.copy(), study.data), float)
        if moved.shape != (study.n_units,):
            raise InputError(
                f"The shift must return one exposure for each of the {study.n_units} units, but "
                f"returned shape {moved.shape}."
            )
        if not (finite := np.isfinite(moved)).all():
            raise UndefinedShiftError(
                f"The shift gives no finite exposure for {few(study.data.index[~finite])}."
            )
        return moved

    @cached_property
    def shifted(self) -> Array:
        """The exposure columns under the policy (A^{s∘d})."""
        natural = self.features.study.exposure_values
        if np.array_equal(self.exposure, natural):  # Summed afresh, they might round otherwise.
            return self.features.exposures.copy()
        return self.columns(natural, self.exposure)

    @property
    def own_exposure(self) -> Array:
        """The exposure that each unit itself has under the policy, on average."""
        return self.shifted[:, 0]

    @property
    def tilts(self) -> bool:
        """Whether it multiplies odds, and so depends on the model of the exposure."""
        return False

    @property
    def calls_shift_again(self) -> bool:
        """Whether its weights need the user's shift at other exposures than the observed ones."""
        return self.affine is None

    @property
    def felt(self) -> Array:
        """Each unit's own columns as other units feel them under the policy, on average."""
        natural = self.features.study.exposure_values
        return (natural if self.through == "own" else self.exposure)[:, None]

    @property
    def sent(self) -> Array:
        """The mean change in what each of the `Features.senders` sends to other rows."""
        return np.asarray(self.felt - self.features.exposures[:, : self.features.n_own])

    @property
    def distance(self) -> float:
        """How far that change travels."""
        return np.inf

    @property
    def foremost(self) -> InducedPolicy:
        """The policy for one exposure that stands for it: the first of several, or the sources'."""
        return self

    @property
    def moves(self) -> Array:
        """How far the `foremost` policy moves each row's exposure, on average."""
        return np.asarray(self.foremost.exposure - self.foremost.features.study.exposure_values)

    def expected(self, model: Any) -> Array:
        """The mean of the exposure columns under the policy, given the covariates alone."""
        draws = list(model.draws())
        return self.columns(
            model.location, model.location + np.mean([self.move(d) - d for d in draws], 0)
        )

    @cached_property
    def scenarios(self) -> Scenarios:
        """What each unit may see under the policy."""
        return Scenarios(self.shifted)

    @property
    def changes_nothing(self) -> bool:
        """Whether every unit sees just what it saw."""
        return np.array_equal(self.shifted, self.features.exposures)

    @cached_property
    def slope(self) -> Array:
        """The shift's derivative at each unit's exposure."""
        study = self.features.study
        with np.errstate(all="ignore"):
            slope = self.rule.derivative(study.exposure_values.copy(), study.data)
        return np.broadcast_to(np.asarray(slope, dtype=float), study.n_units)

    @cached_property
    def affine(self) -> tuple[float, Array] | None:
        """(c, b) if the shift is c·a + b, with one c for all units; or else None."""
        natural = self.features.study.exposure_values
        slope = float(np.median(self.slope))
        offset = self.exposure - slope * natural
        tolerance = 1e-6 * natural.std()
        for probe in np.quantile(natural, [0, 0.25, 0.5, 0.75, 1]):
            moved = self.move(np.full(len(natural), probe))
            if not (np.abs(moved - slope * probe - offset) <= tolerance).all():
                return None
        return slope, offset

    def undo(self, exposure: Array) -> Array | None:
        """The exposures that the shift takes to these, a row for each piece; None if unknown."""
        if self.affine is not None and self.affine[0]:
            return np.atleast_2d((exposure - self.affine[1]) / self.affine[0])
        with np.errstate(all="ignore"):
            origins = self.rule.inverse(exposure.copy(), self.features.study.data)
        return None if origins is None else np.atleast_2d(np.asarray(origins, dtype=float))

    def describe(self) -> str:
        """The policy in words."""
        when = self.features.timeline.during
        return self.shift.describe(self.features.study.exposure_label) + when + SCOPES[self.through]
