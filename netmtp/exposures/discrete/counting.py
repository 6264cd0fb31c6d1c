"""Summaries that depend only on how many neighbours are exposed, whose law is Poisson-binomial."""

from __future__ import annotations

from collections import deque

import attrs
import numpy as np

from netmtp.core.features import Channel, Features
from netmtp.core.scenarios import MANY_SCENARIOS
from netmtp.data import Array, Sparse, divide
from netmtp.runtime.threads import side_by_side

_MOST_WORK = 2e9
_HUB, _PIECE, _LEAST_CHANCE = 1024, 64, 1e-150
"""A hub's neighbours are counted in pieces, which are convolved without their negligible tails."""


@attrs.frozen(eq=False)
class Counting:
    """A yes/no exposure's columns, as own exposure × `own` + exposed neighbours × `step`.

    A table of chances has a run for each unit, from 0 exposed neighbours to all; `starts` says
    where each begins. If the summary is a yes or no, `lumps` takes each entry to that of 0 or 1.
    """

    links: Sparse
    own: Array
    step: Array
    starts: Array
    lumps: Array | None = None

    @property
    def units(self) -> Array:
        """The unit of each entry of a table."""
        return np.repeat(np.arange(len(self.own)), np.diff(self.starts))

    def chances(self, exposed: Array) -> Array:
        """The table of each count's chance, when units are exposed independently."""
        degree, table = np.diff(self.links.indptr), np.zeros(self.starts[-1])
        each, hubs = exposed[self.links.indices], degree > _HUB
        band = np.where(hubs, -1, np.ceil(np.log2(np.maximum(degree, 1)) * 2))

        def fill(rows: Array) -> None:
            mass = _count_chances(each, self.links.indptr[rows], degree[rows])
            places = np.arange(len(mass))[:, None]
            possible = places <= degree[rows]
            table[(self.starts[rows] + places)[possible]] = mass[possible]

        bands = [np.flatnonzero(band == k) for k in np.unique(band[~hubs])]
        side_by_side(fill, bands, len(table) >= MANY_SCENARIOS)
        for hub in np.flatnonzero(hubs):
            least, mass = _convolved(each[slice(*self.links.indptr[hub : hub + 2])])
            table[self.starts[hub] + least :][: len(mass)] = mass
        return table if self.lumps is None else np.bincount(self.lumps, table, len(table))

    def columns(self, own: Array, entries: Array, units: Array) -> Array:
        """The exposure columns at some entries of a table."""
        counts = entries - self.starts[units]
        pairs = zip(self.own.T, self.step.T, strict=True)
        return np.array([own * mine[units] + counts * step[units] for mine, step in pairs]).T

    def entries(self, columns: Array, units: Array) -> Array:
        """The entries of a table at which some rows of exposure columns lie."""
        own, step = self.own[:, 1][units], self.step[:, 1][units]
        counts = divide(columns[:, 1] - columns[:, 0] * own, step)
        return np.asarray(self.starts[units] + counts.round().astype(int))


def _count_chances(exposed: Array, starts: Array, sizes: Array) -> Array:
    """For some runs of `exposed`, a column each: the chance that 0, 1, 2… of them are exposed."""
    places = np.arange(sizes.max())[:, None]
    real = places < sizes
    mass = np.zeros((len(places) + 1, len(sizes)))
    mass[0] = 1
    for k, chance in enumerate(exposed[(starts + places) * real] * real, start=1):
        moved = mass[:k] * chance
        mass[:k] *= 1 - chance
        mass[1 : k + 1] += moved
    return mass


def _convolved(exposed: Array) -> tuple[int, Array]:
    """The least count that is not negligible, and the chances from there on."""
    starts = np.arange(0, len(exposed), _PIECE)
    pieces = deque(_count_chances(exposed, starts, np.minimum(len(exposed) - starts, _PIECE)).T)
    least = 0
    while len(pieces) > 1:
        mass = np.convolve(pieces.popleft(), pieces.popleft())
        first, last = np.flatnonzero(mass > _LEAST_CHANCE)[[0, -1]]
        pieces.append(mass[first : last + 1])
        least += int(first)
    return least, pieces[0]


def _too_dense(degree: Array) -> bool:
    """Whether the chances would take too long: the squared degree for each unit but a hub."""
    return bool(degree @ np.minimum(degree, _HUB, dtype=float) > _MOST_WORK)


def _lumped(channel: Channel, features: Features) -> Counting | None:
    links, n = channel.network.links.sign(), features.study.n_units
    degree = np.diff(links.indptr)
    found = Counting(
        links, np.tile([1.0, 0], (n, 1)), np.tile([0, 1.0], (n, 1)), np.r_[0, np.cumsum(degree + 1)]
    )
    first = found.starts[units := found.units]
    answers = channel.summary.of_count(np.arange(len(units)) - first, degree[units])
    if answers is None or _too_dense(degree):
        return None
    # A subclass may have changed the summary and not this, so it is checked on the data.
    lumps = first + (np.asarray(answers, dtype=bool) & (degree[units] > 0))
    seen = lumps[found.starts[:-1] + (links @ features.exposures[:, 0]).round().astype(int)]
    right = np.array_equal((seen - found.starts[:-1])[:, None], features.exposures[:, 1:])
    return attrs.evolve(found, lumps=lumps) if right else None


def counting(features: Features) -> Counting | None:
    """None unless there are two levels, and how many neighbours are exposed fixes the summaries."""
    n = features.study.n_units
    if features.n_own > 1 or not features.channels:
        return None
    if not features.linear:
        return _lumped(features.channels[0], features) if len(features.channels) == 1 else None
    weights = [channel.neighbour_weights().sorted_indices() for channel in features.channels]
    links, degree = weights[0], np.diff(weights[0].indptr)
    if _too_dense(degree):
        return None
    own, step = [np.ones(n)], [np.zeros(n)]
    for channel, matrix in zip(features.channels, weights, strict=True):
        usual = divide(matrix.sum(axis=1), degree)
        same = np.array_equal(matrix.indptr, links.indptr)
        if not (same and np.array_equal(matrix.indices, links.indices) and matrix.data.all()):
            return None
        if not np.allclose(matrix.data, np.repeat(usual, degree), rtol=1e-9, atol=0):
            return None
        assert channel.matrix is not None
        own.append(channel.matrix.diagonal())
        step.append(usual)
    starts = np.r_[0, np.cumsum(degree + 1)]
    return Counting(links, np.column_stack(own), np.column_stack(step), starts)
