"""`Meanings`: what the user has said that a table's columns mean."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import attrs
import pandas as pd

from netmtp.data.tables.frames import find_column, fold, listed
from netmtp.runtime import InputError, require_choice

_WIDEST_HIDDEN = 1000


def _hidden(given: Any) -> tuple[int, int] | bool | None:
    if given is None or given is False:
        return given
    ends = listed(given)
    whole = all(isinstance(end, Integral) and not isinstance(end, bool) for end in ends)
    if not (whole and len(ends) in (1, 2) and 0 <= ends[0] <= ends[-1] <= _WIDEST_HIDDEN):
        raise InputError(
            "hidden_counts must be the least and the most that a blank count can be, as in (1, 9); "
            f"or 0; or False, if blanks are missing at random. It is {given!r}."
        )
    return int(ends[0]), int(ends[-1])


def _switch(_: Any, field: Any, given: Any) -> None:
    require_choice(field.name, given, (True, False, None))


def _mapping(given: Any) -> dict[Any, Any] | None:
    if given is not None and not isinstance(given, Mapping | pd.Series):
        raise InputError(f"order= and new_ids= each take a dictionary, not {given!r}.")
    return None if given is None else dict(given.items())


@attrs.frozen(eq=False)
class Meanings:
    """The arguments of `Study` of the same names, and what came of them.

    Attributes
    ----------
    sentences
        How the table was read on their account, for a notice and for a methods paragraph.
    widening
        The factor on every standard error that allows for counts which were filled in.
    """

    order: Mapping[str, Any] | None = attrs.field(default=None, converter=_mapping)
    event: Any = None
    running_totals: bool | None = attrs.field(default=None, validator=_switch)
    logged_at_risk: bool | None = attrs.field(default=None, validator=_switch)
    hidden_counts: tuple[int, int] | bool | None = attrs.field(default=None, converter=_hidden)
    new_ids: Mapping[Any, Any] | None = attrs.field(default=None, converter=_mapping)
    sentences: tuple[str, ...] = ()
    widening: float = 1.0

    def orders(self, *columns: str | None) -> list[list[Any] | None]:
        """The order that was given for each of the columns that can have one."""
        names = list({fold(name): name for name in reversed(columns) if name is not None}.values())
        where = "order= is for the time and the exposure, and that list"
        pairs = (self.order or {}).items()
        given = {names[find_column(names, name, where)]: values for name, values in pairs}
        return [listed(given[name]) if name in given else None for name in columns]

    def carried(self, columns: tuple[str | None, ...], same_outcome: bool) -> dict[str, Any]:
        """The arguments for a study of the table as it was left, which has some of the columns.

        Totals, logarithms and codes were converted in the table, and must not be again.
        """
        pairs = (self.order or {}).items()
        order = {name: each for name, each in pairs if fold(name) in map(fold, columns)}
        kept: dict[str, Any] = {"order": order, "new_ids": self.new_ids}
        kept["logged_at_risk"] = False if self.logged_at_risk is False else None
        if same_outcome:
            kept["running_totals"] = False if self.running_totals is False else None
            kept["event"] = False if self.event is False else None
            kept["hidden_counts"] = self.hidden_counts
        return kept


MEANINGS = ("order", "event", "running_totals", "logged_at_risk", "hidden_counts", "new_ids")
