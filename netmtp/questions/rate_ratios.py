"""For a count, the rate ratio that goes with each row of an answer."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netmtp.core import Quantity
from netmtp.results import Interval, Result

COLUMNS = ("rate_ratio", "rate_ratio_ci_low", "rate_ratio_ci_high")


def ratio_columns(ratio: Interval | None) -> dict[str, float]:
    """A row's cells for a ratio, if it has one."""
    ends = (ratio.estimate, ratio.ci_low, ratio.ci_high) if ratio else ()
    return dict(zip(COLUMNS, ends, strict=False))


def of_result(result: Result) -> dict[str, float]:
    """Those of a row that is a whole result."""
    return ratio_columns(result.rates.get("rate ratio"))


def log_ratios(quantities: Mapping[Any, Quantity]) -> dict[Any, Quantity]:
    """For the rows that add and subtract effects or means: the same, of their logarithms.

    So parts that add up to an effect have ratios that multiply to its ratio.
    """
    found = {}
    for label, each in quantities.items():
        signs = {key: slope for key, slope in each.slopes.items() if slope}
        levels = sum(slope for (_, name), slope in signs.items() if name != "effect")
        positive = all(min(e.mean, e.observed) > 0 for e, _ in signs)
        if signs and positive and not levels and set(signs.values()) <= {-1, 1}:
            parts = [sign * _logarithm(*key) for key, sign in signs.items()]
            found[label] = sum(parts[1:], parts[0])
    return found


def _logarithm(estimates: Any, name: str) -> Quantity:
    if name == "effect":
        return _logarithm(estimates, "mean") - _logarithm(estimates, "observed")
    value = getattr(estimates, name)
    return Quantity(float(np.log(value)), {(estimates, name): 1 / value})


def add_rate_ratios(table: pd.DataFrame, result: Result, bases: Any = None) -> None:
    """If the result is of a count, add 1 + each row's figures over the mean that it starts from.

    That mean is taken as known. By default it is the observed one.
    """
    if "rate ratio" in result.rates:
        start = np.asarray(result.observed.estimate if bases is None else bases, dtype=float)
        for name, own in zip(COLUMNS, ("estimate", "ci_low", "ci_high"), strict=True):
            if own in table:
                table[name] = np.maximum(1 + table[own] / np.where(start > 0, start, np.nan), 0)
