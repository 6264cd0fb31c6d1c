"""Policies that pile many different exposures on one value, or nearly so, as a cap does.

No density ratio can weigh such a policy. Its effect needs the outcome's mean at that very value,
which can be learned from the units near it if the response is smooth there.
"""

from collections.abc import Iterator

import numpy as np

from netmtp.core import Check, InducedPolicy
from netmtp.data import Array
from netmtp.exposures.base import Both, TermPair
from netmtp.numerics.penalised import LARGE
from netmtp.runtime import InputError, few
from netmtp.tuning import TUNING

_FLAT = 1e-7
_MASS, _FEWEST_IN_A_MASS = 0.02, 5
"""The share of the units, and their number, that make a point mass in the data."""


def piled(policy: InducedPolicy, below: float = TUNING.slight_share) -> Array:
    """The units at which the policy's slope is `below` a value, and that join no point mass."""
    natural = policy.features.study.exposure_values
    if policy.features.counts:  # Each whole number is a mass, so no slope is needed.
        return np.zeros(len(natural), dtype=bool)
    flat = np.abs(policy.slope) < below
    if flat.any():  # Piling units where the data have a mass already, as at 0, leaves a ratio.
        values, counts = np.unique(natural, return_counts=True)
        masses = values[counts >= max(_FEWEST_IN_A_MASS, _MASS * len(natural))]
        flat &= ~np.isin(policy.exposure, masses)
    return np.asarray(flat)


def _in_words(policy: InducedPolicy, units: Array) -> str:
    ids = few(policy.features.study.data.index[units], 3)
    return (
        f"The policy piles {units.sum()} units ({ids}) on fixed values such as "
        f"{policy.exposure[units][0]:g}"
    )


def smoothness(policy: InducedPolicy) -> Check | None:
    """What is assumed where units are piled, if any are. To pile them all is refused."""
    if not (units := piled(policy)).any():
        return None
    if (flat := piled(policy, _FLAT)).all():
        raise InputError(
            f"{_in_words(policy, flat)}. That is all of them, so nothing like it was seen. Shift "
            "the exposure, or use a cap or a floor that lies within its range."
        )
    name, where = policy.features.study.exposure_label, np.median(policy.exposure[units])
    detail = (
        f"The policy gathers {units.sum():,} units at or near {name} = {where:.4g}, so the outcome "
        "there is learned from the units close by. Its mean may bend there, but must not jump. The "
        "default estimator's interval allows for such bends; other estimators' do not."
    )
    return Check("A smooth response at the limit", "assumed", detail)


def require_ratio(policy: InducedPolicy) -> None:
    """Refuse a policy that has no density ratio."""
    if (flat := piled(policy, _FLAT)).any():
        raise InputError(
            f"{_in_words(policy, flat)}, so it is not piecewise invertible, and has no weights for "
            "this estimator. Use the default targeting, which assumes a smooth response there; or "
            "shift the exposure unless it would pass a bound, as in shift='bounded:1,upper=10'."
        )


def bends_at_piles(policy: InducedPolicy, both: Both, known: Array) -> Iterator[TermPair]:
    """Bends in the own exposure at each pile, and one bandwidth to either side of it.

    The bandwidth is Silverman's, so it narrows as the study grows.
    """
    if not (units := piled(policy)).any():
        return
    natural, shifted = (at.columns[:, 0] for at in both)
    spread = natural[known].std() or 1.0
    width = 1.06 * spread * known.sum() ** -0.2
    places = np.quantile(policy.exposure[units], [0.5, 0.1, 0.9], method="nearest")
    steps = np.unique(np.round((places - places[0]) / width)[:, None] + [-1, 0, 1])
    knots = places[0] + width * steps
    before, after = (np.abs(v[:, None] - knots) for v in (natural, shifted))
    yield [(each - before.mean(axis=0)) / (2 * spread) for each in (before, after)], LARGE
