"""A tall matrix that is kept in blocks of columns, so that a large one is never copied whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from netmtp.data import Array

_ROWS = 4096
"""Rows to work on at once. A matrix with no more is kept as one block, which is quicker."""
_MOST_DOUBLES = 2_000_000
"""With more rows, blocks are stored in single precision. Sums are still made in double."""


def stored(block: Array) -> Array:
    """A block as `Columns` keeps it."""
    wide = len(block) > _MOST_DOUBLES and block.shape[1] > 1
    return block.astype(np.float32, copy=False) if wide else block


@attrs.frozen(eq=False)
class Columns:
    """Blocks side by side. They may be shared with other matrices, and are never written to."""

    blocks: tuple[Array, ...]

    @classmethod
    def of(cls, blocks: Sequence[Array]) -> Columns:
        """From arrays with the same rows."""
        if len(blocks[0]) <= _ROWS:
            return cls((np.hstack(blocks),))
        return cls(tuple(stored(block) for block in blocks if block.size))

    def __len__(self) -> int:
        return len(self.blocks[0])

    def beside(self, *others: Array) -> Columns:
        """These columns, and then the others."""
        return Columns.of([*self.blocks, *others])

    def map(self, function: Callable[[Array], Array]) -> Columns:
        """After an operation that treats each column alone."""
        return Columns(tuple(stored(function(block)) for block in self.blocks))

    def take(self, rows: slice | Array) -> Columns:
        """Some of the rows."""
        return Columns(tuple(block[rows] for block in self.blocks))

    def rows(self) -> Iterator[Array]:
        """All of the columns, some rows at a time."""
        for start in range(0, len(self) or 1, _ROWS):
            pieces = [block[start : start + _ROWS] for block in self.blocks]
            yield np.hstack(pieces, dtype=float)

    def times(self, coefficients: Array) -> Array:
        """``matrix @ coefficients``."""
        ends = np.cumsum([block.shape[1] for block in self.blocks])
        pairs = zip(self.blocks, np.split(coefficients, ends[:-1]), strict=True)
        return np.asarray(sum(block @ part for block, part in pairs))

    def totals(self, weights: Array) -> Array:
        """``weights @ matrix``."""
        return np.concatenate([weights @ block for block in self.blocks])

    def gram(self) -> Array:
        """``matrix.T @ matrix``."""
        return np.asarray(sum(rows.T @ rows for rows in self.rows()))
