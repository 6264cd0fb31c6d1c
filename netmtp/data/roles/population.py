"""Reading the study population: the units whose outcomes are averaged."""

import ast
import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.comparing import is_among, signs
from netmtp.data.dependencies import columns_read
from netmtp.data.rule_table import for_rules
from netmtp.data.tables.columns import column, in_table_order, numbers
from netmtp.data.tables.frames import fold
from netmtp.runtime import InputError, few

_SIZES = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_FEWEST = 10
_FORMS = (
    "Give a column of 0s and 1s, or a condition such as \"age >= 65 and state in ['OH', 'PA']\". "
    "Quote a column's name if it has spaces."
)


def read_members(given: Any, table: pd.DataFrame, barred: dict[str, str]) -> Array:
    """Whether each unit is in the study population.

    `given` is a 0/1 column, a condition, a function of the table, or a flag for each unit. It
    cannot name the `barred` columns, each of which comes with its role.
    """

    def read(name: str) -> pd.Series:
        if (values := column(table, name)).name in barred:
            raise InputError(
                f"among= cannot choose units by the {barred[str(values.name)]} {name!r}. Use "
                "something that was fixed before the exposure."
            )
        return values

    if not isinstance(given, str):
        chosen = in_table_order(
            _called(given, table, read) if callable(given) else given, table, "among="
        )
        if np.shape(chosen) != (len(table),):
            raise InputError(f"among= must be true or false for each of the {len(table)} units.")
        members = _flags(pd.Series(chosen).set_axis(table.index).rename("among"))
    elif fold(given) in map(fold, table.columns):
        members = _flags(read(given))
    else:
        try:
            members = _holds(ast.parse(given.strip(), mode="eval").body, read, table) == 1
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"Cannot read among={given!r}. {_FORMS}") from error
    if not members.any():
        raise InputError("among= chooses no unit. Check its condition.")
    return members


def _called(function: Callable[..., Any], table: pd.DataFrame, read: Callable[[str], Any]) -> Any:
    try:
        chosen = function(for_rules(table.copy()))
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        raise InputError(f"The function in among= failed ({error!r}). {_FORMS}") from error
    with suppress(TypeError):  # What gives no numbers is refused later.
        for name in columns_read(
            lambda data: np.asarray(function(for_rules(data)), float), table, ()
        ):
            read(name)
    return chosen


def require_not_by_outcome(members: Array, outcomes: Array, name: str) -> None:
    """Refuse a population that is too small, or that is just the high or the low outcomes."""
    inside, outside = (outcomes[part & ~np.isnan(outcomes)] for part in (members, ~members))
    if len(inside) < _FEWEST:
        raise InputError(f"among= leaves {len(inside)} units with an outcome. Widen it.")
    if (
        len(outside) >= _FEWEST
        and np.ptp(outside)
        and (inside.min() > outside.max() or inside.max() < outside.min())
    ):
        raise InputError(
            f"among= chooses the units by their outcome {name!r}. Use something that was fixed "
            "before the exposure."
        )


def _flags(values: pd.Series) -> Array:
    flags = numbers(values.to_frame(), values.name)
    if (wrong := (flags != 0) & (flags != 1)).any():
        raise InputError(f"{values.name!r} has {few(np.unique(flags[wrong]), 3)}. {_FORMS}")
    return np.asarray(flags == 1)


def _holds(node: ast.expr, read: Callable[[str], pd.Series], table: pd.DataFrame) -> Array:
    """A condition's truth, without evaluating any code: 1, 0, or ½ if a gap leaves it open."""
    match node:
        case ast.BoolOp(op=word, values=parts):
            join = np.min if isinstance(word, ast.And) else np.max
            return np.asarray(join([_holds(part, read, table) for part in parts], axis=0))
        case ast.UnaryOp(op=ast.Not(), operand=part):
            return np.asarray(1 - _holds(part, read, table))
        case ast.Name(id=name):
            return np.asarray(1.0 * _flags(read(name)))
        case ast.Compare(
            left=ast.Name(id=name) | ast.Constant(value=str(name)), ops=[test], comparators=[right]
        ):
            values, wanted = read(name), ast.literal_eval(right)
            if type(test) in _SIZES:
                gaps = _beyond(values, wanted, table)
                return np.where(np.isnan(gaps), 0.5, _SIZES[type(test)](gaps, 0))
            if isinstance(test, ast.Eq | ast.NotEq | ast.In | ast.NotIn):
                listed = wanted if isinstance(wanted, list | tuple | set) else [wanted]
                found = _among(values, listed) != isinstance(test, ast.NotEq | ast.NotIn)
                return np.where(values.isna(), 0.5, found)
    raise ValueError("not a condition")


def _beyond(values: pd.Series, wanted: Any, table: pd.DataFrame) -> Array:
    """How far each value lies above one; or for words and dates, on which side."""
    try:
        return np.asarray(numbers(table, values.name, allow_missing=True) - float(wanted))
    except ValueError:
        return signs(values, wanted)


def _among(values: pd.Series, wanted: Any) -> Array:
    """Whether each value is one of those wanted, each of which must occur."""
    found = np.zeros(len(values), dtype=bool)
    for value in wanted:
        if not (same := is_among(values, [value])).any():
            raise InputError(
                f"No unit has {values.name} = {value!r}. Its values are "
                f"{few(values.dropna().unique(), 10)}."
            )
        found |= same
    return found
