"""Unit ids: knowing them when they are seen, and finding one list of them in another."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.numbering import find_texts
from netmtp.data.tables.packed import are_tidy_and_distinct, possible_twins, tidy_lines
from netmtp.runtime import InputError, few

_WHOLE_NUMBER = re.compile(r"(?:\+|(-))?0*([0-9]+?)(?:\.0*)?")
_ROUND_NUMBER = re.compile(r"[1-9](?:\.[0-9]+)?e\+[01][0-9]")  # R writes 100000 as 1e+05.
_TEXT = "string"


def as_ids(values: Iterable[Any]) -> pd.Index:
    """Labels as a flat index of a plain type. Tuples stay whole."""
    if isinstance(values, pd.MultiIndex):
        return values.to_flat_index()
    ids = values if isinstance(values, pd.Index) else pd.Index(values, tupleize_cols=False)
    if not isinstance(ids.dtype, np.dtype | pd.StringDtype):
        ids = pd.Index(ids.to_numpy(), name=ids.name, tupleize_cols=False)
    return ids


def blank(ids: pd.Index) -> Array:
    """Whether each id is missing or empty."""
    absent = np.asarray(ids.isna())
    if pd.api.types.infer_dtype(ids, skipna=True) == _TEXT:
        return np.asarray(absent | ids.str.strip().isin([""]))
    return absent


def require_unique(ids: pd.Index, where: str) -> None:
    """Refuse missing or repeated ids."""
    if are_tidy_and_distinct(ids):
        return
    if (absent := blank(ids)).any():
        rows = np.flatnonzero(absent) + 1
        raise InputError(f"{where} has no id in rows {few(rows)}. Give every unit an id.")
    require_exact(ids, where)
    if ids.inferred_type == _TEXT:
        ids = ids.str.strip()
    try:
        unique = ids.is_unique
    except TypeError as error:
        raise InputError(f"{where} has ids such as {few(ids, 1)}. Use numbers or text.") from error
    if not unique:
        raise InputError(
            f"{where} repeats the ids {few(ids[ids.duplicated()].unique())}. "
            "Keep one row for each unit; or, if it has one for each period, name the column of "
            "periods with time= (--time). If it takes several columns to tell units apart, name "
            "them all in id=."
        )


def require_exact(ids: pd.Index, where: str) -> None:
    """Refuse floating-point ids that are too long to have kept their last digits."""
    if ids.dtype.kind == "f":
        values = ids.to_numpy()
        rounded = np.abs(values) > 2.0 ** (np.finfo(values.dtype).nmant + 1)
        if rounded.any():
            raise InputError(
                f"{where} has long ids stored as floats, which lose digits: {few(ids[rounded])}. "
                "Read the ids as text."
            )


def _plain(value: object) -> str:
    """One spelling for 1001, '01001' and '1001.0'."""
    text = unicodedata.normalize("NFKC", str(value).strip())
    if _ROUND_NUMBER.fullmatch(text):
        text = f"{Decimal(text):f}"
    number = _WHOLE_NUMBER.fullmatch(text)
    return (number[1] or "") + number[2] if number else text


def plain_ids(ids: pd.Index) -> pd.Index:
    """Each id as text, without padding, leading zeros or a trailing ``.0``."""
    text = ids.astype(str) if ids.dtype.kind in "iu" else _spelt(ids)
    odd = ~np.asarray(text.str.fullmatch("(?:[1-9][0-9]*|[A-Za-z][!-~]*)"), dtype=bool)
    if not odd.any():
        return text
    plain = np.array(text, dtype=object)
    plain[odd] = [_plain(value) for value in plain[odd]]
    return pd.Index(plain, dtype=str)


def are_unmistakable(ids: pd.Index) -> bool:
    """Whether distinct ids are tidy text, of which no two are spellings of one number."""
    lines = tidy_lines(ids)
    return lines is not None and bool(plain_ids(ids[possible_twins(lines)]).is_unique)


def _spelt(ids: pd.Index) -> pd.Index:
    if ids.inferred_type == _TEXT:
        return ids.astype(str)
    return pd.Index([str(value) for value in ids], dtype=str)


def locate(ids: pd.Index, table: pd.Index) -> tuple[Array, list[str]]:
    """The table row of each id (-1 if none), and notices about respelt ids."""
    # A number has lost its spelling, so 1 is no nearer to '1' than to '01'.
    exact = find_texts(ids, table)
    rows: Array = table.get_indexer(ids) if exact is None else exact
    lost = np.flatnonzero(rows < 0)
    if not lost.size or (ids.dtype.kind in "iuf" and table.dtype.kind in "iuf"):
        return rows, []
    plain, wanted = plain_ids(table), plain_ids(ids[lost])
    shared = plain.duplicated(keep=False)
    unclear = wanted.isin(plain[shared])
    if unclear.any():
        raise InputError(
            f"The network's ids {few(ids[lost][unclear])} could each mean several of the table's "
            f"ids ({few(table[plain.isin(wanted[unclear])])}). Spell ids alike in both."
        )
    found = plain[~shared].get_indexer(wanted)
    matched = lost[found >= 0]
    rows[matched] = np.flatnonzero(~shared)[found[found >= 0]]
    twice = pd.Index(rows).duplicated(keep=False) & (rows >= 0)
    if twice.any():
        together = ids[twice][np.argsort(rows[twice], kind="stable")]
        raise InputError(
            f"The network spells one unit in several ways: {few(together)}. "
            "Spell each id in one way."
        )
    respelt = matched[_spelt(ids[matched]) != _spelt(table[rows[matched]])]
    if not respelt.size:
        return rows, []
    first = respelt[0]
    return rows, [
        f"{respelt.size} ids were matched across spellings, such as the network's "
        f"{str(ids[first])!r} to the table's {str(table[rows[first]])!r}."
    ]


def is_row_count(index: pd.Index) -> bool:
    """Whether an index is only pandas' own count of the rows."""
    return is_unnamed_number(index) and index.equals(pd.RangeIndex(len(index)))


def is_shuffled_row_count(index: pd.Index) -> bool:
    """Whether an index is what sorting a table leaves of pandas' count of its rows."""
    return (
        is_unnamed_number(index)
        and not index.is_monotonic_increasing
        and (index.min(), index.max()) == (0, len(index) - 1)
    )


def is_unnamed_number(index: pd.Index) -> bool:
    """Whether an index could be what is left of pandas' count of the rows."""
    return index.name is None and index.dtype.kind == "i"


def could_be_ids(values: pd.Series) -> bool:
    """Whether a column holds text or whole numbers, none of them twice."""
    return could_be_labels(values) and bool(values.is_unique)


def could_be_labels(values: pd.Series) -> bool:
    """Whether a column holds text, levels or whole numbers."""
    kind = pd.api.types.infer_dtype(values)
    if kind == "floating":
        first = values.iloc[:20].to_numpy(float, na_value=np.nan)
        return bool(np.isfinite(first).all() and (first % 1 == 0).all())
    return kind in ("integer", "string", "categorical")
