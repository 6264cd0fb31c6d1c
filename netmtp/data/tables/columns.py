"""Turning a table's columns into numbers, or refusing them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.categories import are_dates, level_columns, meant_as_numbers, split_levels
from netmtp.data.tables.frames import find_column
from netmtp.data.tables.numerals import are_lists, as_text, has_comma, is_missing, parse, readings
from netmtp.data.tables.value_labels import measured
from netmtp.runtime import InputError, few

_ANSWERS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_UNUSABLE = {"date", "datetime", "time", "timedelta", "period", "complex", "bytes"}


def column(data: pd.DataFrame, name: Any) -> pd.Series:
    """One column of the table."""
    return data.iloc[:, find_column(data.columns, name)]


def in_table_order(values: Any, data: pd.DataFrame, what: str = "A Series in a shift") -> Any:
    """A Series in the table's order, by its ids or else by pandas' row count; anything else as is.

    It is refused if its labels could be either, as when the ids are 0, 1, 2, ... in another order.
    """
    if not isinstance(values, pd.Series) or values.index.equals(data.index):
        return values
    labels = values.index.to_flat_index().map(str)
    if data.index.dtype.kind in "iuf" and values.index.dtype.kind in "iuf":
        labels, ids = values.index, data.index
    else:
        ids = data.index.map(str)
    rows = labels.get_indexer(ids) if labels.is_unique else np.array([-1])
    by_id, counted = rows.min() >= 0, values.index.equals(pd.RangeIndex(len(data)))
    if by_id and (not counted or (np.diff(rows) > 0).all()):
        return values.iloc[rows]
    if counted and not by_id:
        return values
    fault = "could also be row numbers" if by_id else "are not the table's"
    raise InputError(
        f"{what} is matched to the table by id, but its labels ({few(labels)}) {fault}. Give a "
        "column's name, a Series with the table's ids, or an array in the table's order."
    )


def to_floats(raw: pd.Series, notices: list[str], *, remedy: str = "") -> Array:
    """A column of any type as floats, NaN where missing. Messages name rows by its index."""
    if raw.dtype.kind in "biuf":
        return np.array(raw.to_numpy(float, na_value=np.nan))
    text = as_text(raw)
    found = readings(text)
    if are_lists(text):
        raise InputError(
            f"Column {raw.name!r} has {few(text[text.str.contains(',')].unique())}, which could be "
            "lists of ticked boxes or decimals. Name it in categorical= (--categorical), or read "
            "its file with decimal=','."
        )
    if len(found) == 2 and has_comma(text):
        raise InputError(
            f"Column {raw.name!r} has {few(text[text.str.contains(',')])}, where the comma could "
            "mark decimals or thousands. Convert the column, or read its file with decimal=',' "
            "or decimal='.'."
        )
    if found:
        mark, values = next(iter(found.items()))
        how = " with decimal commas" if mark == "," else ""
        notices.append(f"Column {raw.name!r} holds text, which was read as numbers{how}.")
        return values
    answers: Array = text.str.lower().map(_ANSWERS).to_numpy(float, na_value=np.nan)
    if (~np.isnan(answers) | is_missing(text)).all():
        return answers
    unread = min((parse(text, mark)[1] for mark in ".,"), key=np.sum)
    raise InputError(
        f"Column {raw.name!r} must hold numbers, but has {few(text[unread].unique())} in rows "
        f"{few(raw.index[unread])}. Write plain numbers with one decimal mark and no percent "
        "sign, currency or unit. Leave unknown values empty, or name their codes with missing= "
        f"(--missing).{remedy}"
    )


def numbers(
    data: pd.DataFrame,
    name: Any,
    *,
    allow_missing: bool = False,
    notices: list[str] | None = None,
    remedy: str = "",
) -> Array:
    """One column as finite floats; missing values become NaN where they are allowed."""
    raw, notices = column(data, name), [] if notices is None else notices
    try:
        values = _measurements(raw, notices, remedy)
    except InputError:
        if (codes := measured(data, raw, notices)) is raw:
            raise
        values = _measurements(codes, notices)
    if not allow_missing:
        require_known(raw, values)
    return values


def require_known(raw: pd.Series, values: Array) -> None:
    """Refuse a column whose numbers have gaps."""
    _refuse(raw, np.isnan(values), "missing", "Fill in those values, or remove those units.")


def encode_covariates(
    data: pd.DataFrame, names: Sequence[str], *, impute: bool, needed: Array | bool = True
) -> tuple[dict[str, dict[str, Array]], list[str]]:
    """For each covariate, its numeric columns by name (one a level for categories); and notices.

    Gaps are filled in, and marked, for the units whose values are not `needed`; or, for all.
    """
    notices: list[str] = []
    needed = np.logical_and(needed, not impute)
    return {n: _encode(column(data, n), str(n), needed, notices) for n in names}, notices


def indicator_name(name: str) -> str:
    """The name of the column that marks where a covariate was imputed."""
    return f"{name}_missing"


def before_imputing(name: str, encoded: Mapping[str, Array]) -> Array:
    """A numeric covariate's values, with NaN again where they were filled in."""
    gaps = encoded.get(indicator_name(name))
    return encoded[name] if gaps is None else np.where(gaps, np.nan, encoded[name])


