"""Giving each column of text its type, under one decimal mark for the file."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.numerals import (
    GLANCE,
    MISSING,
    are_lists,
    has_codes,
    has_comma,
    matches,
    readings,
)
from netmtp.io.tables.cells import Cells
from netmtp.runtime import InputError, few, require_choice

_TRUTHS = {"true": True, "false": False}


def convert(
    cells: Cells, decimal: str | None, keep_text: Collection[int], notices: list[str]
) -> pd.DataFrame:
    """The table with numbers and booleans where a whole column is such; the rest stays text."""
    require_choice("decimal", decimal, (".", ",", None))
    columns = [values for _, values in cells.frame.items()]
    found = {
        place: marks
        for place, text in enumerate(columns)
        if place not in keep_text
        and place not in cells.parsed
        and not has_codes(text)
        and (marks := readings(text))
        and (decimal == "," or not are_lists(text))
    }
    found |= {place: {how.mark: columns[place].to_numpy()} for place, how in cells.parsed.items()}
    evidence = {next(iter(each)) for each in found.values() if len(each) == 1} - {""}
    commas = [columns[place].name for place in sorted(found) if list(found[place]) == [","]]
    typed = {}
    for place, text in enumerate(columns):
        values = _choose(text, found.pop(place, {}), decimal, evidence, cells.separator, notices)
        if place in cells.parsed:
            _note_gaps(text.name, cells.parsed[place].gaps, notices)
            typed[place] = text
        elif values is not None:
            typed[place] = _as_numbers(text, values, notices)
        elif place in keep_text:
            typed[place] = _with_gaps(text) if cells.ids is None else text
        else:
            typed[place] = _as_words(text)
    if decimal is None and "," in evidence:
        # Beside columns with points, a comma may mean something else.
        where = f" In the columns {few(commas)} alone: check those." if "." in evidence else ""
        notices.append(f"Commas in numbers were read as decimal marks.{where}")
    return pd.DataFrame(typed, copy=cells.ids is None).set_axis(cells.frame.columns, axis=1)


def _choose(
    text: pd.Series,
    found: dict[str, Array],
    decimal: str | None,
    evidence: set[str],
    separator: str | None,
    notices: list[str],
) -> Array | None:
    """A column's numbers, or None to leave it as text, which `Study` refuses as numbers."""
    if decimal and found and not {decimal, ""} & set(found):
        raise InputError(
            f"Column {text.name!r} has {few(text[text.str.contains('[.,]')], 3)}, which cannot be "
            f"read with decimal={decimal!r}. Use one decimal mark throughout."
        )
    if len(found) < 2:
        return next(iter(found.values()), None)
    if decimal:
        return found[decimal]
    commas = has_comma(text)
    if not commas and separator in (",", None):
        return found["."]
    example = str(text[text.str.contains("[0-9][.,]")].iloc[0])
    if len(evidence) == 1 and separator is not None:
        (mark,) = evidence
        if commas == (mark == "."):
            notices.append(
                f"In column {text.name!r}, {example!r} was read as thousands, because other "
                f"columns have {mark!r} for their decimal mark."
            )
        return found[mark]
    if commas:
        return None
    if separator == ";" or evidence:
        raise InputError(
            f"Column {text.name!r} has {example!r}, where the point could mark decimals or "
            "thousands. Say which, with decimal='.' or decimal=','."
        )
    notices.append(
        f"In column {text.name!r}, the point in {example!r} was read as a decimal mark. If it "
        "marks thousands, pass decimal=','."
    )
    return found["."]


def _as_numbers(text: pd.Series, values: Array, notices: list[str]) -> pd.Series:
    gaps = np.isnan(values)
    if (np.abs(values) >= 2**53).any() and (matches(text, "[0-9]+") | gaps).all():
        return text.mask(gaps)  # These are probably ids, and a float would lose their last digits.
    _note_gaps(text.name, text[gaps & (text != "")].unique(), notices)
    if len(text) and matches(text, "[-+]?[0-9]{1,15}").all():
        return pd.Series(values.astype(np.int64))
    return pd.Series(values)


def _note_gaps(name: object, words: Collection[str], notices: list[str]) -> None:
    if len(words):
        notices.append(f"In column {name!r}, {few(words)} was read as missing.")


def _as_words(text: pd.Series) -> pd.Series:
    if not text.iloc[:GLANCE].str.lower().isin([*_TRUTHS, *MISSING]).all():
        return _with_gaps(text)
    codes, distinct = text.factorize()
    lower = pd.Series(distinct, dtype=text.dtype).str.lower()
    truths = lower.isin(_TRUTHS)
    if truths.any() and (truths | lower.isin(MISSING)).all():
        values = lower.map(_TRUTHS).astype(bool if truths.all() else "boolean")
        return values.take(codes).set_axis(text.index)
    return _with_gaps(text)


def _with_gaps(text: pd.Series) -> pd.Series:
    empty = text.isin([""])
    return text.mask(empty) if empty.any() else text
