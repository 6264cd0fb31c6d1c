"""A period that is given in several columns, such as a year and a month."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.periods.dates import month_of
from netmtp.data.periods.labels import in_words, spelling
from netmtp.data.periods.periods import distinct, read_periods
from netmtp.data.tables.frames import find_column, fold, listed, spaced
from netmtp.data.tables.value_labels import as_codes
from netmtp.runtime import InputError

_FORMS = {"month|mon|mo": "-{:02}", "quarter|qtr|q": "Q{}", "week|wk": "W{:02}", "day": "-{:02}"}
"""How a column's numbers follow the year, by its name."""
_YEARS = range(1000, 3000)


def time_names(columns: Iterable[Any], time: Any) -> list[Any]:
    """The time's columns, from a name, a list, or names with commas between."""
    if isinstance(time, str) and fold(time) not in map(fold, columns):
        return [name.strip() for name in time.split(",")]
    return listed(time)


def has_time(columns: Iterable[Any], time: Any) -> bool:
    """Whether a table has all of the time's columns."""
    names = time_names(columns, time)
    return bool(names) and set(map(fold, names)) <= set(map(fold, columns))


def time_column(table: pd.DataFrame, time: Any) -> pd.Series:
    """The column of periods. One that is joined from several is named by theirs, with commas."""
    names = time_names(table.columns, time)
    parts = [table.iloc[:, find_column(table.columns, name)] for name in names]
    if len(parts) == 1:
        return parts[0]
    if not parts:
        raise InputError("time= must name the column of periods, or several such as year,month.")
    name = ",".join(str(part.name) for part in parts)
    numbers = {str(part.name): _numbers(as_codes(table, part)) for part in parts}
    years = [key for key, values in numbers.items() if np.isin(values, _YEARS).all()]
    forms = {key: _form(key, part) for key, part in zip(numbers, parts, strict=True)}
    if len(years) == 1 and all(forms[key] for key in numbers if key not in years):
        keys = sorted(numbers, key=lambda key: (key not in years, "day" in spaced(key)))
        form = "{}" + "".join(forms[key] for key in keys[1:])
        codes, found = pd.MultiIndex.from_arrays([numbers[key] for key in keys]).factorize()
        words = np.array([form.format(*each) for each in found], dtype=object)
        return pd.Series(words[codes], table.index, name=name)
    return _nested(sorted(parts, key=lambda part: part.name not in years), name)


def _numbers(part: pd.Series) -> Any:
    """Whole numbers, a month's from its name; −1 for anything else."""
    codes, labels = distinct(part)
    words = [
        re.sub("^[qw]", "", word) if word[1:].isdigit() else word for word in map(spelling, labels)
    ]
    whole = [int(w) if re.fullmatch("[0-9]{1,4}", w) else month_of(w) or -1 for w in words]
    return np.take(whole, codes)


def _form(name: str, part: pd.Series) -> str:
    if (_numbers(part) < 0).any():
        return ""
    name = "month" if month_of(spelling(part.iloc[0])) else spaced(name)
    named = (form for words, form in _FORMS.items() if re.search(f"(^|[^a-z])({words})s?$", name))
    return next(named, "")


def _nested(parts: list[pd.Series], name: str) -> pd.Series:
    """Periods in the order of the first column, and within each of its values of the next."""
    read = [read_periods(part) for part in parts]
    found, codes = np.unique(np.column_stack([ranks for ranks, _ in read]), False, True, axis=0)
    labels = [
        " ".join(in_words(periods.labels[k]) for k, (_, periods) in zip(row, read, strict=True))
        for row in found
    ]
    values = pd.Categorical.from_codes(codes.ravel(), labels, ordered=True)
    return pd.Series(values, parts[0].index, name=name)
