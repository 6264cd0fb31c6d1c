"""Arithmetic on estimates, by the delta method."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from netmtp.data import Array

INFLUENCE = {
    "effect": "influence",
    "mean": "influence_mean",
    "observed": "influence_observed",
    "at_risk": "influence_at_risk",
}
"""The figures of `Estimates`, each with the name of its influence values."""


@attrs.frozen(eq=False)
class Quantity:
    """A function of estimates. Use + − × ÷ with others and with numbers: that is the delta method.

    Attributes
    ----------
    slopes
        Its derivative by each figure of each `Estimates` that it rests on.
    """

    estimate: float
    slopes: dict[tuple[Any, str], float]

    @property
    def influence(self) -> Array:
        """Its influence values, centred on 0."""
        terms = self.slopes.items()
        return np.asarray(sum(slope * getattr(e, INFLUENCE[name]) for (e, name), slope in terms))

    @property
    def reattributed(self) -> Array | float:
        """As in `Estimates`. It is of the policy's mean, and so of the effect too."""
        terms = ((e, s) for (e, name), s in self.slopes.items() if name in ("effect", "mean"))
        return sum((slope * estimates.reattributed for estimates, slope in terms), 0.0)

    @property
    def sources(self) -> list[Any]:
        """The estimates that it rests on."""
        return list(dict.fromkeys(estimates for estimates, _ in self.slopes))

    def __add__(self, other: Quantity | float) -> Quantity:
        return self._with(other, lambda a, b: (a + b, 1, 1))

    def __sub__(self, other: Quantity | float) -> Quantity:
        return self._with(other, lambda a, b: (a - b, 1, -1))

    def __rsub__(self, other: float) -> Quantity:
        return -1 * self + other

    def __mul__(self, other: Quantity | float) -> Quantity:
        return self._with(other, lambda a, b: (a * b, b, a))

    def __truediv__(self, other: Quantity | float) -> Quantity:
        return self._with(other, lambda a, b: (a / b, 1 / b, -(a / b) / b))

    def __rtruediv__(self, other: float) -> Quantity:
        return Quantity(other, {}) / self

    __radd__, __rmul__ = __add__, __mul__

    def _with(self, other: Quantity | float, rule: Any) -> Quantity:
        """`rule` gives the value of an operation, and its derivative by each side."""
        other = other if isinstance(other, Quantity) else Quantity(other, {})
        value, own, theirs = rule(self.estimate, other.estimate)
        slopes = {key: own * slope for key, slope in self.slopes.items()}
        slopes |= {k: slopes.get(k, 0) + theirs * slope for k, slope in other.slopes.items()}
        return Quantity(value, slopes)
