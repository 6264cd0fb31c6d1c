"""Words whose meaning gives them an order, which is seldom that of the alphabet."""

import re
from collections.abc import Iterator, Sequence
from string import ascii_lowercase

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.frames import fold
from netmtp.data.tables.value_labels import labels_of
from netmtp.runtime import few
from netmtp.runtime.ranks import serious

_SCALES = (
    "before|pre|pretest|baseline|base|start|initial|early, during|mid|midline|midterm|middle"
    "|interim, after|post|posttest|end|endline|final|late|exit|followup",
    "none|no|zero|control|placebo|never, very low|lowest|minimal, low|lower|light|small|mild|short"
    "|weak|few, medium|med|moderate|mid|middle|intermediate|average, high|higher|heavy|large"
    "|severe|long|strong|many, very high|highest|extreme",
    "never|none, rarely|seldom|former|past|ex, sometimes|occasionally|occasional|monthly, weekly"
    "|often|usually|current, daily|always",
    "very poor|very bad, poor|bad, fair, good, very good, excellent",
    "strongly disagree, disagree, neutral|neither, agree, strongly agree",
    "none, primary|elementary, secondary|high school, college|tertiary|university",
    "first, second, third, fourth, fifth, sixth, seventh, eighth, ninth, tenth",
    "zero, one, two, three, four, five, six, seven, eight, nine, ten",
    "n, l, m, h",
    "xs, s, m, l, xl, xxl",
    "i, ii, iii, iv, v, vi, vii, viii, ix, x",
    "jan|january, feb|february, mar|march, apr|april, may, jun|june, jul|july, aug|august"
    ", sep|sept|september, oct|october, nov|november, dec|december",
    "mon|monday, tue|tuesday, wed|wednesday, thu|thursday, fri|friday, sat|saturday, sun|sunday",
)
"""Each scale's steps, from low to high."""
_RANKS = [
    {word: rank for rank, step in enumerate(scale.split(", ")) for word in step.split("|")}
    for scale in _SCALES
]
_WORD = re.compile(r"[0-9]+(?:\.[0-9]+)?|[^\W\d_]+")
_NOT_A_UNIT = re.compile(r"\b(to|under|below|over|and|or|more|less|than|up)\b|s\b|[\W\d_]")
_NUMBER = re.compile(r"(?:(?<![0-9] )(?<!\w)[-−–])?(?:[0-9]+(?:\.[0-9]+)?|(?<!\w)\.[0-9]+)")
_DECIMAL_COMMA = re.compile(r"(?<![0-9])0,[0-9]|[0-9],(?![0-9]{3}(?![0-9]))[0-9]")
_FRACTION = re.compile(r"(?<![0-9./])(?:([0-9]+) )?([1-7])/([2348])(?![0-9/])")
_FRACTION_SIGNS = str.maketrans({"¼": " 1/4", "½": " 1/2", "¾": " 3/4"})


def is_alphabetical(words: Sequence[str]) -> bool:
    """Whether several words are sorted as text, with or without regard to letter case."""
    return len(words) > 1 and list(words) in (sorted(words), sorted(words, key=fold))


def ranks_by_meaning(words: Sequence[str]) -> Array | None:
    """Numbers that put some words in order, if what differs between them has a known one."""
    decimals = _with_decimals(words)
    numbers = [[float(re.sub("[−–]", "-", n)) for n in _NUMBER.findall(w)] for w in decimals]
    if all(numbers):
        return _by_numbers(decimals, numbers)
    parts = [_WORD.findall(fold(word).replace("follow-up", "followup")) for word in words]
    shared = set.intersection(*map(set, parts))
    own = [" ".join(part for part in each if part not in shared) for each in parts]
    scales = (ranks for ranks in (*_RANKS, _letters(len(set(own)))) if set(own) <= ranks.keys())
    found = [np.array([ranks[word] for word in own], dtype=float) for ranks in scales]
    # L and M may be low and medium, or large and medium.
    return found[0] if len({tuple(each.argsort(kind="stable")) for each in found}) == 1 else None


def _letters(count: int) -> dict[str, int]:
    """The first letters, such as the arms A, B and C, of which one may be unused."""
    return {letter: rank for rank, letter in enumerate(ascii_lowercase[: count + 1])}


def _with_decimals(words: Sequence[str]) -> list[str]:
    """Amounts such as "0,5", "1,000" and "1 1/2", with a decimal point and nothing else."""
    comma = "." if any(map(_DECIMAL_COMMA.search, words)) else ""
    return [
        _FRACTION.sub(
            lambda found: str(int(found[1] or 0) + int(found[2]) / int(found[3])),
            word.replace(",", comma).translate(_FRACTION_SIGNS),
        )
        for word in words
    ]


def _by_numbers(words: Sequence[str], numbers: list[list[float]]) -> Array | None:
    """Such as "5 mg" or "10-19". "<10" comes before the band that starts at 10."""
    below = [bool(re.match(r"\s*(<|≤|under|below|less|up to)", fold(word))) for word in words]
    units = {_NOT_A_UNIT.sub("", fold(word)) for word in words}
    keys = [(each[0], not low, *each[1:]) for each, low in zip(numbers, below, strict=True)]
    return np.array([float(sorted(keys).index(key)) for key in keys]) if len(units) == 1 else None


def defies_meaning(words: Sequence[str]) -> bool:
    """Whether some words are in alphabetical order, and their meaning has another."""
    ranks = ranks_by_meaning(words) if is_alphabetical(words) else None
    return ranks is not None and bool((np.diff(ranks) < 0).any())


def alphabetical_codes(table: pd.DataFrame, name: str) -> Iterator[str]:
    """A warning if a column of numbers has labels that were numbered by the alphabet."""
    labels = dict(sorted(labels_of(table, name).items()))
    numbered = len(labels) == table[name].nunique() and min(labels) == 1
    if numbered and defies_meaning([*labels.values()]):
        pairs = few(f"{code:g} = {label}" for code, label in labels.items())
        yield serious(
            "Codes in alphabetical order",
            f"{name!r} was read by its codes, which are in alphabetical order and not in that of "
            f"their meaning: {pairs}. Check them, and number the levels from low to high.",
        )
