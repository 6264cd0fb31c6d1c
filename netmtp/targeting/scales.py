"""The scale on which the balancing regression works: the outcome's own, or a count's log."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from netmtp.core import Nuisances, Scenarios, Setting
from netmtp.core.glm import dispersion
from netmtp.data import Array

_LEAST_RATE = 0.05
"""Of the overall rate. No count is taken to be as sure as a model that predicts 0 says."""
_LARGEST = 0.99
"""A quantile. The few units above it would each have a term of their own."""


@attrs.frozen(eq=False)
class Place:
    """Scenarios at which terms are taken, and how far a unit step in a term moves m in each."""

    at: Scenarios
    lever: Array | None = None

    def moving(self, values: Array) -> Array:
        """Each unit's mean of terms that have a row for each scenario."""
        return self.at.mean(values if self.lever is None else values * self.lever[:, None])

    def fixed(self, values: Array) -> Array:
        """The same for terms that have a row for each unit."""
        return values if self.lever is None else values * self.at.mean(self.lever)[:, None]


@attrs.frozen(eq=False)
class Scale:
    """A working model of the outcome. For a count, terms multiply m and noise grows with it.

    Attributes
    ----------
    level, spread
        Each unit's mean if no column mattered, and the relative size of its noise.
    excess
        How many times a count's variance is a Poisson count's, at that level.
    unit
        For a count, what makes the terms of unit size once they are divided by the spread.
    """

    level: Array
    spread: Array
    excess: Array
    unit: float | None = None

    @classmethod
    def of(cls, seen: Nuisances) -> Scale:
        """From the outcomes and the held-out predictions."""
        known, ones = seen.known, np.ones(len(seen.known))
        if seen.at_risk is None:
            return cls(seen.outcome[known].mean() * ones, ones, ones)
        level = seen.at_risk * seen.outcome[known].sum() / seen.at_risk[known].sum()
        mean = np.maximum(seen.fitted, _LEAST_RATE * level)
        alpha = dispersion(seen.outcome[known], mean[known])
        spread = np.sqrt(mean + alpha * mean**2)
        unit = float(np.mean((mean / spread)[known] ** 2) ** -0.5)
        excess = 1 + alpha * level
        return cls(level, spread, np.minimum(excess, np.quantile(excess, _LARGEST)), unit)

    def weigher(self, known: Array) -> Callable[[Array], Array]:
        """From columns to their known rows over the noise. It copies nothing that it need not."""
        if self.unit is None:
            return (lambda values: values) if known.all() else (lambda values: values[known])
        return lambda values: values[known] / self.spread[known, None]

    def growth(self, places: tuple[Place, Place]) -> Array:
        """The share by which a constant term grows from one place to the other; 0 if no count."""
        before, after = (place.fixed(np.ones((len(self.level), 1)))[:, 0] for place in places)
        return np.asarray(after / before - 1)

    def place(self, at: Scenarios, fitted: Array) -> Place:
        """Scenarios, with m in each."""
        if self.unit is None:
            return Place(at)
        return Place(at, self.unit * np.maximum(fitted, _LEAST_RATE * at.of(self.level)))


def working_scale(setting: Setting) -> tuple[Scale, Place]:
    """One split's scale, and the observed exposures in its terms."""
    scale = Scale.of(setting.baseline)
    return scale, scale.place(Scenarios(setting.features.exposures), setting.baseline.fitted)
