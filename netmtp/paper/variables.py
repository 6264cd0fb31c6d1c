"""The variables of a descriptive table, and the rows that describe each."""

import re
from collections.abc import Iterator

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.columns import categories_of, numbers
from netmtp.paper.formats.blocks import Row
from netmtp.paper.wording import counted, with_minus
from netmtp.results.figures import figure

_MOST_CATEGORIES = 12


@attrs.frozen(eq=False)
class Variable:
    """A number for each of the table's rows, NaN if missing; and the rows that are `counted`."""

    name: str
    values: Array
    counted: Array | bool = attrs.field(default=True, kw_only=True)

    def in_words(self, value: float) -> str:
        """One of its values."""
        return f"{value:.15g}"

    def rows(self, groups: dict[str, Array], spread: bool, gaps: bool) -> Iterator[Row]:
        """A cell for each group; then, if asked, two for the `spread` and one for the `gaps`."""
        values = self.values
        known = [values[rows & self.counted & ~np.isnan(values)] for rows in groups.values()]
        missing = f"{np.isnan(values[next(iter(groups.values()))]).sum():,}"
        for name, cells in self._cells(known, spread):
            blank = [""] * (len(groups) + 2 * spread - len(cells))
            yield Row(name, [*cells, *blank, *[missing] * gaps], True)
            missing = ""

    def _cells(self, known: list[Array], spread: bool) -> Iterator[tuple[str, list[str]]]:
        flags = np.isin(known[0], (0, 1)).all()
        cells = map(_share, known) if flags else map(with_minus, _measured(known, spread))
        yield self.name, list(cells)


@attrs.frozen(eq=False)
class Categories(Variable):
    """A variable whose values are positions among some `words`."""

    words: list[str]

    def in_words(self, value: float) -> str:
        return self.words[int(value)]

    def _cells(self, known: list[Array], spread: bool) -> Iterator[tuple[str, list[str]]]:
        if len(seen := np.unique(known[0])) > _MOST_CATEGORIES:
            yield self.name, [counted(len(np.unique(each)), "level") for each in known]
            return
        for value in seen:
            yield f"{self.name}: {self.in_words(value)}", [_share(each == value) for each in known]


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


def _share(flags: Array) -> str:
    return f"{int(flags.sum()):,} ({100 * flags.mean():.1f}%)" if len(flags) else ""


def _measured(known: list[Array], spread: bool) -> Iterator[str]:
    """Each group's mean and standard deviation; and the quartiles and range of all."""
    whole = known[0]
    if not np.ptp(whole):
        yield from (f"{each[0]:.6g} (0)" if len(each) else "" for each in known)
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
        deviation = f" ({shown(each.std(ddof=1), scale)})" if len(each) > 1 else ""
        yield f"{shown(each.mean(), scale)}{deviation}" if len(each) else ""
    if spread:
        points = np.quantile(whole, [0.5, 0.25, 0.75, 0, 1])
        exact = integers and bool((points == points.round()).all())
        # A long tail must not round the middle away.
        scale = min(scale, 2 * (points[2] - points[1]) or abs(points[0]) or scale)
        texts = [shown(point, scale, exact) for point in points]
        while all(re.search(r"\.\d*0$", text) for text in texts):
            texts = [text[:-1].removesuffix(".") for text in texts]
        median, *ends = texts
        yield f"{median} ({ends[0]} to {ends[1]})"
        yield f"{ends[2]} to {ends[3]}"
