"""The table as a user's rule is given it: one whose columns compare by meaning."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.comparing import holds_levels, is_among, signs


def _plain(column: pd.Series) -> pd.Series:
    plain = pd.Series(column.array, column.index, column.dtype, column.name, copy=False)
    plain.attrs = column.attrs
    return plain


def _needs_meaning(column: pd.Series, value: Any) -> bool:
    """pandas is right about numbers with numbers, and about its own dates."""
    if not pd.api.types.is_scalar(value) or pd.isna(value) or column.dtype.kind in "mM":
        return False
    return column.dtype.kind not in "biuf" or isinstance(value, str)


def _comparison(name: str) -> Callable[[pd.Series, Any], Any]:
    test = getattr(operator, name)

    def compare(column: pd.Series, value: Any) -> Any:
        plain = _plain(column)
        if holds_levels(plain) or not _needs_meaning(plain, value):
            return test(plain, value)
        if name in ("eq", "ne"):
            found = test(is_among(plain, [value]), True)
        elif plain.dtype.kind in "biuf":
            return test(plain, value)
        else:
            found = test(signs(plain, value), 0)
        return pd.Series(found, column.index, name=column.name)

    return compare


class RuleColumn(pd.Series):  # type: ignore[misc]
    """A column that equals a level in any of its spellings, or else refuses the comparison."""

    __eq__, __ne__, __lt__, __le__, __gt__, __ge__ = map(
        _comparison, ("eq", "ne", "lt", "le", "gt", "ge")
    )

    @property
    def _constructor(self) -> type:
        return RuleColumn

    def isin(self, values: Any) -> pd.Series:
        plain = _plain(self)
        wanted = list(values) if pd.api.types.is_list_like(values) else []
        if not any(_needs_meaning(plain, each) for each in wanted):
            return plain.isin(wanted or values)
        return pd.Series(is_among(plain, wanted), self.index, name=self.name)

    def map(self, *arguments: Any, **options: Any) -> pd.Series:
        plain, given = _plain(self), arguments[0] if arguments else None
        if not (isinstance(given, Mapping | pd.Series) and holds_levels(plain)):
            return plain.map(*arguments, **options)
        levels = plain.dropna().iloc[0].levels
        by_position = {levels.find(key): value for key, value in given.items()}
        by_position.pop(None, None)
        if not by_position:
            levels.positions(np.array([key for key, _ in given.items()], dtype=object))
        return plain.map(lambda label: label.position, "ignore").map(by_position)


class RuleTable(pd.DataFrame):  # type: ignore[misc]
    """A table whose columns are each a `RuleColumn`."""

    @property
    def _constructor(self) -> type:
        return RuleTable

    @property
    def _constructor_sliced(self) -> type:
        return RuleColumn


def for_rules(data: pd.DataFrame) -> pd.DataFrame:
    """A copy of a table, that shares its values, for a user's function."""
    table = RuleTable(data.copy(deep=False))
    table.attrs = data.attrs
    return table
