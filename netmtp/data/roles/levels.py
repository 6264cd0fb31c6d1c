"""The levels of a yes/no or categorical exposure, as the user wrote them and as numbers."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.frames import fold
from netmtp.runtime import InputError, few


def spelling(value: Any) -> str:
    """One spelling for a level, so that 1, 1.0 and "1" agree, as do "Yes" and "yes"."""
    if isinstance(value, Real | str) and not isinstance(value, bool):
        with suppress(ValueError):
            return f"{float(value) + 0.0:.15g}"
    return fold(value)


def in_words(level: Any) -> str:
    """A level, for a sentence or a column's name."""
    return f"{level:.15g}" if isinstance(level, float) else str(level)


@attrs.frozen
class Levels:
    """The values that a discrete exposure takes. Inside netmtp each is its position, from 0.

    Attributes
    ----------
    name, labels
        The exposure's column, and its values: numbers, booleans or text.
    ordered
        Whether the labels run from low to high. Of two, the second then means exposed.
    aliases
        Other spellings of the levels, such as the codes of a labelled column.
    """

    name: str
    labels: tuple[Any, ...]
    ordered: bool
    aliases: Mapping[str, int] = attrs.field(factory=dict, eq=False)

    def __len__(self) -> int:
        return len(self.labels)

    def __str__(self) -> str:
        return few(self.words, len(self))

    @property
    def words(self) -> list[str]:
        """The labels as text."""
        return [in_words(label) for label in self.labels]

    @property
    def yes_no(self) -> bool:
        """Whether there are two levels, and it is known which of them means exposed."""
        return self.ordered and len(self) == 2

    def values(self, positions: Array) -> Array:
        """The labels at these positions."""
        labels = np.array(self.labels, dtype=object if isinstance(self.labels[0], str) else None)
        return np.asarray(labels[positions.astype(int)])

    def positions(self, values: Any, remedy: str = "") -> Array:
        """The position of each value; an unknown one is refused."""
        known = {**self.aliases, **{spelling(label): k for k, label in enumerate(self.labels)}}
        codes, found = pd.factorize(np.atleast_1d(np.asarray(values)), use_na_sentinel=False)
        if unknown := [in_words(v) for v in found.tolist() if spelling(v) not in known]:
            raise InputError(
                f"The exposure {self.name!r} has no level {few(unknown, 3)}. Use one of its "
                f"levels: {self}.{remedy}"
            )
        return np.asarray(np.take([known[spelling(value)] for value in found.tolist()], codes))

    def position(self, level: Any = None) -> int:
        """The position of one level; by default, of the one that means exposed."""
        if level is not None:
            return int(self.positions(np.array([level], dtype=object))[0])
        if not self.yes_no:
            raise InputError(
                f"{self.name!r} has the levels {self}, and none of them is known to mean exposed. "
                f"Name the level, as in 'odds:2,level={self.words[-1]!r}', or give the chances by "
                "level."
            )
        return 1

    def indicators(self, positions: Array) -> Array:
        """A column of 0s and 1s for each level."""
        return np.asarray(np.eye(len(self))[positions.astype(int)])
