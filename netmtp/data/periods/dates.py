"""Every way in which some labels could be dates.

dateutil knows the names of months and days, and reads clocks and zones. It is not left to order a
date's numbers, because it would do so for each label alone, and a column has one order for all.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np
from dateutil import parser

from netmtp.data.periods.reading import DATE, FISCAL, Reading

NO_YEAR = "as days without a year"

_NAMES = parser.parserinfo()
_WORD = re.compile(r"[0-9]+|[^\W\d_]+")
_CLOCK = re.compile(r"(?:[ ,]+|(?<=[0-9])[T:])(?:at )?([0-9]{1,2}:[0-9]{2}.*)")
_ORDERS = {"mdy": "with the month first", "dmy": "with the day first", "ymd": "with the year first"}
_PARTS = {
    **dict.fromkeys(("h", "half", "s", "sem", "semester"), 2),
    **dict.fromkeys(("q", "qtr", "quarter"), 4),
    **dict.fromkeys(("m", "month"), 12),
    **dict.fromkeys(("w", "wk", "week"), 52),
}
"""The parts of a year, and how many of each it has."""
_YEAR_WORDS = ("fy", "cy", "year")
_YEARS = re.compile(r"([0-9]{4}|[0-9]{2}) ?[-/–] ?([0-9]{4}|[0-9]{2})")
_FIRST_YEAR, _LAST_YEAR, _PIVOT = 1000, 2999, 50
"""Numbers outside these are no years. Two digits from the pivot up start in the 1900s."""
_LONGEST_SPAN, _LEAP_YEAR, _DAY = 30, 2000, timedelta(days=1)
_UNREADABLE = (ValueError, OverflowError, LookupError, TypeError, ArithmeticError)


class _Date(NamedTuple):
    """A year as it was written, and a month and a day if they were."""

    year: str
    month: int
    day: int | None = None


def month_of(word: str) -> int | None:
    """The number of a month, from its English name."""
    return _NAMES.month(word)


def date_readings(labels: Sequence[str]) -> Iterator[Reading]:
    """Each reading of some text as dates under which every label is one."""
    readers: list[Callable[[Sequence[str]], Iterator[Reading]]] = [_spans_of_years, _parts_of_years]
    readers += [partial(_calendar, order=order) for order in _ORDERS]
    readers += [partial(_without_years, order=order) for order in ("md", "dm")]
    for read in readers:
        with suppress(*_UNREADABLE):
            yield from read(labels)


def number_readings(numbers: Sequence[int]) -> Iterator[Reading]:
    """The same for whole numbers, such as 2020, 202011 and 20201113."""
    cuts = {"{0}": (4,), "{0}Q{1}": (4, 1), "{0}-{1}": (4, 2), "{0}W{1}": (4, 2)}
    cuts |= {"{0}-{1}-{2}": (4, 2, 2), "{0}/{1}": (2, 4), "{0}/{1}/{2}": (2, 2, 4)}
    for form, widths in cuts.items():
        pattern = re.compile("".join(f"([0-9]{{{width}}})" for width in widths))
        found = [pattern.fullmatch(f"{number:0{sum(widths)}}") for number in numbers]
        labels = [form.format(*each.groups()) for each in found if each]
        if len(labels) < len(numbers):
            continue
        if len(widths) == 1:
            with suppress(ValueError):
                yield Reading.of_days([_years(year, year) for year in _full_years(labels)])
            continue
        readings = [each for each in date_readings(labels) if each.how != NO_YEAR]
        yield from (attrs.evolve(each, usual=widths[0] == 4) for each in readings)
        if readings and widths[0] == 4:
            return  # Weeks are tried only if these are not months.


def moment_readings(moments: Sequence[datetime]) -> Iterator[Reading]:
    """Times, by the clock on the wall; and in UTC, if they have zones. Midnight is a whole day."""
    wall = np.array([(each.replace(tzinfo=None) - datetime.min) / _DAY + 1 for each in moments])
    shift = np.array([(each.utcoffset() or 0 * _DAY) / _DAY for each in moments])
    for days in [wall, wall - shift] if shift.any() else [wall]:
        days = days.round(8)
        spans = np.column_stack([days, days + (days % 1 == 0).all()]).tolist()
        yield attrs.evolve(Reading.of_days(spans), places=(wall - shift).round(8))


def _words(label: str) -> list[str]:
    """A label's numbers and words, less those that say nothing, such as "of" or "Monday"."""
    found = _WORD.findall(label.casefold())
    idle = (w not in _PARTS and (_NAMES.jump(w) or _NAMES.weekday(w) is not None) for w in found)
    return [word for word, skipped in zip(found, idle, strict=True) if not skipped]


def _full_years(years: Sequence[str]) -> list[int]:
    """Years of two digits go into the centuries that keep them closest together."""
    if any(len(year) not in (2, 4) for year in years):
        raise ValueError("not years")
    short = np.unique([int(year) for year in years if len(year) == 2] or [0])
    first = int(short[np.diff(short, prepend=short[-1] - 100).argmax()])
    start = first + (1900 if first >= _PIVOT else 2000)
    full = [int(year) if len(year) == 4 else start + (int(year) - first) % 100 for year in years]
    if not _FIRST_YEAR <= min(full) <= max(full) <= _LAST_YEAR:
        raise ValueError("not years")
    return full


def _years(first: int, last: int) -> tuple[int, int]:
    return date(first, 1, 1).toordinal(), date(last + 1, 1, 1).toordinal()


