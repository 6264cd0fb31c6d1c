"""Which figures a table shows of an estimate, and how."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import attrs

from netmtp.data.tables.frames import listed
from netmtp.paper.wording import with_minus
from netmtp.results import Interval
from netmtp.results.figures import figure
from netmtp.runtime import InputError, require_choice

CELLS = ("std_error", "interval", "p_value")
_USUAL_STARS = (0.1, 0.05, 0.01)
_SMALLEST_P = 0.001
_MOST_DECIMALS = 12


@attrs.frozen
class Style:
    """The `cells` that follow an estimate, and the p-values below which it gets each star."""

    decimals: int | None
    cells: tuple[str, ...]
    stars: tuple[float, ...]

    @classmethod
    def of(cls, decimals: Any, cells: Any, stars: Any) -> Style:
        """From the arguments of `table`."""
        if decimals is not None and (
            type(decimals) is not int or not 0 <= decimals <= _MOST_DECIMALS
        ):
            raise InputError(f"decimals must be from 0 to {_MOST_DECIMALS}, not {decimals!r}.")
        for name in (names := listed(cells)):
            require_choice("A cell", name, ("estimate", *CELLS, "stars"))
        stars = stars or "stars" in names
        limits = _USUAL_STARS * stars if isinstance(stars, bool) else listed(stars)
        if not all(isinstance(each, Real) and 0 < float(each) < 1 for each in limits):
            raise InputError(
                f"stars must be true, false, or p-values such as [0.05, 0.01]; not {stars!r}."
            )
        shown = tuple(name for name in dict.fromkeys(names) if name in CELLS)
        return cls(decimals, shown, tuple(sorted(set(limits), reverse=True)))

    def names(self, level: float) -> list[str]:
        """Those of the cells that follow an estimate."""
        words = dict(
            zip(CELLS, ("Standard error", f"{100 * level:g}% interval", "p-value"), strict=True)
        )
        return [words[name] for name in self.cells]

    def texts(self, row: Interval) -> list[str]:
        """The estimate, and those cells."""
        found = self.all_of(row)
        stars = "*" * sum(row.p_value < limit for limit in self.stars)
        if math.isnan(row.std_error) and found["interval"] and "interval" not in self.cells:
            stars = f" ({found['interval']})"
        return [found["estimate"] + stars, *(found[name] for name in self.cells)]

    @property
    def notes(self) -> list[str]:
        """What the stars mean."""
        each = (f"{'*' * k} p < {limit:g}" for k, limit in enumerate(self.stars, 1))
        return [f"Stars: {'; '.join(each)}."] * bool(self.stars)

    def all_of(self, row: Interval) -> dict[str, str]:
        """The estimate and every cell, by name."""
        scale, decimals = row.std_error if row.std_error > 0 else abs(row.estimate), self.decimals
        if (
            decimals is not None
            and 0 < scale < 0.5 / 10**decimals
            and abs(row.estimate) < 10**-decimals
        ):
            decimals = None  # They would round the row to nothing.
        estimate, error, low, high = (
            figure(value, row.std_error, 2) if decimals is None else f"{value:,.{decimals}f}"
            for value in (row.estimate, row.std_error, row.ci_low, row.ci_high)
        )
        p = f"<{_SMALLEST_P}" if row.p_value < _SMALLEST_P else f"{row.p_value:.3f}"
        texts = [*map(with_minus, (estimate, error, f"{low} to {high}")), p.replace("nan", "")]
        if math.isnan(row.estimate):
            texts = ["no estimate", "", "", ""]
        elif math.isnan(row.std_error):
            texts = [texts[0], "", "no valid interval", ""]
        return dict(zip(("estimate", *CELLS), texts, strict=True))
