"""Signs that numbered periods are not in the order of their numbers."""

from collections.abc import Iterator

import numpy as np

from netmtp.data.arrays import Array
from netmtp.data.periods.reading import DATE, FISCAL, Reading

_CYCLES = {12: "months", 23: "hours", 24: "hours", 52: "weeks", 53: "weeks"}
_CYCLES |= {365: "days", 366: "days"}
"""By their last number."""
_QUARTERS = ("q", "quarter")
_CENTURY = 100
_FEWEST_WEEKS = 52


def doubts_of(reading: Reading, name: str) -> Iterator[tuple[bool, str]]:
    """For each other order that the numbers may have: whether it is all but sure, and the cause."""
    numbers = np.unique(reading.starts)
    if reading.scale in (DATE, FISCAL) or len(numbers) < 3:
        return
    for meaning, places in _as_dates(numbers):
        if (np.diff(np.sort(places)) == 1).all() and (np.diff(places) < 0).any():
            yield True, f"they seem to be {meaning}"
    if (numbers % 1).any():
        months = (numbers % 1 * 100).round(6)
        if np.isin(months, (11, 12, *range(10, 100, 10))).all() and np.isin((11, 12), months).any():
            yield False, "they may be years and months, of which .11 would come after .9"
        return
    steps = np.diff(numbers)
    gap = int(steps.argmax())
    rest, fewest = np.delete(steps, gap), min(gap + 1, len(steps) - gap)
    quarters = reading.scale in _QUARTERS or name.casefold() in ("quarter", "qtr")
    cycle = (_CYCLES | ({4: "quarters"} if quarters else {})).get(int(numbers[-1]))
    first = 0 if cycle == "hours" and numbers[-1] == 23 else 1
    if cycle and numbers[0] == first and steps[gap] > 1 and (rest == 1).all():
        sure = fewest > 1 and numbers[-1] >= _FEWEST_WEEKS
        yield sure, f"they may be {cycle} that wrap around, from {numbers[-1]:g} to {numbers[0]:g}"
    elif numbers[0] >= 0 and numbers[-1] < _CENTURY and steps[gap] >= _CENTURY / 2:
        even = (rest == numbers[0] + _CENTURY - numbers[-1]).all()
        if even or (fewest > 1 and numbers[0] + _CENTURY - numbers[-1] <= 2 * rest.max()):
            yield bool(even and fewest > 1), "they may be years of two digits, from two centuries"


def _as_dates(numbers: Array) -> Iterator[tuple[str, Array]]:
    """What numbers such as 11.2019, 1119 and 9900 may be, and their places in time if they are."""
    for digits, whole in ((4, (numbers * 1e4).round(3)), (2, numbers)):
        month, year = np.divmod(whole, 10**digits)
        if np.isin(month, range(1, 13)).all() and np.ptp(year) and 12 in month:
            yield "months, each followed by its year", 12 * _unwrapped(year) + month
    first, second = np.divmod(numbers, _CENTURY)
    if ((second - first) % _CENTURY == 1).all():
        yield "pairs of years, from two centuries", _unwrapped(first)


def _unwrapped(years: Array) -> Array:
    """Years of two digits, with 00 after 99."""
    return np.asarray(years + _CENTURY * (years < years.max() - _CENTURY / 2))


def is_whole_cycle(reading: Reading) -> bool:
    """Whether the numbers are all of a year's quarters, months or weeks, which may start at any."""
    numbers = np.unique(reading.starts)
    lengths = (*_CYCLES, *[4] * (reading.scale in _QUARTERS))
    return bool(len(numbers) in lengths and numbers[0] <= 1 and numbers[-1] <= len(numbers))
