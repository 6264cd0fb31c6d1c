"""From the chances that a policy gives each unit to the scenarios that each unit may see.

They are listed in full where that is possible, and are otherwise a fixed, stratified set of draws.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netmtp.core.features import Features
from netmtp.core.scenarios import Scenarios
from netmtp.data import Array
from netmtp.exposures.discrete.counting import Counting, counting
from netmtp.exposures.discrete.model import drawn, strata

_DRAWN_ROWS, _DRAWS = 2**19, (8, 64)
"""Draws are added until there are this many rows, within these bounds."""
_NEGLIGIBLE = 1e-7
_MOST_LISTED = 150
"""Rows a unit. Beyond this the counts are so many that draws do as well."""


class Law(NamedTuple):
    """Each unit's chance of each level: for itself, and as its neighbours see it.

    Units are drawn independently. A policy is a sum of such laws, each with its `share`.
    """

    own: Array
    others: Array
    share: float = 1.0


def scenarios_of(features: Features, laws: Sequence[Law], order: Array) -> Scenarios:
    """Every unit's scenarios under a sum of laws."""
    first, n = laws[0].others, features.study.n_units
    certain = all(np.array_equal(law.others, first.round()) for law in laws)
    if certain or not features.channels:
        return _by_own_level(features, laws)
    if counts := features.once(counting):
        listed = _by_count(counts, laws)
        if len(listed.columns) <= _MOST_LISTED * n:
            return listed
    return draws_of(features, laws, order, int(np.clip(_DRAWN_ROWS // n, *_DRAWS)))


def _by_own_level(features: Features, laws: Sequence[Law]) -> Scenarios:
    others = laws[0].others.argmax(axis=1).astype(float)
    chances = np.sum([law.share * law.own for law in laws], axis=0)
    units, levels = np.nonzero(np.abs(chances) > 1e-12)
    if len(units) == len(others):
        columns = features.summarise(levels.astype(float), others)
        return Scenarios(columns, exposures=others[None], drawn=0 * units)
    each = [features.summarise(np.full(len(others), k), others) for k in range(chances.shape[1])]
    return Scenarios(
        np.stack(each)[levels, units], units, chances[units, levels], others[None], 0 * units
    )


def _by_count(counts: Counting, laws: Sequence[Law]) -> Scenarios:
    owners = counts.units
    chances = np.sum(
        [law.share * law.own[owners].T * counts.chances(law.others[:, 1]) for law in laws], axis=0
    )
    own, entries = np.nonzero(np.abs(chances) > _NEGLIGIBLE)
    units, shares = owners[entries], chances[own, entries]
    shares /= np.bincount(units, shares)[units]
    return Scenarios(counts.columns(own, entries, units), units, shares)


def draws_of(features: Features, laws: Sequence[Law], order: Array, count: int) -> Scenarios:
    """Scenarios from some draws of every unit's exposure. The laws share their random numbers."""
    n, columns, exposures, shares = len(order), [], [], []
    for uniform in strata(order, count):
        for law in laws:
            exposures.append(drawn(law.others, uniform))
            own = exposures[-1] if law.own is law.others else drawn(law.own, uniform)
            columns.append(features.summarise(own, exposures[-1]))
            shares.append(law.share / count)
    return Scenarios(
        columns=np.concatenate(columns),
        units=np.tile(np.arange(n), len(shares)),
        shares=np.repeat(shares, n),
        exposures=np.array(exposures, dtype=np.int8),
        drawn=np.repeat(np.arange(len(shares)), n),
    )
