"""Emptying the cells that hold a code which the user names with ``missing=``."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from itertools import compress
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.frames import find_column
from netmtp.data.tables.numerals import as_text, parse
from netmtp.data.tables.value_labels import labels_of
from netmtp.runtime import InputError, few

_NUMERIC = re.compile(r"[-+\u2212]?(?:[.0-9]|[iI]nf)")
"""How a number can start."""


@attrs.frozen(eq=False)
class Codes:
    """Some codes as text, and those of them that are numbers."""

    words: list[str]
    numbers: Array

    def found_in(self, values: pd.Series, labels: Mapping[Any, str]) -> Array:
        """Whether each value is one of the codes: as a number, as text, or by its label."""
        words = {*self.words, *(labels[n] for n in self.numbers if n in labels)}
        words |= {labels[word] for word in self.words if word in labels}
        words = {word.casefold() for word in words}
        coded = (n for n, word in labels.items() if word.casefold() in words)
        numbers = np.r_[self.numbers, [n for n in coded if not isinstance(n, str)]]
        if values.dtype.kind in "iuf":
            if values.dtype.kind == "f" and values.dtype.itemsize == 4:
                numbers = numbers.astype(np.float32)
            return np.isin(values.to_numpy(float, na_value=np.nan), numbers)
        if values.dtype.kind != "O" or values.dtype.name == "geometry":
            return np.zeros(len(values), dtype=bool)
        if not isinstance(values.dtype, pd.StringDtype):
            values = as_text(values)
        which, distinct = values.factorize()
        # A missing value is numbered −1, so the last text stands for it.
        return np.asarray(Codes([*words], numbers).among([*distinct.tolist(), ""])[which])

    def among(self, texts: list[str]) -> Array:
        """Whether each text is one of the codes: in any case, or as a number."""
        texts, words = [text.strip() for text in texts], set(map(str.casefold, self.words)) - {""}
        found = np.array([text.casefold() in words for text in texts], dtype=bool)
        unmatched = np.flatnonzero(~found) if len(self.numbers) else ()
        if rest := [k for k in unmatched if _NUMERIC.match(texts[k])]:
            numbers = _plain_numbers(pd.Series([texts[k] for k in rest], dtype=str))
            found[rest] = np.isin(numbers, self.numbers)
        return found


@lru_cache(maxsize=64, typed=True)
def _codes(*given: str | Real) -> Codes:
    words = as_text(pd.Series(given, dtype=object))
    numbers = parse(words, ".")[0]
    return Codes(words.tolist(), numbers[~np.isnan(numbers)])


def _plain_numbers(text: pd.Series) -> Array:
    """A point or comma before three digits could mark thousands, so it waits for the conversion."""
    plain = text.str.replace(r"[.,](0{1,2}|0{4,})$", "", regex=True)
    return parse(plain.mask(plain.str.contains(r"[.,][0-9]{3}$|^0[0-9]"), ""), ".")[0]


def without_codes(
    frame: pd.DataFrame,
    missing: Any,
    spared: Collection[int],
    notices: list[str],
    emptied: Mapping[int, Counter[str]] | None = None,
) -> pd.DataFrame:
    """The table with the given codes emptied, except in the columns at the `spared` positions.

    `emptied` is given for a file's cells, in which an empty one is "". It counts the codes of the
    columns that lost them as they were parsed, and that need only a notice.
    """
    cleaned, left = frame, {place: counts.copy() for place, counts in (emptied or {}).items()}
    for place, codes in codes_by_column(frame.columns, missing):
        if place in spared:
            continue
        values = cleaned.iloc[:, place]
        if place in left:
            gone = list(compress(left[place], codes.among(list(left[place]))))
            count = sum(map(left[place].pop, gone))
        else:
            found = codes.found_in(values, labels_of(frame, values.name))
            gone, count = values[found].unique(), int(found.sum())
            if count:
                cleaned = frame.copy(deep=False) if cleaned is frame else cleaned
                rest = _emptied(values, found) if emptied is None else values.mask(found, "")
                cleaned.isetitem(place, rest)
        if count:
            notices.append(
                f"In column {values.name!r}, {few(gone)} was read as missing, as asked, for "
                f"{count} units."
            )
    return cleaned


def _emptied(values: pd.Series, found: Array) -> pd.Series:
    emptied = values.mask(found)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return emptied.cat.remove_categories(values[found].unique().tolist())
    return emptied.infer_objects() if emptied.dtype == object else emptied


def codes_by_column(columns: pd.Index, missing: Any) -> Iterator[tuple[int, Codes]]:
    """Each column's position with the codes given for it; and then with those given for all."""
    given = missing if isinstance(missing, list | tuple) else [missing]
    for table in (item for item in given if isinstance(item, Mapping)):
        for name, codes in table.items():
            yield find_column(columns, name), _codes(*_listed(codes))
    if shared := [c for item in given if not isinstance(item, Mapping) for c in _listed(item)]:
        yield from ((place, _codes(*shared)) for place in range(len(columns)))


def _listed(codes: Any) -> list[Any]:
    listed = [] if codes is None else list(codes) if pd.api.types.is_list_like(codes) else [codes]
    if not all(isinstance(code, str | Real) and not isinstance(code, bool) for code in listed):
        raise InputError(
            "missing must be words and numbers, as in ['Suppressed', -9], or such a list for each "
            f"of some columns, as in {{'age': [98, 99]}}; not {codes!r}."
        )
    return listed
