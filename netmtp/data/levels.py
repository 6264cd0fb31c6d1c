"""The levels of a yes/no or categorical exposure, as the user wrote them and as numbers."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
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


EXPOSED: Any = ...
"""Stands for the level that means exposed. None cannot, for it is a level's name too."""


class Label(str):
    """A level in words, as a rule is given it.

    It equals each of its spellings, such as 1 for "yes", and refuses to be compared with what is no
    level. So a rule that was written for another coding is either right or refused.
    """

    levels: "Levels"
    position: int

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Label):
            return self.position == other.position
        if not isinstance(other, str | Real | np.bool_) or pd.isna(other):
            return False
        return self.position == self.levels.position(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        self.levels.looked_up.add(self.position)
        return str.__hash__(self)

    def _rank(self, other: Any) -> int:
        if not self.levels.ordered:
            raise InputError(f"The levels {self.levels} have no order. Compare them with ==.")
        return self.position - self.levels.position(other)

    def __lt__(self, other: Any) -> bool:
        return self._rank(other) < 0

    def __le__(self, other: Any) -> bool:
        return self._rank(other) <= 0

    def __gt__(self, other: Any) -> bool:
        return self._rank(other) > 0

    def __ge__(self, other: Any) -> bool:
        return self._rank(other) >= 0

    def __bool__(self) -> bool:
        return self.position == self.levels.position()


@attrs.frozen(slots=False)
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
    alphabetical
        Whether the order may be only that of the alphabet.
    looked_up
        The levels whose `Label` has been hashed, as by a set or a dictionary.
    """

    name: str
    labels: tuple[Any, ...]
    ordered: bool
    aliases: Mapping[str, int] = attrs.field(factory=dict, eq=False)
    alphabetical: bool = attrs.field(default=False, kw_only=True, eq=False, repr=False)
    looked_up: set[int] = attrs.field(factory=set, init=False, eq=False, repr=False)

    def __len__(self) -> int:
        return len(self.labels)

    def __str__(self) -> str:
        return few(self.words, len(self))

    @property
    def words(self) -> list[str]:
        """The labels as text."""
        return [in_words(label) for label in self.labels]

    @property
    def typed(self) -> list[str]:
        """The labels as they are written in a policy's name."""
        bare = not isinstance(self.labels[0], str)
        return [word if bare or word.isidentifier() else repr(word) for word in self.words]

    @property
    def policies(self) -> str:
        """Some policies that suit these levels, for a message."""
        some = [f"set:{self.typed[-1]}", "chance:0.3", "odds:2"]
        if not self.yes_no:
            some[1:] = [f"odds:2,level={self.typed[-1]}", *["step:1"] * self.ordered]
        return ", ".join(f'"{policy}"' for policy in some)

    @property
    def yes_no(self) -> bool:
        """Whether there are two levels, and it is known which of them means exposed."""
        return self.ordered and len(self) == 2

    def values(self, positions: Array) -> Array:
        """The labels at these positions."""
        if not isinstance(self.labels[0], str):
            return np.asarray(np.take(self.labels, positions.astype(int)))
        labels = np.empty(len(self), dtype=object)
        for position, word in enumerate(self.labels):
            labels[position] = label = Label(word)
            label.levels, label.position = self, position
        return np.asarray(labels[positions.astype(int)])

    @cached_property
    def _known(self) -> dict[str, int]:
        return {**self.aliases, **{spelling(label): k for k, label in enumerate(self.labels)}}

    @cached_property
    def _asked(self) -> dict[tuple[type, Any], int]:
        """A rule compares every unit with the same few values."""
        return {}

    def find(self, level: Any) -> int | None:
        """The position of one level; None if there is no such level."""
        return self._known.get(spelling(level))

    def positions(self, values: Any, remedy: str = "") -> Array:
        """The position of each value; an unknown one is refused."""
        known, values = self._known, np.atleast_1d(np.asarray(values))
        if values.dtype == object:
            values = np.array([str(value) for value in values.tolist()], dtype=object)
        codes, found = pd.factorize(values, use_na_sentinel=False)
        if unknown := [in_words(v) for v in found.tolist() if spelling(v) not in known]:
            raise InputError(
                f"The exposure {self.name!r} has no level {few(unknown, 3)}. Use one of its "
                f"levels: {self}.{remedy}"
            )
        return np.asarray(np.take([known[spelling(value)] for value in found.tolist()], codes))

    def position(self, level: Any = EXPOSED) -> int:
        """The position of one level; by default, of the one that means exposed."""
        if level is not EXPOSED:
            if (key := (type(level), str(level))) not in self._asked:
                self._asked[key] = int(self.positions(np.array([level], dtype=object))[0])
            return self._asked[key]
        if not self.yes_no:
            raise InputError(
                f"{self.name!r} has the levels {self}, and none of them is known to mean exposed. "
                f'Name the level, as in "odds:2,level={self.typed[-1]}", or compare with it.'
            )
        return 1

    def indicators(self, positions: Array) -> Array:
        """A column of 0s and 1s for each level."""
        return np.asarray(np.eye(len(self))[positions.astype(int)])
