"""The variables of a descriptive table, and the rows that describe each."""

import re
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.columns import categories_of, numbers
from netmtp.paper.formats.blocks import Row
from netmtp.paper.wording import counted, with_minus
from netmtp.results.figures import figure

_MOST_CATEGORIES = 12


class Layout(NamedTuple):
    """A table's `groups` of rows, the first being all, and which further columns it has."""

    groups: dict[str, Array]
    weights: Array
    spread: bool
    compared: bool = False
    gaps: bool = False


class Sample(NamedTuple):
    """A group's known values, and their weights."""

    values: Array
    weights: Array

    @property
    def mean(self) -> float:
        return float(self.weights @ self.values / (self.weights.sum() or np.nan))

    @property
    def variance(self) -> float:
        """It is unbiased, if the weights are not counts of copies."""
        shares = self.weights / (self.weights.sum() or np.nan)
        return float(shares @ (self.values - self.mean) ** 2 / ((1 - shares @ shares) or np.nan))

    def quantiles(self, at: list[float]) -> Array:
        if not np.ptp(self.weights):
            return np.quantile(self.values, at)
        order = np.argsort(self.values)[self.weights[np.argsort(self.values)] > 0]
        passed = np.cumsum(self.weights[order])
        return np.asarray(self.values[order][np.searchsorted(passed / passed[-1], at)])


_Cells = Iterator[tuple[str, list[str], list[Sample]]]


@attrs.frozen(eq=False)
class Variable:
    """A number for each of the table's rows, NaN if missing; and the rows that are `counted`."""

    name: str
    values: Array
    counted: Array | bool = attrs.field(default=True, kw_only=True)

    def in_words(self, value: float) -> str:
        """One of its values."""
        return f"{value:.15g}"

    def rows(self, columns: Layout) -> Iterator[Row]:
        """A cell for each group; then, if asked, those for the spread, the difference and gaps."""
        values, groups = self.values, columns.groups
        chosen = (rows & self.counted & ~np.isnan(values) for rows in groups.values())
        known = [Sample(values[rows], columns.weights[rows]) for rows in chosen]
        missing = f"{np.isnan(values[next(iter(groups.values()))]).sum():,}"
        for name, cells, samples in self._cells(known, columns.spread):
            blank = [""] * (len(groups) + 2 * columns.spread - len(cells))
            difference = [_difference(samples[1:])] * columns.compared
            yield Row(name, [*cells, *blank, *difference, *[missing] * columns.gaps], True)
            missing = ""

    def _cells(self, known: list[Sample], spread: bool) -> _Cells:
        flags = np.isin(known[0].values, (0, 1)).all()
        cells = map(_share, known) if flags else map(with_minus, _measured(known, spread))
        yield self.name, list(cells), known


@attrs.frozen(eq=False)
class Categories(Variable):
    """A variable whose values are positions among some `words`."""

    words: list[str]

    def in_words(self, value: float) -> str:
        return self.words[int(value)]

    def _cells(self, known: list[Sample], spread: bool) -> _Cells:
        if len(seen := np.unique(known[0].values)) > _MOST_CATEGORIES:
            yield self.name, [counted(len(np.unique(each.values)), "level") for each in known], []
            return
        for value in seen:
            flags = [Sample(1.0 * (each.values == value), each.weights) for each in known]
            yield f"{self.name}: {self.in_words(value)}", [*map(_share, flags)], flags


def variable_of(table: pd.DataFrame, name: str, label: str) -> Variable:
    """A column of numbers, or of categories."""
    if (found := categories_of(table[name])) is None:
        return Variable(label, numbers(table, name, allow_missing=True))
    codes, words = found
    raw, known = table[name], codes >= 0
    order = np.arange(len(words))
    if isinstance(raw.dtype, pd.CategoricalDtype):  # Its own order is kept.
        order = pd.Series(raw.cat.codes.to_numpy()[known]).groupby(codes[known]).min().argsort()
    places = np.argsort(np.asarray(order))[codes]
    return Categories(label, np.where(known, places, np.nan), words.iloc[order].tolist())


def _share(flags: Sample) -> str:
    return f"{int(flags.values.sum()):,} ({100 * flags.mean:.1f}%)" if flags.weights.any() else ""


def _difference(groups: list[Sample]) -> str:
    """The largest standardised one of any two groups, the later less the earlier (Austin, 2009)."""
    found = []
    for pair in combinations([each for each in groups if np.count_nonzero(each.weights) > 1], 2):
        flags = all(np.isin(each.values, (0, 1)).all() for each in pair)
        variance = np.mean([e.mean * (1 - e.mean) if flags else e.variance for e in pair])
        found += [(pair[1].mean - pair[0].mean) / np.sqrt(variance)] if variance > 1e-300 else []
    return with_minus(f"{round(max(found, key=abs), 2) + 0:.2f}") if found else ""


def _measured(known: list[Sample], spread: bool) -> Iterator[str]:
    """Each group's mean and standard deviation; and the quartiles and range of all."""
    whole = known[0].values
    if not np.ptp(whole):
        yield from (f"{whole[0]:.6g} (0)" if each.weights.any() else "" for each in known)
        yield from [""] * 2 * spread
        return
    integers = bool((whole == whole.round()).all())
    years = integers and whole.min() >= 1000 and whole.max() < 2200

    def shown(value: float, scale: float, exact: bool = False) -> str:
        text = f"{value:,.0f}" if exact else figure(value, scale)
        text = text.replace(",", "") if years else text
        return text if text.strip("-0.") else text.lstrip("-")

    scale = float(np.std(whole))
    for each in known:
        count = np.count_nonzero(each.weights)
        deviation = f" ({shown(each.variance**0.5, scale)})" if count > 1 else ""
        yield f"{shown(each.mean, scale)}{deviation}" if count else ""
    if spread:
        points = known[0].quantiles([0.5, 0.25, 0.75, 0, 1])
        exact = integers and bool((points == points.round()).all())
        # A long tail must not round the middle away.
        scale = min(scale, 2 * (points[2] - points[1]) or abs(points[0]) or scale)
        texts = [shown(point, scale, exact) for point in points]
        while all(re.search(r"\.\d*0$", text) for text in texts):
            texts = [text[:-1].removesuffix(".") for text in texts]
        median, *ends = texts
        yield f"{median} ({ends[0]} to {ends[1]})"
        yield f"{ends[2]} to {ends[3]}"
