"""What a time column's distinct values could mean, whatever their type."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.periods.dates import date_readings, moment_readings, number_readings
from netmtp.data.periods.reading import Reading
from netmtp.data.tables.frames import fold

_COUNT = r"[0-9]{1,15}(?:\.[0-9]+)?|(?<!\w)\.[0-9]+"
_COUNTED = re.compile(rf"([^0-9]*?)([-+−]?) ?({_COUNT})(?:st|nd|rd|th)?([^0-9]*)")
_LETTERS = re.compile(r"[^\W\d_]+")
_BACKWARDS = re.compile(r"\b(before|ago|prior|earlier|previou|back|lag|minu|neg|pre|bce?)\b")
"""Without a last "s", as `_counted` gives its words."""
_DASHES = dict.fromkeys(range(0x2010, 0x2015), "-")
"""From the hyphen to the em dash, which word processors put in place of a minus."""
_LARGEST = 1e15


def in_words(period: Any) -> str:
    """A period's label, for a sentence."""
    if isinstance(period, float | np.floating):
        return f"{float(str(period)):.15g}"
    return str(period).removesuffix(" 00:00:00")


def spelling(period: Any) -> str:
    """One spelling for a label, whatever its type, padding and letter case."""
    return " ".join(fold(in_words(period)).translate(_DASHES).split())


def readings_of(labels: pd.Index) -> list[Reading]:
    """Each reading under which all of some labels are periods."""
    values = labels.tolist()
    with suppress(ValueError, OverflowError):
        if all(isinstance(each, pd.Period) for each in values):
            return [_of_periods(values)]
        if all(isinstance(each, timedelta) for each in values):
            return [Reading.of_numbers(np.array([v / timedelta(days=1) for v in values]), "day")]
        if all(isinstance(each, date) for each in values):
            return list(moment_readings([_moment(each) for each in values]))
    words = [spelling(each) for each in (labels.to_numpy() if labels.dtype.kind == "f" else values)]
    if all(isinstance(each, bool) for each in values):
        words = [str(int(each)) for each in values]
    numbers = np.array([_number(word) for word in words])
    if (np.abs(numbers) < np.inf).all():
        whole = ((numbers % 1 == 0) & (np.abs(numbers) < _LARGEST)).all()
        dates = number_readings(numbers.astype(int).tolist()) if whole else ()
        return [Reading.of_numbers(numbers), *dates]
    return [*date_readings([word.upper() for word in words]), *_counted(words)]


def _number(word: str) -> float:
    try:
        return np.nan if "_" in word else float(word.replace("−", "-"))
    except ValueError:
        return np.nan


def _moment(value: date) -> datetime:
    if isinstance(value, pd.Timestamp):
        return value.to_pydatetime(warn=False)  # type: ignore[no-any-return]
    return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)


def _of_periods(periods: list[pd.Period]) -> Reading:
    starts, ends = (
        next(moment_readings([_moment((each + step).start_time) for each in periods])).starts
        for step in (0, 1)
    )
    return Reading.of_days(list(zip(starts, ends, strict=True)))


def _counted(words: list[str]) -> Iterator[Reading]:
    """Such as "wave 3", "6 months" and "Week -4"; but not those that may count backwards."""
    found = [each for word in words if (each := _COUNTED.fullmatch(word))]
    stems = {
        " ".join(word.removesuffix("s") or word for word in _LETTERS.findall(f"{f[1]} {f[4]}"))
        for f in found
    }
    if len(found) < len(words) or len(stems) != 1 or _BACKWARDS.search(stem := stems.pop()):
        return
    numbers, minus = np.array([float(f[3]) for f in found]), [f[2] in ("-", "−") for f in found]
    hyphens = all(f[2] == "-" and f[1][-1:].isalpha() for f in found)
    spaced = all(f[2] == "-" and " - " in f[0] for f in found)
    if not (hyphens or spaced):
        joined = [f[2] == "-" and f[1][-1:].isalpha() for f in found]
        unsigned = any(not f[2] and float(f[3]) for f in found)
        # Beside "wave 3", "wave-1" may be either.
        if not (any(joined) and unsigned and len(stem) > 1):
            yield Reading.of_numbers(np.where(minus, -numbers, numbers) + 0.0, stem)
    elif len(stem) > 1 or len(set(numbers)) == 1:  # "wave-2" is 2, but "t-2" may be −2.
        yield Reading.of_numbers(numbers, stem)
