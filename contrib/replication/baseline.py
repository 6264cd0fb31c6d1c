"""The coverage, width and error behind the manual's figures, to compare the next run with."""

from pathlib import Path

import numpy as np
import pandas as pd

RECORD = Path(__file__).with_suffix(".csv")
_STUDIES = (
    "synthetic",
    "further",
    "shared",
    "discrete",
    "panels-default",
    "adoption",
    "large",
    "semisynthetic",
    "worlds",
    "reach",
    "far-worlds-decay",
)
_KEYS = ["study", "design", "method", "quantity"]
_WORSE = {"coverage": -1, "width": 1, "mse": 1}
"""The direction in which each measure gets worse."""


def gathered(folder):
    """The measures of netmtp's own rows, from the tables that the studies left in a folder."""
    names = (*_STUDIES, "questions")
    table = pd.concat(pd.read_csv(folder / f"{name}.csv").assign(study=name) for name in names)
    ours = ~(table["method"].fillna("") + table["quantity"]).str.contains(
        "without|regression|not meant"
    )
    measures = [name + suffix for name in _WORSE for suffix in ("", "_mcse")]
    return table.loc[ours, _KEYS + measures].fillna(dict.fromkeys(_KEYS, "-")).set_index(_KEYS)


def worse(old, new):
    """In words, each measure that is worse by over two Monte Carlo errors of the difference."""
    old, new = old.align(new, join="inner")
    for name, sign in _WORSE.items():
        error = np.hypot(old[f"{name}_mcse"], new[f"{name}_mcse"])
        for key in old.index[sign * (new[name] - old[name]) > 2 * error]:
            yield f"{', '.join(key)}: {name} went from {old[name][key]:.4g} to {new[name][key]:.4g}"


def recorded():
    return pd.read_csv(RECORD, index_col=_KEYS)


def record(table):
    table.to_csv(RECORD, float_format="%.4g")
