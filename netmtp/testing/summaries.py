"""Checks of summaries."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.core.far import applied_together
from netmtp.data import Array
from netmtp.data.dependencies import columns_read
from netmtp.summaries.base import LinearSummary, Summary
from netmtp.summaries.learned import LearnedSummary
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require, require_close


def _use(summary: Summary, example: Example, change: Array | float = 0.0) -> Array:
    study = example.analysis.study
    assert study.network is not None
    return np.asarray(summary.apply(study.exposure_values + change, study.network, study.data))


def follows_the_links(summary: Summary) -> None:
    """A unit's value changes only its own summary and those of the units that it reaches."""
    example = Example.draw()
    changed = np.random.default_rng(1).random(len(example.data)) < 0.2
    untouched = ~changed
    for _ in range(summary.reach_in_steps):
        untouched = untouched & (example.network.matrix @ ~untouched == 0)
    rule = (
        "A summary must use only the units that reach it: those in its row of `network.matrix`. "
        "To reach further, give it another network, or set `reach_in_steps`."
    )
    before, after = _use(summary, example), _use(summary, example, 10.0 * changed)
    require_close(after[untouched], before[untouched], rule)


def matrix_matches_apply(summary: Summary) -> None:
    """A linear summary's matrix is sparse, and agrees with `apply`."""
    if isinstance(summary, LinearSummary):
        example = Example.draw()
        matrix = summary.matrix(example.network, example.data)
        require(sparse.issparse(matrix), "`matrix` must be sparse, to fit large networks.")
        rule = "`apply` must be the product of `matrix` with the values."
        require_close(_use(summary, example), matrix @ example.data["A"].to_numpy(), rule)


def reads_only_its_values(summary: Summary) -> None:
    """It takes neither the exposure nor the outcome from the table, where no policy moves them."""
    example = Example.draw()
    summarise = partial(summary.apply, example.data["A"].to_numpy(copy=True), example.network)
    read = columns_read(summarise, example.data, example.data.columns.drop(["A", "Y"]))
    require(not read, f"A summary must use the `values` that it is given, not the table's {read}.")


def _by_kernel(summary: LearnedSummary, example: Example, values: Array | None = None) -> Array:
    """Each kernel's summaries of the exposure, or of other columns: units by kernels by columns."""
    study = example.analysis.study
    assert study.network is not None
    kernels = applied_together(summary.kernels(study.network, study.data))
    given = study.exposure_values[:, None] if values is None else values
    found = list(kernels.apply(given.copy()))
    rule = "`kernels` must give one or more, each with a name of its own."
    require(0 < len(found) == len(kernels.names) == len(set(kernels.names)), rule)
    rule = "A kernel's summaries must have the shape of the values."
    require([np.shape(each) == given.shape for each in found], rule)
    return np.stack(found, axis=1)


def kernels_are_sound(summary: Summary) -> None:
    """A learned summary's kernels pass the checks that every component does."""
    for check in Common(_by_kernel).checks if isinstance(summary, LearnedSummary) else ():
        check(summary)


def kernels_are_weights(summary: Summary) -> None:
    """They are linear, have no negative weight, and take neither exposure nor outcome as given."""
    if not isinstance(summary, LearnedSummary):
        return
    example = Example.draw(200)
    weights, values = _by_kernel(summary, example, np.eye(200)), example.data[["A"]].to_numpy()
    rule = "A kernel must be linear in the values, and treat each column alone."
    require_close(_by_kernel(summary, example, values), weights @ values, rule, 1e-5)
    require(weights > -1e-7, "A kernel's weights must be 0 or more.")

    def summarise(data: pd.DataFrame) -> Array:
        kernels = applied_together(summary.kernels(example.network, data))
        return np.hstack(list(kernels.apply(values.copy())))

    read = columns_read(summarise, example.data, example.data.columns.drop(["A", "Y"]))
    rule = f"Kernels must not depend on {read}, or the interval will not allow for their choice."
    require(not read, rule)


CHECKS = [
    *Common(_use).checks,
    follows_the_links,
    matrix_matches_apply,
    reads_only_its_values,
    kernels_are_sound,
    kernels_are_weights,
]
