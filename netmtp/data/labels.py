"""`Labels`: what a reader is told that each column is, and what it is measured in."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import pandas as pd

from netmtp.data.tables.captions import LABELS, MEASURED_IN, captions_of
from netmtp.data.tables.frames import find_column
from netmtp.runtime import InputError, printable

_PERCENT = ("%", "percent", "per cent", "pct")
_LAG = re.compile(r"(.+)_lag(\d+)")
_ADDED = {
    "n_neighbours": "number of neighbours",
    "n_sources": "number of sources",
    "total_weight": "total link weight",
    "in_population": "in the study population",
}


@attrs.frozen
class Labels:
    """The columns' labels and units of measurement. A column without a label goes by its name.

    Attributes
    ----------
    names, measured_in
        The labels and the units, by column.

    Examples
    --------
    >>> labels = Labels({"pm25": "fine particles"}, {"pm25": "µg/m³"})
    >>> labels.full("pm25"), labels.full("cmr")
    ('fine particles (µg/m³)', 'cmr')
    """

    names: Mapping[str, str] = attrs.field(factory=dict)
    measured_in: Mapping[str, str] = attrs.field(factory=dict)

    def name(self, column: Any) -> str:
        """A column's label."""
        return self.names.get(str(column), str(column))

    def unit(self, column: Any) -> str:
        """What a column is measured in; empty if that is not known."""
        return self.measured_in.get(str(column), "")

    def full(self, column: Any) -> str:
        """A column's label, with its unit in brackets."""
        return _with_unit(self.name(column), self.unit(column))

    def change_unit(self, column: Any) -> str:
        """What a change in a column is measured in: percentage points, for a percentage."""
        unit = self.unit(column)
        return "percentage points" if unit.casefold() in _PERCENT else unit

    def after_number(self, column: Any) -> str:
        """`change_unit`, as it follows a number: a unit such as "$1,000" is multiplied."""
        unit = self.change_unit(column)
        return f"× {unit}" if re.match(r"\W?\d", unit) else unit

    def of_change(self, column: Any) -> str:
        """A column's label, with the unit of a change in it."""
        return _with_unit(self.name(column), self.change_unit(column))

    def __bool__(self) -> bool:
        return bool(self.names or self.measured_in)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def read_labels(table: pd.DataFrame, labels: Any, measured_in: Any) -> Labels:
    """The labels that were given, and for the other columns those of the table's file."""
    if isinstance(labels, Labels):
        return Labels(labels.names, _updated(labels.measured_in, measured_in, table, "measured_in"))
    own, units = (
        {name: text for name, text in captions_of(table, key).items() if name in table}
        for key in (LABELS, MEASURED_IN)
    )
    names = _updated(own, labels, table, "labels")
    units = _updated(units, measured_in, table, "measured_in")
    # No two columns may read alike.
    uses = Counter((names.get(name, name), units.get(name)) for name in table.columns)
    for name, label in names.items():
        if label != name and uses[label, units.get(name)] > 1:
            names[name] = f"{label} [{name}]"
    return Labels(names, units)


def relabelled(labels: Labels, table: pd.DataFrame, given: Any) -> Labels:
    """The labels, with those that were `given` for some of a table's columns."""
    if isinstance(given, Labels):
        return given
    return Labels(_updated(labels.names, given, table, "labels"), labels.measured_in)


def _updated(
    known: Mapping[str, str], given: Any, table: pd.DataFrame, argument: str
) -> dict[str, str]:
    if given is None:
        given = {}
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(
            f"{argument} must give text for each column that it names, as in {{'A': 'text'}}; not "
            f"{given!r}."
        )
    found = dict(known)
    for name, text in given.items():
        if not isinstance(text, str | None):
            raise InputError(f"In {argument}, {name!r} must have text; not {text!r}.")
        place = find_column(table.columns, name, f"For {argument}: the table")
        found[str(table.columns[place])] = text or ""
    tidy = {name: printable(" ".join(text.split())) for name, text in found.items()}
    return {name: text for name, text in tidy.items() if text}


def for_columns(
    labels: Labels, wanted: Iterable[str], columns: Iterable[str], summaries: Iterable[str]
) -> Labels:
    """The labels of the `wanted` columns, which may be lags, summaries or levels of others."""
    columns, summaries = set(columns), sorted({*summaries, "sum"}, key=len, reverse=True)

    def words(name: str) -> str | None:
        if name in columns:
            return labels.names.get(name)
        if lag := _LAG.fullmatch(name):
            whole, periods = words(lag[1]), int(lag[2])
            return whole and f"{whole}, {periods} period{'s' * (periods != 1)} earlier"
        for summary in summaries:
            made = re.fullmatch(rf"(.+)_{re.escape(summary)}(\d*)", name)
            if made and (whole := words(made[1])):
                return f"{whole}, neighbours' {summary.replace('_', ' ')} {made[2]}".rstrip()
        stems = [column for column in columns if name.startswith(f"{column}_")]
        if stems and (stem := max(stems, key=len)) in labels.names:
            return f"{labels.names[stem]}: {name[len(stem) + 1 :]}"
        if name.removeprefix("log_") in labels.names:
            return f"log of {labels.names[name.removeprefix('log_')]}"
        return _ADDED.get(name) if labels.names else None

    wanted = list(wanted)
    return Labels(
        {name: text for name in wanted if (text := words(name))},
        {name: labels.unit(name) for name in wanted if labels.unit(name)},
    )
