"""Row labels that were renamed, but by which programs still look their rows up."""

from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar

import pandas as pd


class _AliasedIndex(pd.Index):  # type: ignore[misc]
    """pandas keeps an index's class when it copies one, but not its attributes."""

    aliases: ClassVar[Mapping[Any, Any]] = {}

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(self.aliases.get(key, key) if isinstance(key, str) else key)

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.Index, (list(self), None, False, self.name)


@cache
def _class_for(aliases: tuple[tuple[Any, Any], ...]) -> type:
    return type("Index", (_AliasedIndex,), {"aliases": dict(aliases)})


def with_aliases(table: pd.DataFrame, aliases: Mapping[Any, Any]) -> pd.DataFrame:
    """The table, in which ``.loc[alias]`` finds a row too."""
    if not aliases:
        return table
    # pandas looks up Arrow's strings only in an index of its own class.
    index = table.index.astype(object, copy=True)
    index.__class__ = _class_for(tuple(aliases.items()))
    return table.set_axis(index)
