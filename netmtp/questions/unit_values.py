"""Reading the labels and weights by which units are grouped or averaged."""

from typing import Any

import numpy as np
import pandas as pd

from netmtp.data import Array, Study
from netmtp.data.tables.columns import column, in_table_order, numbers
from netmtp.runtime import InputError, few
from netmtp.workflow import Analysis

_MOST_GROUPS = 60


def unit_values(analysis: Analysis, given: Any, what: str) -> pd.Series:
    """A value for each unit, from a column's name, a function of the table, a Series or array.

    A panel's are read at the start of each window, before the policy can change them. Its time
    column gives the outcome's period.
    """
    return analysis.features.timeline.at_start(_row_values(analysis.study, given, what))


def _row_values(study: Study, given: Any, what: str) -> pd.Series:
    ids = study.data.index
    values = column(study.data, given) if isinstance(given, str) else given
    values = values(study.data.copy()) if callable(values) else values
    values = in_table_order(values, study.data, f"A Series for `{what}`")
    if np.shape(values) != (len(ids),):
        raise InputError(
            f"`{what}` must be a column's name, or have a value for each of the {len(ids)} units."
        )
    series = pd.Series(values).set_axis(ids)
    if series.name in (study.exposure, *study.exposure_names, study.outcome):
        raise InputError(
            f"`{what}` cannot come from {series.name!r}, which the policy changes. Use something "
            "that was fixed before the exposure, such as a covariate."
        )
    if (gaps := series.isna().to_numpy() & study.members).any():
        raise InputError(f"`{what}` has no value for {few(ids[gaps])}. Fill those in.")
    # Units outside the study population count for nothing, and must make no group of their own.
    inside = np.resize(np.flatnonzero(study.members), len(ids))
    series = series.iloc[np.where(study.members, np.arange(len(ids)), inside)].set_axis(ids)
    unnamed = "the given labels" if what == "by" else f"the given {what}"
    return series.rename(unnamed) if series.name is None else series


def row_weights(study: Study, given: Any) -> Array:
    """A weight for each of the table's rows."""
    return as_weights(_row_values(study, given, "weights"))


def as_weights(source: pd.Series) -> Array:
    """Numbers from 0 up to 1."""
    if ((values := as_numbers(source)) < 0).any() or not values.any():
        raise InputError(f"The weights {source.name!r} must be 0 or more, and not all 0.")
    return np.asarray(values / values.max())


def as_numbers(series: pd.Series) -> Array:
    """Finite floats."""
    return numbers(series.to_frame(str(series.name)), str(series.name))


def members(labels: pd.Series, quantiles: int | None) -> dict[Any, Array]:
    """Whether each unit is in each group, in the labels' order."""
    if quantiles is not None:
        if not (isinstance(quantiles, int | np.integer) and 2 <= quantiles <= _MOST_GROUPS):
            raise InputError(f"quantiles must be from 2 to {_MOST_GROUPS}, not {quantiles!r}.")
        values = as_numbers(labels)
        cuts = np.unique(np.quantile(values, np.arange(1, quantiles) / quantiles))
        bins = np.searchsorted(cuts, values)
        parts = [bins == each for each in np.unique(bins)]
        return {f"{values[part].min():.6g} to {values[part].max():.6g}": part for part in parts}
    codes, names = pd.factorize(labels, sort=True)
    if len(names) > _MOST_GROUPS:
        raise InputError(
            f"{labels.name!r} has {len(names)} values, and at most {_MOST_GROUPS} groups are "
            "allowed. Merge some, or cut a number into ranges with quantiles=3."
        )
    return {name: codes == code for code, name in enumerate(names)}
