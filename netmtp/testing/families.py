"""Checks of outcome families."""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from netmtp.data import Array
from netmtp.runtime import InputError
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import ConformanceError, require, require_close
from netmtp.workflow import Analysis


def _analysis(family: Any, example: Example) -> Analysis:
    """The example with its outcome brought within the bounds, in the first form that is taken."""
    study, (low, high) = example.analysis.study, family.bounds
    score = (study.data["Y"] - study.data["Y"].mean()) / study.data["Y"].std()
    outcome = score.clip(low, high)
    if math.isfinite(low):
        outcome = low + ((high - low) * expit(score) if math.isfinite(high) else np.exp(score))
    table = study.data.assign(Y=outcome.round() if family.whole_numbers else outcome)
    refusals = []
    for at_risk in (None, "size"):
        try:
            other = study.using(data=table, at_risk=at_risk, family=family)
            family.check(other)
        except InputError as error:
            refusals.append(str(error))
        else:
            return example.analysis.workflow.prepare(other)
    raise ConformanceError(f"It must take outcomes that lie within its bounds. {refusals[0]}")


def _figures(family: Any, example: Example) -> Array:
    return np.asarray(_analysis(family, example).result(0.25).to_frame()[["estimate", "std_error"]])


def keeps_means_within_its_bounds(family: Any) -> None:
    """So do their intervals, and each unit's predictions."""
    result = _analysis(family, Example.draw()).result(2)
    means = np.r_[result.mean.ci_low, result.mean.ci_high, result.units["fitted_shifted"]]
    low, high = family.bounds
    require((low <= means) & (means <= high), "Every mean must lie within the bounds.")


def has_a_link_that_moves_means_by_its_slope(family: Any) -> None:
    """A small step on the link's scale moves a mean by the step times `slope`."""
    means = family.link.inside(_analysis(family, Example.draw()).study.outcome_values / 2 + 0.25)
    moved = (family.link.moved(means, 1e-6) - family.link.moved(means, -1e-6)) / 2e-6
    require_close(moved, family.link.slope(means), "`slope` must be that of `moved`.", 1e-4)


_COMMON = Common(_figures, per_unit=False)
CHECKS = [
    _COMMON.gives_finite_numbers,
    _COMMON.is_repeatable,
    _COMMON.ignores_row_order,
    _COMMON.survives_pickling,
    keeps_means_within_its_bounds,
    has_a_link_that_moves_means_by_its_slope,
]
