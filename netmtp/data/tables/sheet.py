"""A study's own copy of its table, while its columns are being read."""

from typing import Any

import attrs
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.columns import numbers, require_known
from netmtp.data.tables.frames import find_column, listed


@attrs.define(eq=False)
class Sheet:
    """A table, what has been decided about it, and the `measures`: its columns of numbers so far.

    Each is converted and checked once, and the table then holds the numbers too.
    """

    table: pd.DataFrame
    notices: list[str]
    measures: dict[str, Array] = attrs.field(factory=dict)

    def find(self, name: Any) -> str:
        """A column's name as the table spells it, with a notice if that differs."""
        found = str(self.table.columns[find_column(self.table.columns, name)])
        if found != str(name):
            self.notices.append(f"The column {found!r} was used for {name!r}.")
        return found

    def find_all(self, names: Any) -> tuple[str, ...]:
        """The same for one name or several."""
        return tuple(map(self.find, listed(names)))

    def numbers(self, name: str, *, allow_missing: bool = True, remedy: str = "") -> Array:
        """A column as finite floats, and NaN where it is missing."""
        if name not in self.measures:
            options: dict[str, Any] = {"notices": self.notices, "remedy": remedy}
            self.keep(name, numbers(self.table, name, allow_missing=True, **options))
        if not allow_missing:
            require_known(self.table[name], self.measures[name])
        return self.measures[name]

    def keep(self, name: str, values: Array) -> None:
        """Record a column's numbers."""
        self.measures[name] = values
        if self.table[name].dtype.kind not in "biuf":
            self.table[name] = values.copy()
