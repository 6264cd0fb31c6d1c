"""Reading the exposure: as measurements, or as levels."""

import re
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.levels import Levels, spelling
from netmtp.data.tables.categories import split_levels
from netmtp.data.tables.columns import categories_of, numbers
from netmtp.data.tables.frames import fold
from netmtp.data.tables.ordinals import defies_meaning, is_alphabetical, ranks_by_meaning
from netmtp.data.tables.value_labels import labels_of, means_unknown
from netmtp.runtime import InputError, few

MOST_LEVELS = 12
"""Each level needs a model, and a column for each summary."""

_YES = re.compile(r"y(es)?|t(rue)?|on|treat(ed|ment)|exposed|intervention|present")
_NO = re.compile(r"no?|f(alse)?|off|none|never|control|placebo|absent")
_NEGATION = re.compile(r"(un|non|not|no|never|without)[-_ ]?")
_ANSWERS = {"0": 0, "false": 0, "no": 0, "1": 1, "true": 1, "yes": 1}
_AMOUNT = re.compile(r"\.?[0-9¼½¾]")
"""The start of a level such as "5 mg"."""


def read_exposure(
    table: pd.DataFrame,
    name: str,
    categorical: bool,
    order: list[Any] | None,
    notices: list[str],
) -> tuple[Array, Levels | None]:
    """The measurements; or each unit's level by position, and the levels.

    Numbers with more than two values are measurements, unless they are declared `categorical`, or
    given an `order`.
    """
    values, levels, coded_freely = _read(table, name, categorical or order is not None, notices)
    if levels is None:
        return values, None
    if order is not None:
        return _oriented(*_in_order(values, levels, order), False, notices)
    words = levels.words
    if (
        coded_freely
        and levels.ordered
        and isinstance(levels.labels[0], str)
        and is_alphabetical(words)
    ):
        levels = _as_sorted(levels, notices)
    by_words = not levels.ordered or (coded_freely and bool(levels.aliases))
    return _oriented(values, levels, by_words, notices)


def _as_sorted(levels: Levels, notices: list[str]) -> Levels:
    """Ordered levels that are in alphabetical order, which may be all that their order is."""
    if not defies_meaning(levels.words):
        return attrs.evolve(levels, alphabetical=ranks_by_meaning(levels.words) is None)
    notices.append(
        f"The levels of {levels.name!r} are in alphabetical order, which is not that of their "
        "meaning, so they were taken to have none. order= (--order) gives them one."
    )
    return attrs.evolve(levels, ordered=False)


def _in_order(positions: Array, levels: Levels, order: list[Any]) -> tuple[Array, Levels]:
    listed = [place for place in map(levels.find, order) if place is not None]
    if sorted(listed) != list(range(len(levels))):
        raise InputError(
            f"The order of {levels.name!r} must list each of its levels once: {levels}. It lists "
            f"{few(order, MOST_LEVELS)}."
        )
    new = np.argsort(listed)
    aliases = {word: int(new[k]) for word, k in levels.aliases.items()}
    return new[positions], Levels(
        levels.name, tuple(levels.labels[k] for k in listed), True, aliases
    )


def _read(
    table: pd.DataFrame, name: str, categorical: bool, notices: list[str]
) -> tuple[Array, Levels | None, bool]:
    """The values; any levels; and False if their codes start at 0, and so were chosen with care."""
    raw, said = table[name], list[str]()
    try:
        values = numbers(table, name, notices=said)
    except InputError:
        if (found := _words(raw, categorical)) is None:
            raise
        return _from_words(raw, *found, categorical, notices)
    low, high = values.min(), values.max()
    if low == high or not (categorical or ((values == low) | (values == high)).all()):
        notices.extend(said)
        return values, None, False
    codes, first, positions = np.unique(values, return_index=True, return_inverse=True)
    _require_few(name, len(codes))
    given, stated = raw.iloc[first].tolist(), labels_of(table, name)
    labels: tuple[Any, ...]
    if set(codes) <= stated.keys():
        labels = tuple(stated[code] for code in codes)
    elif all(isinstance(v, bool | np.bool_) for v in given):
        labels = (False, True)
    elif all(isinstance(v, str) and fold(v) in _ANSWERS and not v.isdigit() for v in given):
        labels = tuple(v.strip() for v in given)
    else:
        labels = tuple(codes.tolist())
    aliases = {spelling(code): k for k, code in enumerate(codes.tolist())}
    return positions, Levels(name, labels, True, aliases), codes[0] != 0


