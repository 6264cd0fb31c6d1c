"""Numbers as text for a reader, each as exact as its standard error warrants."""

import math
from collections.abc import Iterable

import pandas as pd

_SMALLEST_P = 1e-4


def figure(value: float, error: float, digits: int = 3) -> str:
    """A value to the place of its standard error's first few digits; without one, to 6 digits."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.6g}"
    decimals = digits - 1 - math.floor(math.log10(error))
    if decimals <= 8 and abs(value) < 1e12:
        return f"{value:,.{max(decimals, 0)}f}"
    shown = decimals + math.floor(math.log10(abs(value) or error))
    return f"{value:.{min(max(shown, 0), 15)}e}"


def p_text(p_value: float) -> str:
    """A p-value for a reader; empty if there is none."""
    if math.isnan(p_value):
        return ""
    return f"<{_SMALLEST_P:g}" if p_value < _SMALLEST_P else f"{p_value:.2g}"


def number(value: float) -> str:
    """A figure for a reader."""
    return "" if math.isnan(value) else f"{value + 0.0:.6g}"


def figures(values: Iterable[float], errors: Iterable[float]) -> list[str]:
    """Figures for a reader, each as exact as its standard error warrants."""
    return [
        "" if math.isnan(value) else figure(value + 0.0, error)
        for value, error in zip(values, errors, strict=True)
    ]


def ends(table: pd.DataFrame, stem: str, errors: Iterable[float]) -> list[str]:
    """For a reader, the intervals from the column `stem`_low to `stem`_high."""
    lows, highs = (figures(table[f"{stem}_{end}"], errors) for end in ("low", "high"))
    return [f"{a} to {b}" if a else "no valid interval" for a, b in zip(lows, highs, strict=True)]


def interval_text(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """For a reader, a table with the columns of an `Interval`."""
    errors = table["std_error"]
    text = {
        "estimate": figures(table["estimate"], errors),
        "std. error": figures(errors, errors),
        f"{100 * level:g}% interval": ends(table, "ci", errors),
        "p-value": [p_text(p) for p in table["p_value"]],
    }
    return pd.DataFrame(text, index=table.index)


def ratio_text(table: pd.DataFrame) -> dict[str, list[str]]:
    """For a reader, a table's rate ratios with their intervals, if it has any."""
    if (ratios := table.filter(regex="^rate_ratio")).empty:
        return {}
    form = "{:#.4g} ({:#.4g} to {:#.4g})" if ratios.shape[1] == 3 else "{:#.4g} to {:#.4g}"
    cells = (form.format(*row) for row in ratios.to_numpy(float))
    return {
        "rate ratio": [
            cell.replace("(nan to nan)", "").replace("nan", "").strip() for cell in cells
        ]
    }
