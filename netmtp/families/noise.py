"""A working model of an outcome's noise, by which the balancing regression weighs its rows."""

from collections.abc import Callable

import attrs
import numpy as np

from netmtp.data import Array


@attrs.frozen(eq=False)
class Noise:
    """Noise of one size in every row, about a mean to which the regression's terms are added.

    Attributes
    ----------
    level, spread
        Each row's mean if no column mattered, and the relative size of its noise.
    excess
        How many times less each row counts in the regression than in the average.
    unit
        What makes the terms of unit size, once they are divided by the spread.
    """

    level: Array
    spread: Array
    excess: Array
    unit: float = 1.0

    def lever(self, means: Array, levels: Array) -> Array | None:
        """How far a unit step in a term moves each of some means; None if that is always 1."""
        return None

    def weigher(self, known: Array) -> Callable[[Array], Array]:
        """From columns to their known rows over the spread. It copies nothing that it need not."""
        return (lambda values: values) if known.all() else (lambda values: values[known])

    def shrinkage(self, leverage: Array) -> Array:
        """What a fitted residual is divided by. This makes it the leave-one-out residual."""
        return np.asarray(1 - leverage)
