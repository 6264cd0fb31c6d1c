"""Checking that each column can play the role it was given."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from netmtp.data.arrays import Array
from netmtp.data.tables.columns import before_imputing
from netmtp.runtime import InputError

_UNEXPLAINED = 1e-8  # A copy leaves less than this share of the variance unexplained.


def require_distinct(exposure: str, outcome: str, covariates: Sequence[str]) -> None:
    """Refuse a column that has two roles."""
    if exposure == outcome:
        raise InputError(f"{exposure!r} is both the exposure and the outcome. Name two columns.")
    for role, name in (("exposure", exposure), ("outcome", outcome)):
        if name in covariates:
            raise InputError(f"The {role} {name!r} is among the covariates. Leave it out of them.")


def require_variation(exposure: str, exposures: Array, outcome: str, outcomes: Array) -> None:
    """Refuse an exposure that cannot be shifted, or an outcome with nothing to explain."""
    known = outcomes[~np.isnan(outcomes)]
    if not known.size:
        raise InputError(f"The outcome {outcome!r} is missing for every unit. Check the column.")
    for role, name, values in (("exposure", exposure, exposures), ("outcome", outcome, known)):
        if values.max() - values.min() <= 1e-14 * abs(values[0]):
            raise InputError(
                f"The {role} {name!r} is constant, at {values[0]:g}, so no effect can be "
                "estimated. Check the column."
            )


def require_no_copies(
    exposure: str,
    exposures: Array,
    outcome: str,
    outcomes: Array,
    covariates: Mapping[str, Mapping[str, Array]],
) -> None:
    """Refuse a column that repeats the exposure or the outcome, on any scale."""
    if _is_copy(exposures, outcomes):
        raise InputError(
            f"The outcome {outcome!r} is a copy of the exposure {exposure!r}, perhaps rescaled. "
            "Check both columns."
        )
    roles = (("exposure", exposure, exposures), ("outcome", outcome, outcomes))
    for name, columns in covariates.items():
        columns = {name: before_imputing(name, columns)} if name in columns else columns
        for role, original, values in roles:
            if any(_is_copy(encoded, values) for encoded in columns.values()):
                raise InputError(
                    f"Covariate {name!r} is a copy of the {role} {original!r}, perhaps rescaled "
                    "or recoded. Leave it out of the covariates."
                )


def require_separate(exposures: Mapping[str, Array]) -> None:
    """Refuse two exposures that are one, on different scales."""
    for (one, first), (other, second) in combinations(exposures.items(), 2):
        if _is_copy(first, second):
            raise InputError(
                f"The exposure {other!r} is a copy of {one!r}, perhaps rescaled or recoded, so "
                "their effects cannot be told apart. List only one of them."
            )


def require_own_names(
    exposure: str, outcome: str, covariates: Mapping[str, Mapping[str, Array]]
) -> None:
    """Refuse an encoded column that would take the name of another."""
    owners = {exposure: exposure, outcome: outcome}
    for name, columns in covariates.items():
        for encoded in columns:
            if owners.setdefault(encoded, name) != name:
                raise InputError(
                    f"The columns {owners[encoded]!r} and {name!r} would both give a column "
                    f"called {encoded!r}. Rename one of them."
                )


def _is_copy(first: Array, second: Array) -> bool:
    known = ~(np.isnan(first) | np.isnan(second))
    if not known.all():
        first, second = first[known], second[known]
    if len(first) < 3 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return False
    first, second = ((values - values.mean()) / np.ptp(values) for values in (first, second))
    return bool((first @ second) ** 2 > (1 - _UNEXPLAINED) * (first @ first) * (second @ second))
