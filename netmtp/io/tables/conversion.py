"""Giving each column of text its type, under one decimal mark for the file."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.numerals import (
    are_lists,
    has_codes,
    has_comma,
    is_missing,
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
        place: readings(text)
        for place, text in enumerate(columns)
        if place not in keep_text
        and not has_codes(text)
        and (decimal == "," or not are_lists(text))
    }
    evidence = {next(iter(marks)) for marks in found.values() if len(marks) == 1} - {""}
    commas = [columns[place].name for place, marks in found.items() if list(marks) == [","]]
    typed = {}
    for place, text in enumerate(columns):
        values = _choose(text, found.pop(place, {}), decimal, evidence, cells.separator, notices)
        if values is not None:
            typed[place] = _as_numbers(text, values, notices)
        else:
            typed[place] = text.mask(text == "") if place in keep_text else _as_words(text)
    if decimal is None and "," in evidence:
        # Beside columns with points, a comma may mean something else.
        where = f" In the columns {few(commas)} alone: check those." if "." in evidence else ""
        notices.append(f"Commas in numbers were read as decimal marks.{where}")
    return pd.DataFrame(typed).set_axis(cells.frame.columns, axis=1)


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
    if len(marks := text[gaps & (text != "")].unique()):
        notices.append(f"In column {text.name!r}, {few(marks)} was read as missing.")
    if len(text) and matches(text, "[-+]?[0-9]{1,15}").all():
        return pd.Series(values.astype(np.int64))
    return pd.Series(values)


def _as_words(text: pd.Series) -> pd.Series:
    lower = text.str.lower()
    truths = lower.isin(_TRUTHS)
    if truths.any() and (truths | is_missing(text)).all():
        return lower.map(_TRUTHS).astype(bool if truths.all() else "boolean")
    return text.mask(text == "")
