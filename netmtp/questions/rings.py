"""Rings of distance around a unit, and how much of each summary's weight falls in each ring."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from netmtp.core import Features
from netmtp.core.far import Candidates
from netmtp.data import Array, Network, content_order, divide
from netmtp.data.networks.points import PointNetwork

_LINKS = (1, 2, 3, 4, 6, 8, 12, 20)
_ROUND_NUMBERS, _MOST_RINGS = (1, 2, 3, 5), 12
_PROBED_VALUES, _FEWEST_SOURCES = 400_000, 40
"""The sample has enough sources to make this many pairs with the units, but no fewer than these."""
_AT_ONCE, _LEAST_BATCH = 100_000, 2
"""The same for a batch of sources, which sets the memory that is needed."""
_NEGLIGIBLE = 0.03
"""Outer rings are merged while no summary has more than this share of its weight in them."""


def distance_unit(network: Network) -> str:
    """The word "links" or "km"; or nothing, for the coordinates' own unit."""
    return network.unit if isinstance(network, PointNetwork) else "links"


def usual_edges(network: Network) -> Array:
    """The rings' outer radii: round numbers that grow from the distance between neighbours."""
    if not isinstance(network, PointNetwork):
        return np.array(_LINKS, dtype=float)
    lengths = _between(network.places, *network.links.nonzero())
    first = np.median(lengths[lengths > 0]) if lengths.any() else 1.0
    power = int(np.floor(np.log10(first)))
    series = np.array([float(f"{k}e{power + up}") for up in range(5) for k in _ROUND_NUMBERS])
    return np.asarray(series[series >= 0.8 * first][:_MOST_RINGS])


@attrs.frozen(eq=False)
class Rings:
    """A policy's mean change in the summaries, split by the distance from which it comes.

    The kernels are never formed as matrices. They are applied to the indicators of a sample of
    source units, which is every unit in a small study.

    Attributes
    ----------
    edges
        Each ring's outer edge. The last is infinite.
    far
        A row for each ring, and a column for each kernel and own column of the exposure.
    near
        Each ring's share of the near summaries' weight.
    sizes
        The mean number of units in each ring.
    errors
        Each source's part in the sampling error of `far`.
    """

    edges: Array
    far: Array
    near: Array
    sizes: Array
    errors: Array

    @classmethod
    def of(
        cls, features: Features, candidates: Candidates, change: Array, counted: Array, edges: Array
    ) -> Rings:
        """For a `change` in each row's own columns, and each row's weight in the mean."""
        edges, counted = np.r_[edges, np.inf], counted / len(counted)
        sources, chances = _sample(features, change)
        measured = zip(*_around(features, candidates, sources, counted, edges), strict=True)
        counts, felt = map(np.array, measured)  # By source and ring; and `felt` by kernel too.
        amounts = change[sources] / chances[:, None]
        stands_for = np.abs(amounts).sum(axis=1)
        shares = np.tensordot(stands_for, felt, 1)
        shares = divide(shares, shares.sum(axis=0))
        # The total over all rings is known, so the sample decides only how it is shared out.
        totals = (counted @ candidates.columns(change)).reshape(-1, change.shape[1])
        gaps = (felt - shares * felt.sum(axis=1, keepdims=True))[..., None] * amounts[:, None, None]
        gaps = gaps.reshape(len(sources), len(edges), -1)
        near = _near_shares(features, change, counted, edges)
        rings = cls(
            edges=edges,
            far=(shares[..., None] * totals).reshape(len(edges), -1) + gaps.sum(axis=0),
            near=near.mean(axis=0),
            sizes=np.average(counts, axis=0, weights=stands_for),
            errors=np.sqrt(1 - chances)[:, None, None] * (gaps - gaps.mean(axis=0)),
        )
        # Several near summaries share one effect, which cannot be split where they differ.
        apart = np.ptp(near.cumsum(axis=1), axis=0) > _NEGLIGIBLE
        beyond = 1 - np.vstack([shares.T[shares.any(axis=0)], near]).cumsum(axis=1).min(axis=0)
        return rings._with_edges((beyond > _NEGLIGIBLE) & ~apart)

    def _with_edges(self, kept: Array) -> Rings:
        """With each ring whose edge is not kept merged into the next."""
        edges = np.flatnonzero(kept[:-1])
        starts = np.r_[0, edges + 1]
        far, near, sizes = (np.add.reduceat(v, starts) for v in (self.far, self.near, self.sizes))
        errors = np.add.reduceat(self.errors, starts, axis=1)
        return Rings(np.r_[self.edges[edges], np.inf], far, near, sizes, errors)