def _encode(raw: pd.Series, name: str, needed: Any, notices: list[str]) -> dict[str, Array]:
    categories = categories_of(raw)
    if categories:
        gaps = categories[0] < 0
        encoded = level_columns(name, *categories, notices)
    else:
        values = _measurements(raw, notices, " If these are levels, name it in categorical=.")
        gaps = np.isnan(values)
        encoded = {name: values}
    if not gaps.any():
        return encoded
    if gaps.all():
        raise InputError(f"Covariate {name!r} is missing for every unit. Leave it out.")
    if (gaps & needed).any():
        remedy = "Fill in those values, or pass impute=True (--impute)."
        if categories and (words := set(as_text(raw[gaps])) - {""}):
            remedy += (
                f" If {few(sorted(words))} is a level, rename it or make the column categorical."
            )
        _refuse(raw, gaps & needed, "missing", remedy)
    indicator = indicator_name(name)
    if indicator in encoded:
        raise InputError(
            f"Covariate {name!r} has both missing values and a level called 'missing'. Give the "
            "missing values that level, or rename it."
        )
    if not categories:
        encoded[name] = np.where(gaps, np.median(values[~gaps]), values)
    notices.append(
        f"Covariate {name!r} is missing for {gaps.sum()} units, which were given "
        f"{'a level of their own' if categories else 'its median'} and marked in {indicator!r}."
    )
    return {**encoded, indicator: gaps.astype(float)}


def categories_of(raw: pd.Series) -> tuple[Array, pd.Series] | None:
    """A covariate's level numbers and levels, or None if it holds numbers."""
    if raw.dtype.kind in "iuf":
        return None
    if isinstance(raw.dtype, pd.CategoricalDtype) or raw.dtype.kind == "b":
        return split_levels(raw)
    if not (raw.dtype.kind in "mMc" or pd.api.types.infer_dtype(raw) in _UNUSABLE or _nested(raw)):
        codes, levels = split_levels(raw)
        if not are_dates(levels):
            return None if meant_as_numbers(codes, levels) else (codes, levels)
    raise InputError(
        f"Covariate {raw.name!r} holds dates or other values that are neither numbers nor levels: "
        f"{few(raw.dropna(), 2)}. Turn it into a number, such as a count of days, or a category."
    )


def _nested(raw: pd.Series) -> bool:
    return any(isinstance(value, list | dict | set | np.ndarray) for value in raw.iloc[:20])


def _measurements(raw: pd.Series, notices: list[str], remedy: str = "") -> Array:
    values = to_floats(raw, notices, remedy=remedy)
    _refuse(raw, np.isinf(values), "infinite", "Give those units finite values.")
    return values


def _refuse(raw: pd.Series, bad: Array, fault: str, remedy: str) -> None:
    if bad.any() and raw.index.nlevels == 2:  # A panel's, by id and period.
        rows = few(f"{unit} in {period}" for unit, period in raw.index[bad])
        remedy = remedy.replace("those units", "those rows")
        raise InputError(f"Column {raw.name!r} is {fault} in {bad.sum()} rows: {rows}. {remedy}")
    if bad.any():
        raise InputError(
            f"Column {raw.name!r} is {fault} for {bad.sum()} units: {few(raw.index[bad])}. {remedy}"
        )
