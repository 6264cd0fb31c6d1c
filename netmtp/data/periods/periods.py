"""`Periods`: a time column's periods in order, and how any other spelling of one is found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.periods.dates import NO_YEAR
from netmtp.data.periods.doubts import doubts_of
from netmtp.data.periods.labels import in_words, readings_of, spelling
from netmtp.data.periods.reading import UNEVEN, Reading, likeliest
from netmtp.data.tables.numerals import as_text, is_missing
from netmtp.data.tables.ordinals import is_alphabetical, ranks_by_meaning
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import caution, serious

_MOST_SEARCHED = 200


@attrs.frozen(eq=False)
class Periods:
    """The distinct periods of a column, in the order of time.

    Attributes
    ----------
    name, labels
        The column's name, and each period as the column spells it.
    places
        Where each lies on a line.
    readings, spellings
        What the labels could mean; and the position of each label or code that stands for one.
    stated
        Whether the user gave the order.
    """

    name: str
    labels: pd.Index
    places: Array
    readings: tuple[Reading, ...] = ()
    spellings: Mapping[str, int] = attrs.field(factory=dict)
    stated: bool = False
    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def words(self) -> list[str]:
        """The labels as text."""
        return [in_words(label) for label in self.labels]

    @property
    def even(self) -> bool:
        """Whether the periods are about equally far apart."""
        steps = np.diff(self.places)
        return not len(steps) or bool(steps.max() < UNEVEN * steps.min())

    def find(self, labels: Iterable[Any]) -> Array:
        """The position of the one period that each label means; −1 if there is none."""
        given = _index(labels)
        found = [np.array([self.spellings.get(spelling(each), -1) for each in given], dtype=int)]
        if (found[0] >= 0).all():
            return found[0]
        for signs in self._signs(given):
            same = signs == 0
            found.append(np.where(same.sum(axis=0) == 1, same.argmax(axis=0), -1))
        counts = [len(set(each) - {-1}) for each in found]
        best = [each for each, count in zip(found, counts, strict=True) if count == max(counts)]
        if counts[0] == max(counts):
            return np.where(found[0] < 0, best[-1], found[0])
        return np.where(np.ptp(best, axis=0) == 0, best[0], -1)

    def compare(self, label: Any) -> Array:
        """For each period: −1 if it is before a time, 1 if it is after, and 0 if they overlap."""
        if (own := self.spellings.get(spelling(label))) is not None:
            return np.sign(np.arange(len(self)) - own)
        found = [signs[:, 0] for signs in self._signs(_index([label]))]
        if not found or np.ptp(found, axis=0).any():
            raise InputError(
                f"Cannot tell where {in_words(label)!r} lies among the values of {self.name!r}: "
                f"{few(self.words, 8)}. Write it as one of those, or as a date such as 2020-03-31."
            )
        return found[0]

    def _signs(self, labels: pd.Index) -> Iterator[Array]:
        others = [each for each in likeliest_or_numbers(readings_of(labels)) if each.how != NO_YEAR]
        for own, other in product(self.readings, others):
            if (signs := own.against(other)) is not None:
                yield signs


def likeliest_or_numbers(readings: Sequence[Reading]) -> list[Reading]:
    """The `likeliest`; and numbers as numbers too, since 202012 is one as well as a month."""
    kept = likeliest(readings)
    plain = [each for each in readings if np.array_equal(each.starts, each.ends) and not each.how]
    agreeing = [each for each in plain if kept and np.array_equal(each.ranks, kept[0].ranks)]
    return list(dict.fromkeys(kept + agreeing))


def _index(labels: Iterable[Any]) -> pd.Index:
    """Labels of any type, Arrow's too, in an index of a plain one."""
    if isinstance(labels, pd.Index) and isinstance(labels.dtype, np.dtype):
        return labels
    if isinstance(labels, pd.CategoricalIndex):
        return _index(labels.categories[labels.codes])
    return pd.Index(list(labels), tupleize_cols=False)


def distinct(raw: pd.Series) -> tuple[Array, pd.Index]:
    """Each row's label by number, and the labels. A row without one is refused."""
    try:
        codes, found = pd.factorize(raw)
    except (TypeError, NotImplementedError) as error:
        raise InputError(f"The time column {raw.name!r} holds {few(raw, 1)}: no period.") from error
    labels = _index(found)
    empty = is_missing(as_text(pd.Series(labels, dtype=object)))
    if (blank := np.append(empty, True)[codes]).any():
        raise InputError(
            f"The time column {raw.name!r} is missing in rows {few(np.flatnonzero(blank) + 1)}. "
            "Give every row a period."
        )
    return codes, labels


def same_periods(raw: pd.Series) -> tuple[Array, pd.Index]:
    """As `distinct`, but with one label for all the spellings of a period. It needs no order."""
    rows, labels = distinct(raw)
    readings = likeliest(readings_of(labels))
    keys = readings[0].places if readings else [spelling(label) for label in labels]
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    return same[rows], labels[first]