def _sample(features: Features, change: Array) -> tuple[Array, Array]:
    """A systematic sample of rows, and their chances, which grow with what they pass on."""
    order, passed = content_order(features.study), features.channels[0].neighbour_weights().sum(0)
    sizes = (np.abs(change).sum(axis=1) * (passed + 0.1 * passed.mean()))[order]
    count = max(_PROBED_VALUES // len(order), _FEWEST_SOURCES)
    chances = 1.0 * (sizes > 0)
    if chances.sum() > count:
        chances = np.minimum(count * sizes / sizes.sum(), 1)
    chosen = np.diff(np.floor(np.r_[0, chances.cumsum()] + 0.5)) > 0
    return order[chosen], chances[chosen]


def _around(
    features: Features, candidates: Candidates, sources: Array, counted: Array, edges: Array
) -> Iterator[tuple[Array, Array]]:
    """For each source: the rows in each ring, and each kernel's `counted` weight on it in them."""
    n, network = len(counted), features.channels[0].network
    size = max(_AT_ONCE // n, _LEAST_BATCH)
    for start in range(0, len(sources), size):
        batch = sources[start : start + size]
        indicators = 1.0 * (np.arange(n)[:, None] == batch)
        weights = candidates.columns(indicators).reshape(n, -1, len(batch))
        for k, distances in enumerate(_distances(network, batch)):
            ring = np.searchsorted(edges, distances)
            totalling = sparse.csc_array((counted, ring, np.arange(n + 1)), (len(edges), n))
            counts = np.bincount(np.delete(ring, batch[k]), minlength=len(edges))
            yield counts, totalling @ weights[:, :, k]


def _distances(network: Network, sources: Array) -> Array:
    """From each source to every row. A path of links runs the way that exposure is felt."""
    if not isinstance(network, PointNetwork):
        return np.asarray(dijkstra(network.links.T, indices=sources, unweighted=True))
    n = len(network.places)
    found = np.full((len(sources), network.n_units // n, n), np.inf)
    for distances, source in zip(found, sources, strict=True):  # Other periods are out of reach.
        distances[source // n] = _between(network.places, np.arange(n), source)
    return found.reshape(len(sources), -1)


def _between(places: Array, rows: Array, others: Array) -> Array:
    """Distances, made a little less so that a grid's point on a ring's edge is always inside."""
    steps = places[rows % len(places)] - places[others % len(places)]
    return np.asarray(np.linalg.norm(steps, axis=1) * (1 - 1e-9))


def _near_shares(features: Features, change: Array, counted: Array, edges: Array) -> Array:
    """A row for each summary. One that is not on coordinates counts at its furthest step."""
    found, sizes = [], np.abs(change).sum(axis=1)
    for channel in features.channels:
        weights, network = channel.neighbour_weights().tocoo(), channel.network
        lengths = np.full(weights.nnz, channel.summary.reach_in_steps, dtype=float)
        if isinstance(network, PointNetwork):
            lengths = _between(network.places, weights.row, weights.col)
        amounts = np.abs(weights.data) * counted[weights.row] * sizes[weights.col]
        totals = np.bincount(np.searchsorted(edges, lengths), amounts, len(edges))
        found.append(totals / totals.sum() if totals.any() else np.eye(len(edges))[0])
    return np.array(found)
