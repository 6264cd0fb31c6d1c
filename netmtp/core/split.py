"""One division of a study's units for cross-fitting."""

import attrs
import numpy as np

from netmtp.data import Array


@attrs.frozen(eq=False)
class Split:
    """One division of the units into folds.

    Attributes
    ----------
    fold
        Each unit's fold, from 0. A single fold means no cross-fitting.
    order
        The units in a shuffled order that does not depend on the table's row order.
    seed
        The seed for whatever is fitted on this split.
    """

    fold: Array
    order: Array
    seed: int

    @property
    def n_folds(self) -> int:
        """The number of folds."""
        return int(self.fold.max()) + 1

    def test(self, fold: int) -> Array:
        """The rows of one fold."""
        return np.flatnonzero(self.fold == fold)

    def train(self, fold: int, among: Array | None = None) -> Array:
        """The rows outside one fold (all rows, if it is the only one), shuffled."""
        keep = (self.fold != fold) | (self.n_folds == 1)
        rows: Array = self.order[(keep if among is None else keep & among)[self.order]]
        return rows
