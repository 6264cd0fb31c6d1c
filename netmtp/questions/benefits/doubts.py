"""How far a question about who benefits leans on its model, and the warnings that bear on it."""

from collections.abc import Iterator

import numpy as np

from netmtp.core import Scenarios
from netmtp.data import Array
from netmtp.exposures import exposure_of
from netmtp.exposures.sourced.source_support import beyond_the_range
from netmtp.questions.benefits.effect_model import EffectModel
from netmtp.results import Result
from netmtp.runtime.ranks import serious
from netmtp.tuning import TUNING

_FAR, _FAR_LEVEL = 3.0, 7.0
"""Standard deviations from what a unit could expect. The second is a level of chance 2%."""

_OF_ONE_POLICY = (
    *("Beyond the support", "Extreme weights", "A small effective sample", "Imbalance"),
    *("Trimmed weights", "Nothing changes"),
)
"""Warnings about the weights for giving the policy to all, which these questions do not use."""


def share_outside(model: EffectModel, sent: Array, only: list[int] | None = None) -> float:
    """That of the units whose exposure columns would be unlike any seen for units like them.

    `only` some of the columns may change.
    """
    features = model.analysis.features
    columns, seen = model.terms.columns(sent), features.exposures
    if only is not None:
        columns = np.where(np.isin(np.arange(seen.shape[1]), only), columns, seen)
    limits = np.full(seen.shape[1], _FAR)
    limits[exposure_of(features.study).indicators] = _FAR_LEVEL
    if not model.terms.switch.own:  # A unit with one source has that source's level.
        limits = np.where(np.isin(seen, (0, 1)).all(axis=0), _FAR_LEVEL, limits)
    exposure = model.exposure
    before, after = (np.abs(exposure.residuals_at(Scenarios(each))) for each in (seen, columns))
    beyond = beyond_the_range(columns, seen)
    outside = (beyond | (after > np.maximum(limits, before))).any(axis=1)
    return float(np.average(outside, weights=features.shares))


def is_supported(share: float) -> bool:
    """Whether so large a share outside the data is little enough."""
    return share <= 2 * TUNING.slight_share


def warnings_of(result: Result, outside: dict[str, float]) -> Iterator[str]:
    """Those of the study; and one for each state, named in words, that leaves the data."""
    yield from (each for each in result.warnings if each.heading not in _OF_ONE_POLICY)
    for state, share in outside.items():
        if not is_supported(share):
            yield serious(
                "Beyond the support",
                f"Under {state}, {share:.0%} of the units would have exposures unlike any seen for "
                "units like them (positivity). The rows that rest on it are extrapolations, whose "
                "intervals allow at best for gentle bends. Use policies nearer to the data.",
            )
