"""Predicting from LightGBM's trees by table, several times faster than by walking them.

A value of one column rules out some leaves of each tree. With a bit for each leaf, the masks of all
columns together leave exactly one (Lucchese and others, 2015).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import iand

import attrs
import numpy as np

from netmtp.data import Array

MOST_LEAVES = 32
_NODES = ("split_feature", "threshold", "left_child", "right_child")
_ROWS, _BLOCK = 16_384, 1024
"""Rows to bin at once, and to look up at once: few enough to stay in the processor's cache."""


@attrs.frozen(eq=False)
class Lookup:
    """A sum of trees that have at most `MOST_LEAVES` leaves, and no rule for missing values.

    Attributes
    ----------
    columns
        For each column that is split: its cuts, and the leaves that each bin allows in each tree.
    leaves
        Each tree's values.
    """

    columns: dict[int, tuple[Array, Array]]
    leaves: Array

    @classmethod
    def of(cls, model: str) -> Lookup:
        """From the text of a LightGBM model."""
        values = _field(model, "leaf_value")
        leaves = np.zeros((len(values), MOST_LEAVES))
        for row, own in zip(leaves, values, strict=True):
            row[: len(own)] = list(map(float, own))
        every = np.array([2 ** len(own) - 1 for own in values], np.uint32)
        trees = zip(*(_field(model, name) for name in _NODES), strict=True)
        splits = np.array([(k, *s) for k, tree in enumerate(trees) for s in _splits(*tree)])
        splits = splits.reshape(-1, 5)
        used = np.unique(splits[:, 1]).astype(int).tolist()
        return cls({j: _table(splits[splits[:, 1] == j], every) for j in used or [0]}, leaves)

    def __call__(self, X: Array) -> Array:
        total, first = np.empty(len(X)), MOST_LEAVES * np.arange(len(self.leaves))
        for start in range(0, len(X), _ROWS):
            rows, sums = X[start : start + _ROWS], total[start : start + _ROWS]
            bins = [
                (masks, cuts.searchsorted(rows[:, j])) for j, (cuts, masks) in self.columns.items()
            ]
            for block in (slice(k, k + _BLOCK) for k in range(0, len(rows), _BLOCK)):
                left = reduce(iand, (masks.take(found[block], axis=0) for masks, found in bins))
                left -= 1
                reached = self.leaves.take(np.bitwise_count(left) + first, mode="clip")
                sums[block] = np.einsum("ij->i", reached)
        return total


def _field(model: str, name: str) -> list[list[str]]:
    """One line's values, for each tree."""
    return [rest[: rest.index("\n")].split() for rest in model.split(f"\n{name}=")[1:]]


def _splits(
    columns: list[str], cuts: list[str], lefts: list[str], rights: list[str]
) -> Iterator[tuple[int, float, int, int]]:
    """Each split's column and cut, and the leaves below its left side and its right.

    A child comes after its parent, and leaf k is numbered −1 − k.
    """
    below = [0] * len(cuts) + [1 << leaf for leaf in range(len(cuts), -1, -1)]
    for node in reversed(range(len(cuts))):
        left, right = below[int(lefts[node])], below[int(rights[node])]
        below[node] = left | right
        yield int(columns[node]), float(cuts[node]), left, right


def _table(splits: Array, every: Array) -> tuple[Array, Array]:
    """One column's cuts and masks. A value goes left if it is at most the cut."""
    cuts, at = np.unique(splits[:, 2], return_inverse=True)
    tree, left, right = splits[:, [0, 3, 4]].T.astype(np.uint32)
    passed, ahead = np.zeros((2, len(cuts) + 1, len(every)), np.uint32)
    np.bitwise_or.at(passed, (at + 1, tree), left)
    np.bitwise_or.at(ahead, (at, tree), right)
    ruled_out = np.bitwise_or.accumulate(passed) | np.bitwise_or.accumulate(ahead[::-1])[::-1]
    return cuts, every & ~ruled_out
