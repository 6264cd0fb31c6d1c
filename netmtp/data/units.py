"""A study's units: their labels, and an order that does not depend on the table's."""

from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.study import Study
from netmtp.data.tables.columns import column, in_table_order
from netmtp.runtime import InputError

CHANGING = "changing"
"""The key under which a table of a panel's units lists the columns that change with time."""


def unit_labels(study: Study, given: Any, what: str) -> Array:
    """Codes from 0 for labels given as a column's name, a Series indexed by id, or an array."""
    labels = column(study.data, given) if isinstance(given, str) else given
    if isinstance(given, str) and labels.name in study.data.attrs.get(CHANGING, ()):
        raise InputError(
            f"{what} must give each unit one label for all its periods, but {given!r} changes."
        )
    labels = in_table_order(labels, study.data, "A Series of labels")
    if np.shape(labels) != (study.n_units,):
        raise InputError(f"{what} must give one label for each of the {study.n_units} units.")
    codes: Array = pd.factorize(pd.Series(labels), sort=True)[0]
    if (gaps := (codes < 0) & study.members).any():
        raise InputError(f"{what} has no label for {gaps.sum()} units.")
    if (codes < 0).any():  # Units outside the study population are dealt among the others.
        order = content_order(study)
        rows = order[codes[order] < 0]
        codes[rows] = np.arange(len(rows)) % (codes.max() + 1)
    return codes


def content_order(study: Study) -> Array:
    """Sort units by their values, so that shuffling the table's rows changes nothing."""
    order = np.argsort(study.exposure_values)
    if np.diff(study.exposure_values[order]).all():
        return order
    covariates = [v for levels in study.covariate_values.values() for v in levels.values()]
    if covariates:  # One measured covariate usually breaks every tie.
        order = np.argsort(covariates[0])
        order = order[np.argsort(study.exposure_values[order], kind="stable")]
        if np.logical_or(
            *(np.diff(v[order]) for v in (study.exposure_values, covariates[0]))
        ).all():
            return order
    ids = np.asarray(study.data.index.astype(str), dtype=str)
    return np.lexsort([ids, *reversed(covariates), study.exposure_values])


def membership(study: Study) -> list[tuple[str, Array]]:
    """A column that marks the study population, if that may go with the outcome.

    A population with one exposure was chosen by its assignment, which explains nothing.
    """
    telling = not study.members.all() and np.ptp(study.exposure_values[study.members])
    return [("in_population", 1.0 * study.members)] if telling else []
