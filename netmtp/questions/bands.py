"""Confidence bands: the chance of error that each point of a curve may take."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from netmtp.data import Array
from netmtp.results.figures import ends, figures, ratio_text

_DRAWS = 100_000
"""They fix the quantile to under 1%."""


def point_errors(covariance: Array, level: float) -> dict[str, float]:
    """Each point's two-sided chance of error, for a Bonferroni and for a simultaneous band.

    The simultaneous one is the normal tail beyond the `level` quantile of max |Z|, for Z with the
    estimates' correlation. Each point then takes its own t quantile at that tail. Points without
    variance, such as a zero shift, cannot err and are not counted.
    """
    varies = np.diag(covariance) > 0
    count, error = int(varies.sum()), 1 - level
    if count < 2:
        return {"bonferroni": error, "simultaneous": error}
    spread = np.sqrt(np.diag(covariance)[varies])
    values, vectors = np.linalg.eigh(covariance[np.ix_(varies, varies)] / np.outer(spread, spread))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    root /= np.linalg.norm(root, axis=0)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, count)) @ root
    tail = 2 * ndtr(-np.quantile(np.abs(draws).max(axis=1), level))
    independent = 1 - level ** (1 / count)  # Šidák's inequality: no correlation needs less.
    return {"bonferroni": error / count, "simultaneous": float(np.clip(tail, independent, error))}


def add_bands(found: Mapping[str, Any], limit: float) -> None:
    """Add each band's two ends, within ±`limit`, to the table of `joint_figures`."""
    table = found["table"]
    for band, error in point_errors(found["covariance"].to_numpy(), found["level"]).items():
        margin = table["std_error"] * stdtrit(table["dof"], 1 - error / 2)
        table[f"{band}_low"] = (table["estimate"] - margin).clip(-limit, limit)
        table[f"{band}_high"] = (table["estimate"] + margin).clip(-limit, limit)


def band_text(table: pd.DataFrame, percent: str, names: Sequence[str]) -> dict[str, Any]:
    """The effects and some of their bands, as columns of text."""
    text = {"effect": figures(table["estimate"], table["std_error"])}
    for name in names:
        stem = "ci" if name == "pointwise" else name.lower()
        text[f"{percent} {name}"] = ends(table, stem, table["std_error"])
    return text | ratio_text(table)
