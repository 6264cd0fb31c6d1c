"""Telling categories from spoilt numbers, and giving each level a column."""

import re

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.numerals import as_text, has_codes, is_missing, looks_numeric, matches
from netmtp.runtime import InputError, few, require_within
from netmtp.runtime.limits import MAX_LEVELS

_DATE = r"(?:[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|(?:[0-9]{1,2}[-/.]){2}[0-9]{2,4})(?:[ T].*)?"
_WITH_UNIT = r"[-+]?[0-9][0-9.,]* ?[^-0-9.,+][^0-9]{0,11}"
_PUNCTUATION = re.compile(r"[\s.,_'\u2019]")
_FEW_LEVELS = 20


def split_levels(raw: pd.Series) -> tuple[Array, pd.Series]:
    """Each unit's level number (-1 if missing), and the levels as sorted text."""
    declared = isinstance(raw.dtype, pd.CategoricalDtype)
    codes, found = pd.factorize(as_text(raw) if raw.dtype == object else raw)
    text = as_text(pd.Series(found)).str.normalize("NFKC")
    order, levels = pd.factorize(text if declared else text.mask(is_missing(text)), sort=True)
    return np.append(order, -1)[codes], pd.Series(levels, dtype=str)


def meant_as_numbers(codes: Array, levels: pd.Series) -> bool:
    """Whether a text column is mostly numbers, by level or by unit, or numbers with one unit."""
    if not _have_digits(levels) or has_codes(levels):
        return False
    numeric = looks_numeric(levels)
    if numeric.mean() >= 0.5 or numeric[codes[codes >= 0]].mean() >= 0.5:
        return True
    return bool(
        len(levels) > 1
        and matches(levels, _WITH_UNIT).all()
        and levels.str.replace("[-+0-9., ]", "", regex=True).nunique() == 1
    )


def are_dates(levels: pd.Series) -> bool:
    """Whether most levels are dates."""
    return bool(_have_digits(levels) and matches(levels, _DATE).mean() > 0.5)


def level_columns(
    name: str, codes: Array, levels: pd.Series, notices: list[str]
) -> dict[str, Array]:
    """A column of 0s and 1s for each level."""
    if len(levels) > min(MAX_LEVELS, max(_FEW_LEVELS, len(codes) // 2)):
        raise InputError(
            f"Covariate {name!r} has {len(levels):,} levels in {len(codes):,} units "
            f"({few(levels)}), like an id. Leave it out, or group it into fewer levels."
        )
    require_within("cells", len(levels) * len(codes), f"Covariate {name!r}, once encoded,")
    if _have_digits(levels) and looks_numeric(levels).any():
        notices.append(f"Covariate {name!r} was read as categories, not numbers: {few(levels)}.")
    alike = levels[pd.Index([_PUNCTUATION.sub("", x.lower()) for x in levels]).duplicated(False)]
    if len(alike):
        notices.append(
            f"Covariate {name!r} has levels that differ only in letter case or punctuation, and "
            f"were kept apart: {few(alike)}."
        )
    return {f"{name}_{level}": (codes == code).astype(float) for code, level in enumerate(levels)}


def _have_digits(levels: pd.Series) -> bool:
    return bool(levels.str.contains("[0-9]").any())
