"""Link functions: the scales on which an outcome's predicted means are updated."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from netmtp.data import Array

_LARGEST_STEP = 40.0
_MARGIN = 1e-4
"""A share of the range. A linear update can reach the bounds, where there is no logit."""


@attrs.frozen
class Link:
    """The identity link, for means without bounds. The other links are its subclasses."""

    name: ClassVar[str] = "linear"

    def inside(self, means: Array, margin: float = _MARGIN) -> Array:
        """Means held where the link is defined."""
        return means

    def moved(self, means: Array, step: Array) -> Array:
        """Means after a step on the link's scale."""
        return np.asarray(means + step)

    def slope(self, means: Array) -> Array:
        """How far a small step moves each mean, for each unit of its length."""
        return np.ones(len(means))

    def root(self, score: Callable[[float], float], slope: float) -> tuple[float, bool]:
        """The step at which a falling score is 0, and whether there is one.

        `slope` is how fast the score falls if it is a straight line.
        """
        return score(0.0) / slope, True

    def levelled(self, means: Array, weights: Array, average: float) -> Array:
        """Means that are moved by one common step, to have this weighted average."""
        return np.asarray(means + average - weights @ means / weights.sum())

    def perturbed(self, outcomes: Array, means: Array, step: Array) -> Array:
        """What to expect of real outcomes, if they change as little as moves their means a step."""
        return self.moved(outcomes, step)


@attrs.frozen
class Log(Link):
    """The log link, for means above 0."""

    name: ClassVar[str] = "log"

    def inside(self, means: Array, margin: float = _MARGIN) -> Array:
        return np.asarray(np.maximum(means, 0))

    def moved(self, means: Array, step: Array) -> Array:
        return np.asarray(means * np.exp(np.minimum(step, _LARGEST_STEP)))

    def slope(self, means: Array) -> Array:
        return means

    def root(self, score: Callable[[float], float], slope: float) -> tuple[float, bool]:
        return _falling_root(score)

    def levelled(self, means: Array, weights: Array, average: float) -> Array:
        means = self.inside(means)
        return np.asarray(means * max(average * weights.sum() / (weights @ means or 1), 0))


@attrs.frozen
class Logit(Link):
    """The logit link, for means between two bounds."""

    name: ClassVar[str] = "logistic"

    low: float
    high: float

    def inside(self, means: Array, margin: float = _MARGIN) -> Array:
        gap = margin * (self.high - self.low)
        return np.clip(means, self.low + gap, self.high - gap)

    def moved(self, means: Array, step: Array | float) -> Array:
        width = self.high - self.low
        return np.asarray(self.low + width * expit(logit((means - self.low) / width) + step))

    def slope(self, means: Array) -> Array:
        return np.asarray((means - self.low) * (self.high - means) / (self.high - self.low))

    def root(self, score: Callable[[float], float], slope: float) -> tuple[float, bool]:
        return _falling_root(score)

    def levelled(self, means: Array, weights: Array, average: float) -> Array:
        means, total = self.inside(means), weights.sum()
        step = _falling_root(lambda step: average - weights @ self.moved(means, step) / total)[0]
        return self.moved(means, step)

    def perturbed(self, outcomes: Array, means: Array, step: Array) -> Array:
        new = self.moved(means, step)
        kept = np.minimum((new - self.low) / (means - self.low), 1)
        gained = np.maximum(new - means, 0) / (self.high - means)
        return np.asarray(self.low + (outcomes - self.low) * kept + (self.high - outcomes) * gained)


def _falling_root(score: Callable[[float], float]) -> tuple[float, bool]:
    if score(-_LARGEST_STEP) * score(_LARGEST_STEP) > 0:
        return 0.0, False
    return float(brentq(score, -_LARGEST_STEP, _LARGEST_STEP, xtol=1e-14)), True