def _words(raw: pd.Series, categorical: bool) -> tuple[Array, pd.Series] | None:
    """The levels of a column of words; None if it holds numbers that could not be read."""
    try:
        found = categories_of(raw) or (split_levels(raw) if categorical else None)
    except InputError:
        return None
    return None if found is None or pd.to_numeric(found[1], "coerce").notna().all() else found


def _from_words(
    raw: pd.Series, codes: Array, words: pd.Series, categorical: bool, notices: list[str]
) -> tuple[Array, Levels, bool]:
    name = str(raw.name)
    unknown = np.array([not categorical and means_unknown(word) for word in words] + [True])
    if (gaps := unknown[codes]).any():
        said = few(words[unknown[:-1]])
        raise InputError(
            f"Column {name!r} is missing for {gaps.sum()} units: {few(raw.index[gaps])}. Fill in "
            "those values, or remove those units."
            + (f" If {said} is a level of it, name the column in categorical=." if said else "")
        )
    ordered = isinstance(raw.dtype, pd.CategoricalDtype) and bool(raw.dtype.ordered)
    rank = np.arange(len(words))
    if isinstance(raw.dtype, pd.CategoricalDtype):
        rank = pd.Series(raw.cat.codes.to_numpy()).groupby(codes).min().to_numpy()
    if not ordered and all(map(_AMOUNT.match, words)):
        amounts = ranks_by_meaning(words.tolist())
        rank, ordered = (rank, False) if amounts is None else (amounts, len(words) > 2)
    listed = [str(words.iloc[k]) for k in np.argsort(rank)]
    labels = tuple({spelling(word): word for word in reversed(listed)}.values())
    labels = tuple(word for word in listed if word in labels)
    _require_few(name, len(labels))
    if len(labels) < len(listed):
        notices.append(f"In {name!r}, levels that differ only in letter case were taken as one.")
    levels = Levels(name, labels, ordered)
    return levels.positions(words.to_numpy(object))[codes], levels, True


def _oriented(
    positions: Array, levels: Levels, by_words: bool, notices: list[str]
) -> tuple[Array, Levels]:
    """Of two levels, put second the one that means exposed; and say how they were read.

    The words decide only if `by_words`: not against a stated order, or codes that start at 0.
    """
    name, labels, aliases = levels.name, levels.labels, dict(levels.aliases)
    if len(labels) != 2:
        order = "ordered levels" if levels.ordered else "levels"
        notices.append(f"The exposure {name!r} was read as the {order} {levels}.")
        return positions.astype(float), levels
    sense = _sense(*map(fold, labels)) - _sense(*map(fold, labels[::-1]))
    if sense < 0 and by_words:
        positions, labels = 1 - positions, labels[::-1]
        aliases = {word: 1 - k for word, k in aliases.items()}
    if ordered := levels.ordered or bool(sense):
        # A column's own numbers are never given another meaning.
        own = any(word not in ("0", "1") or k != _ANSWERS[word] for word, k in aliases.items())
        usual = {} if sense < 0 and not by_words else _ANSWERS
        aliases = {w: k for w, k in usual.items() if not (own and w.isdigit())} | aliases
    doubted = levels.alphabetical and sense < 0 and not by_words
    levels = Levels(name, labels, ordered, aliases, alphabetical=doubted)
    if ordered and spelling(labels[1]) not in ("1", "true", "yes"):
        notices.append(f"In {name!r}, {levels.words[1]!r} was taken to mean exposed.")
    return positions.astype(float), levels


def _sense(no: str, yes: str) -> int:
    """How many signs there are that the second word means exposed."""
    negated = _NEGATION.match(no) and re.fullmatch(_NEGATION.pattern + re.escape(yes), no)
    # "f" and "n" are also female and north: a letter counts only beside its opposite.
    if len(no) == 1 or len(yes) == 1:
        return int((no, yes) in (("n", "y"), ("f", "t")))
    return sum(map(bool, (negated, _NO.fullmatch(no), _YES.fullmatch(yes))))


def _require_few(name: str, count: int) -> None:
    if count > MOST_LEVELS:
        raise InputError(
            f"The exposure {name!r} has {count:,} levels, and at most {MOST_LEVELS} are allowed. "
            "Group them; or, if it is a measurement, give it as plain numbers."
        )
