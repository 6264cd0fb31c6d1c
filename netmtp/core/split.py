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
    trainable
        For each fold, whether its models may learn from each unit; by default, from all outside it.
    alike
        Whether the folds were dealt at random, so that any one of them stands for the rest.
    dealt
        What was dealt into the folds: "units", "neighbourhoods" or "groups"; empty if they were
        given, or came from a splitter.
    """

    fold: Array
    order: Array
    seed: int
    trainable: Array | None = None
    alike: bool = False
    dealt: str = ""

    @property
    def n_folds(self) -> int:
        """The number of folds."""
        return int(self.fold.max()) + 1

    def test(self, fold: int) -> Array:
        """The rows of one fold."""
        return np.flatnonzero(self.fold == fold)

    def trains(self, fold: int) -> Array:
        """Whether one fold's models learn from each row."""
        if self.trainable is not None:
            return np.asarray(self.trainable[fold])
        return np.asarray((self.fold != fold) | (self.n_folds == 1))

    def train(self, fold: int, among: Array | bool = True) -> Array:
        """The rows that one fold's models learn from (all, if it is the only one), shuffled."""
        rows: Array = self.order[(self.trains(fold) & among)[self.order]]
        return rows

    def among(self, rows: Array) -> "Split":
        """The split whose models learn from the marked rows alone."""
        if rows.all():
            return self
        trainable = np.zeros((self.n_folds, len(rows)), dtype=bool)
        for fold, each in enumerate(trainable):
            each[self.train(fold, rows)] = True
        return attrs.evolve(self, trainable=trainable)

    def take(self, rows: Array) -> "Split":
        """The split of some of the units, in which every copy of a unit is in that unit's fold."""
        if np.array_equal(rows, np.arange(len(self.fold))):
            return self
        kept, fold = np.unique(self.fold[rows], return_inverse=True)
        order = np.argsort(np.argsort(self.order)[rows], kind="stable")
        trainable = None if self.trainable is None else self.trainable[kept][:, rows]
        return attrs.evolve(self, fold=fold, order=order, trainable=trainable)
