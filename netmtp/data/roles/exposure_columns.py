"""A study's exposures, of which there is usually one: each with its values, levels and chances."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from netmtp.data.arrays import Array
from netmtp.data.levels import Levels
from netmtp.data.roles.chances import known_chances
from netmtp.data.roles.exposure import MOST_LEVELS, read_exposure
from netmtp.data.tables.frames import find_column, fold, listed
from netmtp.data.tables.indexing import in_table
from netmtp.data.tables.sheet import Sheet
from netmtp.runtime import InputError, few


@attrs.frozen(eq=False)
class ExposureColumn:
    """One exposure. The fields mean what a `Study`'s of the same names do."""

    exposure: str
    exposure_values: Array
    levels: Levels | None = None
    propensity: Any = None
    chances: Array | None = None

    @property
    def fields(self) -> dict[str, Any]:
        """Those of a study of this exposure alone."""
        return attrs.asdict(self, recurse=False) | {"several": ()}

    def coded(self, values: Array | None = None) -> Array:
        """Its values, or others, as one column; or as a 0/1 column for each level but the first."""
        values = self.exposure_values if values is None else values
        return self.levels.indicators(values)[:, 1:] if self.levels else values[:, None]

    def take(self, rows: Array, lent: Array) -> ExposureColumn:
        """In some rows of the table, with the values of the rows that are `lent` to them."""
        chances = None if self.chances is None else self.chances[rows]
        return attrs.evolve(self, exposure_values=self.exposure_values[lent], chances=chances)


def exposure_fields(columns: Sequence[ExposureColumn], name: str) -> dict[str, Any]:
    """A study's fields for its exposures. Several go by one `name`, and the first's values."""
    if len(columns) == 1:
        return columns[0].fields
    return ExposureColumn(name, columns[0].exposure_values).fields | {"several": tuple(columns)}


def exposure_arguments(columns: Sequence[ExposureColumn]) -> dict[str, Any]:
    """The arguments with which a `Study` would read the same exposures again."""
    known = {each.exposure: each.propensity for each in columns if each.propensity is not None}
    return {
        "exposure": [each.exposure for each in columns],
        "categorical": [each.exposure for each in columns if each.levels],
        "propensity": (known or None) if len(columns) > 1 else columns[0].propensity,
    }


def exposure_names(sheet: Sheet, given: Any) -> tuple[str, ...]:
    """From one name, a list, or names with commas between."""
    if isinstance(given, str) and "," in given and fold(given) not in map(fold, sheet.table):
        given = [name.strip() for name in given.split(",")]
    if not (names := sheet.find_all(listed(given))):
        raise InputError("exposure= names no column. Give it one, or a list of them.")
    if repeated := [name for k, name in enumerate(names) if name in names[:k]]:
        raise InputError(f"exposure= names {few(repeated)} twice. List each exposure once.")
    return names


def read_exposures(
    sheet: Sheet,
    names: Sequence[str],
    declared: set[str],
    propensity: Any,
    orders: Sequence[list[Any] | None],
) -> tuple[ExposureColumn, ...]:
    """The named columns. Those that are `declared` categorical, or have chances, are discrete."""
    known = _by_exposure(propensity, names)
    return tuple(
        _read(sheet, name, name in declared, known.get(name), order, len(names) > 1)
        for name, order in zip(names, orders, strict=True)
    )


def _by_exposure(propensity: Any, names: Sequence[str]) -> dict[str, Any]:
    if len(names) == 1 or propensity is None:
        return {names[0]: propensity}
    if not isinstance(propensity, Mapping):
        raise InputError(
            "With several exposures, give the chances of those that were randomised by name, as "
            f"in propensity={{{names[0]!r}: 0.5}}."
        )
    where = "propensity= goes by exposure, and that list"
    return {names[find_column(names, name, where)]: each for name, each in propensity.items()}


def _read(
    sheet: Sheet, name: str, declared: bool, chance: Any, order: list[Any] | None, several: bool
) -> ExposureColumn:
    table, randomised = sheet.table, chance is not None
    arms = randomised and table[name].nunique() <= MOST_LEVELS
    values, levels = read_exposure(table, name, arms or declared, order, sheet.notices)
    if levels is None:
        sheet.keep(name, values)
    elif isinstance(levels.labels[0], float):  # One of them may be a code for "unknown".
        sheet.measures[name] = levels.values(values)
    if not randomised:
        return ExposureColumn(name, values, levels)
    chances = known_chances(chance, values, levels, table, name)
    kept = in_table(table, "(propensity)" + f" of {name}" * several, chance)
    return ExposureColumn(name, values, levels, kept, chances)
