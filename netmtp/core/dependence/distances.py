"""Distances between units: on the ground if there are coordinates, or else along the links."""

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from netmtp.core.dependence.neighbourhoods import all_links
from netmtp.core.features import Features
from netmtp.data import Array, Sparse, content_order
from netmtp.data.tables.places import EARTH_RADIUS, in_degrees


def sample_of_units(features: Features, size: int) -> Array:
    """Up to `size` units at random, the same in any order of the rows."""
    return np.random.default_rng(0).permutation(content_order(features.study))[:size]


def undirected_links(features: Features) -> Sparse:
    """Every link, both ways and without its weight."""
    links = features.once(all_links)
    return links + links.T


def path_lengths(features: Features, rows: Array) -> Array:
    """The fewest steps from some units to all; infinite where there is no path."""
    links = features.once(undirected_links)
    return np.asarray(csgraph.dijkstra(links, unweighted=True, indices=rows))


def distances(features: Features, rows: Array) -> Array:
    """From some units to all. For longitude and latitude they are great circles, in kilometres."""
    study = features.study
    if study.places is None:
        return path_lengths(features, rows)
    lines: Array = cdist(study.places[rows], study.places)
    if in_degrees(study.coordinates):
        return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(lines / (2 * EARTH_RADIUS), 1)))
    return lines
