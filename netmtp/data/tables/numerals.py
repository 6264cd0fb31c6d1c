"""Reading numbers that are written as text."""

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array

MISSING = ("", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null")
"""Spellings of a missing value, in lower case. A dash or "none" could mean zero, so is not here."""

_SPACERS = " '\u00a0\u2009\u202f\u2019"
_SIGN = "[-+\u2212]?"
_PLAIN = _SIGN + r"(?:(?:[0-9]+[{0}]?[0-9]*|[{0}][0-9]+)(?:[eE][-+]?[0-9]+)?|[iI]nf(?:inity)?)"
_GROUPED = _SIGN + r"[1-9][0-9]{{0,2}}(?:[{1}][0-9]{{3}})+(?:[{0}][0-9]*)?"
_DECORATED = "[-+\u2212($€£¥ ]*[.,]?[0-9][0-9.," + _SPACERS + "]*(?:[eE][-+]?[0-9]+)?[-%$€£¥) ]*"
GLANCE = 50
"""How many texts are tried before a whole column is."""
_BATCH = 200_000


def as_text(values: pd.Series) -> pd.Series:
    """Each value as text without padding; a missing value is empty."""
    if not isinstance(values.dtype, pd.StringDtype):
        values = values.astype(object)
    return values.where(values.notna(), "").astype(str).str.strip()


def matches(text: pd.Series, pattern: str) -> Array:
    """Whether each text fits a regular expression from end to end."""
    return np.array(text.str.fullmatch(f"(?:{pattern})"), dtype=bool)


def is_missing(text: pd.Series) -> Array:
    """Whether each text stands for a missing value."""
    return np.array(text.str.lower().isin(MISSING), dtype=bool)


def looks_numeric(text: pd.Series) -> Array:
    """Whether each text is a number, counting such spellings as ``5%``, ``$3`` and ``(4)``."""
    return matches(text, _DECORATED)


def has_codes(text: pd.Series) -> bool:
    """Whether the texts are whole numbers of which some, such as ``01``, have leading zeros."""
    top = text.iloc[:GLANCE]
    if _has_word(top) or not _are_whole(top):
        return False
    return bool(matches(top, "0[0-9]+").any() or matches(text, "0[0-9]+").any()) and _are_whole(
        text
    )


def _has_word(text: pd.Series) -> bool:
    """Whether some text is plainly neither a number nor a missing value."""
    words = (cell.lower() for cell in text.tolist() if cell.isascii() and cell[:1].isalpha())
    return any(word not in MISSING and not word.startswith("inf") for word in words)


def _are_whole(text: pd.Series) -> bool:
    joined = "".join(text.to_numpy(object).tolist())
    if joined.isascii() and joined.encode().isdigit():
        return True
    distinct = text.drop_duplicates()
    return bool(is_missing(distinct[~matches(distinct, "[0-9]+")]).all())


def parse(text: pd.Series, decimal: str) -> tuple[Array, Array]:
    """The numbers under one decimal mark (NaN where missing), and which texts are not numbers."""
    if len(text) > _BATCH:  # Each text passes through a Python object, so few are taken at once.
        parts = (parse(text.iloc[k : k + _BATCH], decimal) for k in range(0, len(text), _BATCH))
        numbers, faults = zip(*parts, strict=True)
        return np.concatenate(numbers), np.concatenate(faults)
    spacers = _SPACERS + ("," if decimal == "." else ".")
    plain = matches(text, _PLAIN.format(decimal))
    readable, unread = plain.copy(), ~plain
    if not plain.all():
        readable[~plain] = matches(text[~plain], _GROUPED.format(decimal, spacers))
        unread[~plain] = ~(readable[~plain] | is_missing(text[~plain]))
    digits = text[readable]
    if (readable & ~plain).any():
        digits = digits.str.replace(f"[{spacers}]", "", regex=True)
    digits = digits.str.replace("\u2212", "-").str.replace(",", ".")
    values = np.full(len(text), np.nan)
    values[readable] = digits.to_numpy(object).astype(float)
    return values, unread


def readings(text: pd.Series) -> dict[str, Array]:
    """The numbers under each decimal mark that reads every text.

    No entry means that some text is not a number, and two that the column is ambiguous, as
    ``1,234`` is. The key is empty when the mark makes no difference.
    """
    top = text.iloc[:GLANCE]
    if _has_word(top):
        return {}
    possible = [mark for mark in ".," if len(text) <= GLANCE or not parse(top, mark)[1].any()]
    marked = possible and text.str.contains("[0-9][.,]|[.,][0-9]").any()
    found = {}
    for decimal in (mark for mark in possible if marked or mark == "."):
        values, unread = parse(text, decimal)
        if not unread.any():
            found[decimal if marked else ""] = values
    return found


def are_lists(text: pd.Series) -> bool:
    """Whether texts such as ``1,3`` list a survey's ticked boxes: rising, and also found alone."""
    if not matches(text.iloc[:GLANCE], "[1-9][0-9]?(?:,[1-9][0-9]?)*|[^0-9]*").all():
        return False
    listed = text[text.str.contains(",", regex=False)]
    if len(listed) < 3 or not could_be_lists(listed):
        return False
    return {each.rpartition(",")[2] for each in listed.unique()} <= set(text.unique())


def could_be_lists(listed: pd.Series) -> bool:
    """Whether each text is small numbers in rising order, with commas between."""
    if not matches(listed, "[1-9][0-9]?(?:,[1-9][0-9]?)+").all():
        return False
    lists = (each.split(",") for each in listed.unique())
    return all(boxes == sorted(set(boxes), key=int) for boxes in lists)


def has_comma(text: pd.Series) -> bool:
    """Whether any text holds a comma."""
    return bool(text.str.contains(",", regex=False).any())
