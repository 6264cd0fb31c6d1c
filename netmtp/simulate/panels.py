"""Designs that follow units over time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Levels, Network
from netmtp.data.networks.network import as_network
from netmtp.exposures.discrete.model import drawn
from netmtp.runtime import InputError
from netmtp.shifts import Odds, Shift
from netmtp.simulate.designs import Design, Draw, as_shift, as_summary
from netmtp.summaries import Mean, Summary

Past = Sequence[pd.DataFrame]
"""The earlier periods, each with its covariates, its exposure ``A`` and its outcome ``Y``."""


class PanelModel(ABC):
    """One period's structural equations. A column whose name starts with ``_`` is not measured.

    Each must draw as many random numbers whatever the exposures are, so that the world under a
    policy differs from the observed one by the policy alone.
    """

    survival: ClassVar[bool] = False
    """True if the outcome is an event, after which a unit has no more rows."""

    @abstractmethod
    def covariates(self, past: Past, network: Network, rng: np.random.Generator) -> pd.DataFrame:
        """Draw a period's covariates, a row for each unit."""

    @abstractmethod
    def exposure(
        self, now: pd.DataFrame, past: Past, network: Network, rng: np.random.Generator
    ) -> Array:
        """Draw its exposures; or give each unit's chance of each level, in a column for each."""

    @abstractmethod
    def outcome(
        self, now: pd.DataFrame, past: Past, network: Network, rng: np.random.Generator
    ) -> Array:
        """Draw its outcomes, given its covariates and ``A``."""

    def leaves(self, now: pd.DataFrame) -> Array | float:
        """The chance that each unit is not seen after this period; by default 0."""
        return 0.0

    @property
    def roles(self) -> Mapping[str, Any]:
        """Further arguments of the `Study`."""
        return {}


@attrs.frozen(eq=False, slots=False)
class PanelDesign(Design):
    """A `PanelModel` on a fixed network, over some periods.

    Attributes
    ----------
    window
        How many periods the policy acts in.
    final
        Whether only the last period's outcome is recorded.
    """

    model: PanelModel  # type: ignore[assignment]
    network: Network = attrs.field(converter=as_network)
    shift: Shift = attrs.field(converter=as_shift)
    summary: Summary = attrs.field(default=Mean(), converter=as_summary)
    periods: int = attrs.field(default=3, kw_only=True)
    window: int = attrs.field(default=1, kw_only=True)
    final: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not 1 <= self.window <= self.periods > 1:
            raise InputError("A panel needs two periods or more, and a window of 1 up to them all.")

    def draw(self, seed: int | Sequence[int] = 0) -> Draw:
        """Simulate one long table.

        `fitted` and `fitted_shifted` are the outcomes without and with the policy, of the units
        that are present at the start of each window.
        """
        seeds, n = np.random.SeedSequence(seed).spawn(self.periods + 1), self.network.n_units
        world: list[pd.DataFrame] = []
        for each in seeds[:-1]:
            world.append(self._period(world, each, acts=False))
        ends, moved = range(self.periods - 1 if self.final else self.window - 1, self.periods), []
        for end in ends:
            other = world[: end + 1 - self.window]
            for each in seeds[len(other) : end + 1]:
                other.append(self._period(other, each, acts=True))
            moved.append(other[-1]["Y"].to_numpy())
        rng, present, rows = np.random.default_rng(seeds[-1]), np.ones(n, dtype=bool), []
        ids = np.arange(n) if self.network.ids is None else self.network.ids
        counted, had = [], np.zeros(n, dtype=bool)
        for period, now in enumerate(world, 1):
            counted.append(present | had)
            had = had | (present & self.model.survival & (now["Y"].to_numpy() == 1))
            seen = now.assign(id=ids).drop(columns=[name for name in now if name.startswith("_")])
            rows.append(
                (seen.assign(Y=np.nan) if self.final and period < len(world) else seen)[present]
            )
            present = present & (rng.random(n) >= self.model.leaves(now)) & ~had
        roles = {"id": "id", "time": "period", "window": self.window, "from_start": True}
        roles |= self.model.roles
        rows_of = np.concatenate([counted[end + 1 - self.window] for end in ends])
        natural = np.concatenate([world[end]["Y"] for end in ends])[rows_of]
        table = pd.concat(rows, ignore_index=True)
        return Draw(
            table, self.network, self.summary, natural, np.concatenate(moved)[rows_of], None, roles
        )

    def _period(self, past: Past, seed: np.random.SeedSequence, acts: bool) -> pd.DataFrame:
        rng, model, network = np.random.default_rng(seed), self.model, self.network
        now = model.covariates(past, network, rng).assign(period=len(past) + 1)
        exposure, uniform = model.exposure(now, past, network, rng), rng.random((2, len(now)))
        if exposure.ndim == 2:
            levels = Levels("A", tuple(map(float, range(exposure.shape[1]))), ordered=True)
            chances, exposure = exposure, drawn(exposure, uniform[0])
            if acts and isinstance(self.shift, Odds):
                chances = chances * self.shift.tilts(now, levels)
                exposure = drawn(chances / chances.sum(axis=1, keepdims=True), uniform[0])
            elif acts:
                exposure = drawn(self.shift.transitions(exposure, now, levels), uniform[1])
        elif acts:
            exposure = self.shift.apply(exposure, now)
        now = now.assign(A=exposure)
        outcome = model.outcome(now, past, network, rng)
        return now.assign(
            Y=np.maximum(outcome, past[-1]["Y"]) if model.survival and past else outcome
        )
