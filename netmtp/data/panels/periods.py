"""Putting a time column's values in order."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.numerals import as_text, is_missing
from netmtp.runtime import InputError, few

_DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y-%m", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S"),
    *("%b %Y", "%B %Y", "%d %b %Y", "%d %B %Y", "%d%b%Y", "%d.%m.%Y", "%m/%Y"),
)
_EITHER = ("%d/%m/%Y", "%m/%d/%Y")
_WITHIN_YEAR = re.compile(r"([0-9]{4})[- ]?([A-Za-z])([0-9]{1,2})")
_YEAR_LAST = re.compile(r"^([A-Za-z][0-9]{1,2})[- /]([0-9]{4})$")
_COUNTED = re.compile(r"([^0-9]*)([0-9]+)([^0-9]*)")
_SPAN = re.compile(r"([0-9]{4})[-/–][0-9]{2,4}")
_PARTS = {"h": 2, "q": 4, "m": 12, "w": 53}
_UNEVEN = 1.5
"""A step of this many times the usual one has skipped a period. Months differ by less."""


def read_periods(raw: pd.Series) -> tuple[Array, pd.Index, Array]:
    """Each row's period by position; the periods in order; and where each lies on a line."""
    blank = raw.isna().to_numpy()
    if raw.dtype.kind == "O" and not isinstance(raw.dtype, pd.PeriodDtype):
        blank = blank | np.asarray(is_missing(as_text(raw)))
    if blank.any():
        raise InputError(
            f"The time column {raw.name!r} is missing in rows {few(np.flatnonzero(blank) + 1)}. "
            "Give every row a period."
        )
    try:
        codes, found = pd.factorize(raw)
    except TypeError as error:
        raise InputError(f"The time column {raw.name!r} holds {few(raw, 1)}: no period.") from error
    labels = pd.Index(np.asarray(found) if isinstance(found, pd.CategoricalIndex) else found)
    if isinstance(raw.dtype, pd.CategoricalDtype) and raw.dtype.ordered:
        places = raw.dtype.categories.get_indexer(labels).astype(float)
        own = _places(labels)
        alphabetical = raw.dtype.categories.astype(str).is_monotonic_increasing
        if alphabetical and own is not None and (own.argsort() != places.argsort()).any():
            raise InputError(
                f"The categories of {raw.name!r} are in alphabetical order, which seems not to be "
                f"that of time: {few(raw.dtype.categories)}. List them in order, with categories=."
            )
    elif (places := _places(labels)) is None:
        raise _unordered(raw, codes, labels)
    places, first, position = np.unique(places, return_index=True, return_inverse=True)
    return position[codes], labels[first], places


def _places(labels: pd.Index) -> Any:
    """A number for each label that puts them in order; None if there is no one such order."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.asi8.astype(float)
    if labels.dtype.kind in "mM":
        return np.asarray((labels - labels.min()).total_seconds())
    if labels.inferred_type in ("date", "datetime"):
        return _places(pd.to_datetime(labels, utc=True))
    numbers = np.asarray(pd.to_numeric(labels, errors="coerce"), dtype=float)
    if np.isfinite(numbers).all():
        return numbers
    return next(_readings([str(label).strip() for label in labels]), None)


def _readings(words: list[str]) -> Iterator[Array]:
    spans = [_SPAN.fullmatch(word) for word in words]
    if all(spans) and len({found[1] for found in spans if found}) == len(words):
        yield np.array([float(found[1]) for found in spans if found])
    yield from (_places(dates) for dates in _dates(words, _DATES))
    either = [_places(dates) for dates in _dates(words, _EITHER)]
    if either and all(np.array_equal(each.argsort(), either[0].argsort()) for each in either):
        yield min(either, key=_unevenness)
    turned = (_YEAR_LAST.sub(r"\2\1", word) for word in words)
    within = [found for word in turned if (found := _WITHIN_YEAR.fullmatch(word))]
    letters = {found[2].lower() for found in within}
    if len(within) == len(words) and len(letters) == 1 and letters <= _PARTS.keys():
        parts = _PARTS[letters.pop()]
        yield np.array([parts * float(found[1]) + float(found[3]) for found in within])
    counted = [found for word in words if (found := _COUNTED.fullmatch(word))]
    if len(counted) == len(words) and len({(f[1].lower(), f[3].lower()) for f in counted}) == 1:
        yield np.array([float(found[2]) for found in counted])


def _unevenness(places: Array) -> float:
    return float(np.diff(np.sort(places)).max(initial=0) / (np.ptp(places) or 1))


def _dates(words: list[str], forms: tuple[str, ...]) -> Iterator[pd.DatetimeIndex]:
    for form in forms:
        with suppress(ValueError, OverflowError):
            yield pd.to_datetime(words, format=form)


def _unordered(raw: pd.Series, codes: Array, labels: pd.Index) -> InputError:
    """The refusal, which names the few labels that spoil the rest, if a few do."""
    odd = np.array([_places(labels[[k]]) is None for k in range(min(len(labels), 500))])
    chosen = np.flatnonzero(odd if odd.any() else ~odd)
    return InputError(
        f"The periods in {raw.name!r} cannot be put in order: {few(labels[chosen])}, in rows "
        f"{few(np.flatnonzero(np.isin(codes, chosen)) + 1)}. Write them all as numbers, or as "
        "dates such as 2020-03-31; or make it an ordered Categorical that lists them in order."
    )


def in_words(period: Any) -> str:
    """A period's label, for a sentence."""
    if isinstance(period, float):
        return f"{period:.15g}"
    return str(period).removesuffix(" 00:00:00")


def spacing_notices(periods: pd.Index, places: Array) -> list[str]:
    """A notice if some periods lie much further apart than others."""
    steps = np.diff(places)
    if not len(steps) or steps.max() < _UNEVEN * steps.min():
        return []
    at = int(steps.argmax())
    return [
        f"The periods are unevenly spaced: {in_words(periods[at + 1])} follows "
        f"{in_words(periods[at])}. Each counts as one step, whatever its length."
    ]
