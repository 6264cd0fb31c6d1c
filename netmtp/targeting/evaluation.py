"""The exposure columns at which the balancing regression's terms are taken."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.core import Scenarios, Setting
from netmtp.data import Array
from netmtp.families.noise import Noise


@attrs.frozen(eq=False)
class Evaluation:
    """Scenarios, and how far a unit step in a term moves m in each; None if that is always 1."""

    at: Scenarios
    lever: Array | None

    @classmethod
    def of(cls, at: Scenarios, fitted: Array, noise: Noise) -> Evaluation:
        """From m in each scenario."""
        return cls(at, noise.lever(fitted, at.of(noise.level)))

    @classmethod
    def observed(cls, setting: Setting, noise: Noise) -> Evaluation:
        """At the exposures that the units had."""
        return cls.of(Scenarios(setting.features.exposures), setting.baseline.fitted, noise)

    def moving(self, values: Array) -> Array:
        """Each unit's mean of terms that have a row for each scenario."""
        return self.at.mean(values if self.lever is None else values * self.lever[:, None])

    def fixed(self, values: Array) -> Array:
        """The same for terms that have a row for each unit."""
        return values if self.lever is None else values * self.at.mean(self.lever)[:, None]

    @property
    def intercept(self) -> Array:
        """Each unit's value of a constant term."""
        return self.at.mean(np.ones(len(self.at.columns)) if self.lever is None else self.lever)