def _months(year: int, month: int, count: int = 1) -> tuple[int, int]:
    carried, after = divmod(month - 1 + count, 12)
    return date(year, month, 1).toordinal(), date(year + carried, after + 1, 1).toordinal()


def _fields(words: list[str], order: str) -> dict[str, str]:
    """Which word is which field: by its form if that tells, and otherwise by the order."""
    found, rest = {}, []
    for word in words:
        if not word.isdigit() and "m" not in found:
            found["m"] = str(int(month_of(word)))  # type: ignore[arg-type]
        elif len(word) == 4 and "y" not in found:
            found["y"] = word
        else:
            rest.append(word)
    return found | dict(zip((key for key in order if key not in found), rest, strict=True))


def _date(label: str, order: str) -> _Date:
    words = _words(label)
    order = "ymd" if words[0].isdigit() and len(words[0]) == 4 else order
    if len(words) == 2 and words[0].isdigit() and len(words[0]) == 2 and not words[1].isdigit():
        raise ValueError("a day and a month")
    found = _fields(words, order.replace("d", "") if len(words) == 2 else order)
    return _Date(found["y"], int(found["m"]), int(found["d"]) if "d" in found else None)


def _calendar(labels: Sequence[str], order: str) -> Iterator[Reading]:
    days, clocks = zip(*([*_CLOCK.split(label, 1), ""][:2] for label in labels), strict=True)
    dates = [_date(day, order) for day in days]
    dated = list(zip(_full_years([each.year for each in dates]), dates, strict=True))
    how, usual = _ORDERS[order], order != "ymd"
    if not any(each.day is not None for each in dates) and not any(clocks):
        yield Reading.of_days([_months(year, each.month) for year, each in dated], how, usual)
        return
    moments = [datetime(year, each.month, each.day) for year, each in dated]  # type: ignore[arg-type]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A zone that dateutil does not know leaves the wall clock.
        timed = [
            parser.parse(f"{moment:%Y-%m-%d} {clock}") if clock else moment
            for moment, clock in zip(moments, clocks, strict=True)
        ]
    yield from (attrs.evolve(each, how=how, usual=usual) for each in moment_readings(timed))


def _without_years(labels: Sequence[str], order: str) -> Iterator[Reading]:
    """Such as "Nov-20". They are taken to start after the longest gap in the calendar."""
    found = [_fields(_words(label), order) for label in labels]
    if any("y" in each for each in found):
        return
    days = np.array([date(_LEAP_YEAR, int(f["m"]), int(f["d"])).toordinal() for f in found])
    distinct = np.unique(days)
    first = distinct[np.diff(distinct, prepend=distinct[-1] - 366).argmax()]
    yield Reading.of_days([(day, day + 1) for day in (days - first) % 366], NO_YEAR, usual=False)


def _spans_of_years(labels: Sequence[str]) -> Iterator[Reading]:
    """Such as "1999-00" and "2000-2004", which must each start in a year of their own."""
    found = [_YEARS.fullmatch(label) for label in labels]
    pairs = [(each[1], (int(each[2]) - int(each[1])) % 100) for each in found if each]
    lengths = {length for _, length in pairs}
    if len(pairs) < len(labels) or len(set(pairs)) != len({first for first, _ in pairs}):
        return
    full = all(each and len(each[1]) == 4 for each in found)
    if lengths == {1} or (full and max(lengths) <= _LONGEST_SPAN):
        firsts = _full_years([first for first, _ in pairs])
        usual = len(lengths) == 1 < len(pairs)  # Otherwise "2000-01" is January.
        yield Reading.of_days([_years(first, first) for first in firsts], usual=usual, scale=FISCAL)


def _part(label: str) -> tuple[str, int, int]:
    """The year, the number of parts in a year, and the part, of "2020Q1", "Q1 20" or "1Q2020"."""
    words = [word for word in _words(label) if word not in _YEAR_WORDS]
    (name,), (first, second) = [w for w in words if not w.isdigit()], filter(str.isdigit, words)
    year_first = len(first) == 4 or (len(second) == 1 and len(first) == 2)
    if len(first) == len(second) and words[0] != name:
        raise ValueError("either could be the year")
    year, part = (first, second) if year_first else (second, first)
    return year, _PARTS[name], int(part)


def _parts_of_years(labels: Sequence[str]) -> Iterator[Reading]:
    written, counts, parts = zip(*map(_part, labels), strict=True)
    (count,), pairs = set(counts), list(zip(_full_years(written), parts, strict=True))
    scale = FISCAL if any("fy" in _words(label) for label in labels) else DATE
    if count <= 12:
        size = 12 // count
        months = [_months(y, size * (part - 1) + 1, size) for y, part in pairs]
        yield Reading.of_days(months, scale=scale)
    elif max(parts) <= count + 1:
        mondays = [date.fromisocalendar(y, 1, 1).toordinal() + 7 * (k - 1) for y, k in pairs]
        # Calendars differ on which years have a week 0 or 53, so the data say.
        extra = {(year, part) for year, part in pairs if part in (0, count + 1)}
        places = [count * y + k + sum(e[0] < y + (e[1] == 0) for e in extra) for y, k in pairs]
        weeks = Reading.of_days([(monday, monday + 7) for monday in mondays], scale=scale)
        yield attrs.evolve(weeks, places=np.array(places, dtype=float))
