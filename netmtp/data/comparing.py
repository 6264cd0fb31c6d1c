"""Comparing a column with a value by what the two mean, whichever way each is spelt."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.levels import Label, spelling
from netmtp.data.periods.periods import read_periods
from netmtp.data.tables.ordinals import ranks_by_meaning
from netmtp.data.tables.value_labels import labels_of
from netmtp.runtime import InputError, few

_ANSWERS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}
_MOST_PERIODS = 2000
_SHORTEST_SLIP = 3


def holds_levels(values: pd.Series) -> bool:
    """Whether a column is a discrete exposure, as a rule is given it."""
    return values.dtype == object and isinstance(next(iter(values.dropna()), None), Label)


def _distinct(values: pd.Series) -> tuple[Array, list[Any]]:
    """Each row's value by number, −1 if missing; and the values, with any unused categories."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.codes.to_numpy(), values.cat.categories.tolist()
    codes, found = pd.factorize(values)
    return codes, found.tolist()


def is_among(values: pd.Series, wanted: Iterable[Any]) -> Array:
    """Whether each value is one of those wanted. Text that no number could mean is refused."""
    wanted = list(wanted)
    found = values.isna().to_numpy() & any(pd.isna(each) is True for each in wanted)
    wanted = [each for each in wanted if pd.isna(each) is not True]
    if holds_levels(values):
        same = [values.to_numpy() == each for each in wanted]
        return np.asarray(np.any([found, *same], axis=0))
    codes, distinct = _distinct(values)
    exact = {each: k for k, each in enumerate(distinct)}
    chosen = [exact[each] for each in wanted if each in exact]
    if others := [each for each in wanted if each not in exact]:
        chosen += _respelt(values, distinct, others)
    return np.asarray(found | np.isin(codes, chosen))


def _respelt(values: pd.Series, distinct: list[Any], wanted: list[Any]) -> Iterator[int]:
    """The positions of the distinct values that mean any of some others."""
    own, places = [spelling(each) for each in distinct], defaultdict(list)
    answers = _ANSWERS if set(own) <= {*_ANSWERS, "0", "1"} else {}
    for k, word in enumerate(own):
        places[answers.get(word, word)].append(k)
    twins = {spelling(k): spelling(label) for k, label in labels_of(values, values.name).items()}
    twins |= {label: code for code, label in twins.items()}
    numeric, dated = set(map(_is_number, distinct)), None
    if False in numeric and len(distinct) <= _MOST_PERIODS:
        with suppress(InputError):
            dated = _as_periods(values, distinct)
    for value in wanted:
        word = spelling(value)
        words = {answers.get(each, each) for each in (word, twins.get(word, word))}
        same = [k for each in words for k in places[each]]
        if not same and dated is not None:
            with suppress(InputError):
                yield from np.flatnonzero(dated(value) == 0).tolist()
                continue
        yield from same
        known = same or word in twins or (answers and words <= {"0", "1"})
        if not known and (numeric == {not _is_number(value)} or _is_slip(str(value), own)):
            raise InputError(
                f"{values.name!r} has no level {value!r}, and holds {few(distinct)}. Compare it "
                "with one of those."
            )


def _is_slip(word: str, words: list[str]) -> bool:
    """Whether a word is one of some others but for a letter, or the order of its letters."""
    is_code = word.isupper() or not word.replace(" ", "").isalpha()  # Such as NOR, beside RON.
    if len(word := spelling(word)) < _SHORTEST_SLIP or is_code:
        return False
    alike = [each for each in words if abs(len(each) - len(word)) <= 1]
    return sorted(word) in map(sorted, alike) or bool(get_close_matches(word, alike, 1, 0.8))


def _is_number(value: Any) -> bool:
    try:
        return isinstance(value, Real | np.bool_) or np.isfinite(float(value))
    except (TypeError, ValueError):
        return False


def _as_periods(values: pd.Series, distinct: list[Any]) -> Callable[[Any], Array]:
    """What tells, for each distinct value, on which side of another it lies."""
    categorical = isinstance(values.dtype, pd.CategoricalDtype)
    column = pd.Series(distinct, dtype=values.dtype if categorical else object, name=values.name)
    ranks, periods = read_periods(column, codes=labels_of(values, values.name))
    return lambda value: np.asarray(periods.compare(value)[ranks])


def signs(values: pd.Series, value: Any) -> Array:
    """For words or dates: −1 if each comes before a value, 1 if after, 0 if neither; or NaN."""
    codes, distinct = _distinct(values)
    try:
        found = _as_periods(values, distinct)(value)
    except InputError as error:
        if (ranks := ranks_by_meaning([str(each) for each in (*distinct, value)])) is None:
            raise InputError(
                f"Cannot tell which values of {values.name!r} ({few(distinct)}) come before the "
                f"level {value!r}. Name them, or make the column an ordered Categorical."
            ) from error
        found = np.sign(ranks[:-1] - ranks[-1])
    return np.append(found, np.nan)[codes]
