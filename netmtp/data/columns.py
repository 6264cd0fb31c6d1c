"""Turning a table's columns into numbers, or refusing them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.errors import InputError, few, suggest


def column(data: pd.DataFrame, name: Any) -> pd.Series:
    """One column of the table."""
    if name not in data.columns:
        raise InputError(f"The table has no column {name!r}. {suggest(name, data.columns)}")
    return data[name]


def numbers(data: pd.DataFrame, name: Any, *, allow_missing: bool = False) -> Array:
    """One column as finite floats; missing values become NaN where they are allowed."""
    raw = column(data, name)
    values: Array = pd.to_numeric(raw, errors="coerce").to_numpy(float, na_value=np.nan)
    text = np.isnan(values) & raw.notna().to_numpy()
    if text.any():
        raise InputError(
            f"Column {name!r} must hold numbers, but has {few(raw[text])} for the units "
            f"{few(data.index[text])}. Recode those values."
        )
    bad = np.isinf(values) if allow_missing else ~np.isfinite(values)
    if bad.any():
        raise InputError(
            f"Column {name!r} is missing or infinite for {bad.sum()} units: "
            f"{few(data.index[bad])}. Fill in those values."
        )
    return values


def encode_covariates(
    data: pd.DataFrame, names: Sequence[str], *, impute: bool
) -> tuple[dict[str, dict[str, Array]], list[str]]:
    """For each covariate, its numeric columns by name (one a level for categories); and notices."""
    encoded = {}
    for name in names:
        raw = column(data, name)
        if pd.api.types.is_numeric_dtype(raw):
            encoded[name] = {str(name): numbers(data, name)}
        else:
            levels = pd.get_dummies(raw, prefix=str(name), dtype=float)
            encoded[name] = {level: levels[level].to_numpy() for level in levels}
    return encoded, []
