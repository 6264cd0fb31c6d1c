"""Units that share a source, where links run one way and so no walk along them joins the two."""

import numpy as np
from scipy import sparse

from netmtp.core.dependence.degrees import Rows
from netmtp.core.dependence.fields import Map
from netmtp.core.dependence.maps import SHARED_SOURCES, maps
from netmtp.core.dependence.neighbourhoods import neighbourhoods
from netmtp.core.dependence.pairs import pattern
from netmtp.core.features import Features
from netmtp.data.arrays import returning


def few_share_sources(features: Features) -> bool:
    """Whether most links run one way, from sources that reach few enough units to pair them all."""
    if not features.once(_one_way):
        return False
    step = features.once(maps)[-1].step
    return bool(2 * step.multiply(features.once(neighbourhoods).strong).sum() > step.sum())


def maps_among(features: Features, rows: Rows) -> list[Map]:
    """The maps on which the variance fits its fields, for the units in `rows`."""
    keep = np.zeros(features.study.n_units, dtype=bool)
    keep[rows] = True
    # What a table of sources makes its units share has a variance of its own, over those sources.
    found = [where for where in features.once(maps) if where.source != SHARED_SOURCES]
    if not features.once(_one_way):
        return [where.among(keep) for where in found]
    # A field would carry what two units share on to all their sources' other units, and far
    # overstate it. So it joins them only if they are too many to sum over in pairs.
    hubs = () if features.once(few_share_sources) else (features.once(_shared_sources),)
    return [found[-1].among(keep, False), *(where.among(keep) for where in (*found[:-1], *hubs))]


def _one_way(features: Features) -> bool:
    if not features.networks:
        return False
    step = features.once(maps)[-1].step
    return bool(2 * returning(step, pattern(step)).sum() < step.sum())


def _shared_sources(features: Features) -> Map:
    """A step to a source, and back to another unit that it reaches."""
    where, n = features.once(maps)[-1], features.study.n_units
    # Each unit appears twice: as itself, and as a source that is left out.
    links = sparse.block_array([[None, where.step], [sparse.csr_array((n, n)), None]], format="csr")
    doubled = Map(sparse.csr_array(links), np.r_[where.order, n + where.order], where.source)
    return doubled.among(np.arange(2 * n) < n)