def read_periods(
    raw: pd.Series, order: Sequence[Any] | None = None, codes: Mapping[Any, str] | None = None
) -> tuple[Array, Periods]:
    """Each row's period by position, and the periods.

    `order` lists them in order, if the user did. `codes` has the labels of a column of codes.
    """
    rows, labels = distinct(raw)
    name, readings = str(raw.name), likeliest_or_numbers(readings_of(labels))
    said: dict[str, Any] = {"stated": order is not None}
    if order is not None:
        places = _as_stated(name, labels, order)
    elif isinstance(raw.dtype, pd.CategoricalDtype) and raw.dtype.ordered:
        places = _index(raw.dtype.categories).get_indexer(labels).astype(float)
        said["warnings"] = tuple(_doubt_categories(name, labels, places, readings))
    else:
        places = _as_read(raw, rows, labels, readings, said)
    by_spelling = np.argsort([in_words(label) for label in labels], kind="stable")
    places, first, sorted_ranks = np.unique(places[by_spelling], True, True)
    first, ranks = by_spelling[first], sorted_ranks[np.argsort(by_spelling)]
    spellings = dict(zip(map(spelling, labels), ranks.tolist(), strict=True))
    by_code = {
        spelling(code): spellings.get(spelling(word)) for code, word in (codes or {}).items()
    }
    spellings = {code: rank for code, rank in by_code.items() if rank is not None} | spellings
    kept = tuple(each.take(first) for each in readings if np.array_equal(each.ranks, ranks))
    return ranks[rows], Periods(name, labels[first], places, kept, spellings, **said)


def remedy(name: str) -> str:
    """How to settle a column's order."""
    return f"List them in the order of time, with order={{{name!r}: [...]}} (--order)."


def _as_stated(name: str, labels: pd.Index, order: Sequence[Any]) -> Array:
    given = _index(order)
    spellings = {spelling(label): k for k, label in enumerate(given)}
    if len(spellings) < len(given):
        raise InputError(f"The order of {name!r} lists a period twice. List each one once.")
    readings = tuple(likeliest_or_numbers(readings_of(given))) if len(given) else ()
    places = Periods(name, given, np.arange(len(given)), readings, spellings).find(labels)
    if (places < 0).any():
        lacking = few(map(in_words, labels[places < 0]))
        raise InputError(f"The order of {name!r} lacks its periods {lacking}. List them all.")
    return places.astype(float)


def _doubt_categories(
    name: str, labels: pd.Index, places: Array, readings: Sequence[Reading]
) -> Iterator[str]:
    """Stata's encode, and pandas' ordered=True, leave categories in the order of the alphabet."""
    words = [in_words(label) for label in labels[places.argsort()]]
    if not is_alphabetical(words):
        return
    meant = readings[0].ranks[places.argsort()] if readings else ranks_by_meaning(words)
    cause = f"The categories of {name!r} are in alphabetical order, which"
    if meant is not None and (np.diff(meant) < 0).any():
        raise InputError(f"{cause} seems not to be that of time: {few(words, 8)}. {remedy(name)}")
    if meant is None:
        text = f"{cause} may not be that of time: {few(words, 8)}. {remedy(name)}"
        yield caution("Periods in alphabetical order", text)


def _as_read(
    raw: pd.Series, rows: Array, labels: pd.Index, readings: list[Reading], said: dict[str, Any]
) -> Array:
    name = str(raw.name)
    if len(labels) == 1:
        return np.zeros(1)
    if not readings or any(not np.array_equal(r.ranks, readings[0].ranks) for r in readings):
        raise _unordered(name, rows, labels, readings)
    best = readings[0]
    listed = few(map(in_words, labels[best.places.argsort()]), 8)
    if best.how == NO_YEAR:
        raise InputError(
            f"The periods in {name!r} cannot be put in order, since they seem to have no year: "
            f"{listed}. Write them with full years. Or: {remedy(name)}"
        )
    for sure, cause in doubts_of(best, name):
        text = f"By their numbers, the periods in {name!r} are in the order {listed}; but {cause}."
        if sure:
            raise InputError(f"{text} Write them as dates or full years. Or: {remedy(name)}")
        said["warnings"] = (serious("Periods out of order", f"{text} {remedy(name)}"),)
    rivals = (each for each in readings_of(labels) if each.usual)
    if best.how and any(not np.array_equal(each.ranks, best.ranks) for each in rivals):
        said["notices"] = (
            f"The dates in {name!r} were read {best.how}, which alone spaces them evenly, and so "
            f"are in the order {listed}.",
        )
    return best.places


def _unordered(name: str, rows: Array, labels: pd.Index, readings: list[Reading]) -> InputError:
    """The refusal, which names the few labels that spoil the rest, if a few do."""
    odd = np.array([not readings_of(labels[[k]]) for k in range(len(labels))[:_MOST_SEARCHED]])
    chosen = np.flatnonzero(odd if odd.any() else ~odd)
    ways = " or ".join(dict.fromkeys(each.how or "as numbers" for each in readings))
    return InputError(
        f"The periods in {name!r} cannot be put in order: {few(map(in_words, labels[chosen]))}, in "
        f"rows {few(np.flatnonzero(np.isin(rows, chosen)) + 1)}. "
        + f"They could be read {ways}. " * bool(ways)
        + f"Write them all as numbers, or as dates such as 2020-03-31. Or: {remedy(name)}"
    )


def spacing_notices(periods: Periods) -> list[str]:
    """A notice if some periods lie much further apart than others."""
    if periods.even:
        return []
    at, words = int(np.diff(periods.places).argmax()), periods.words
    return [
        f"The periods are unevenly spaced: {words[at + 1]} follows {words[at]}. Each counts as one "
        "step, whatever its length."
    ]
