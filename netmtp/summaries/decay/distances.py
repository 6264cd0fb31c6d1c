"""Kernels over distance: discs of growing radius, and weights that fade across them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from netmtp.data import Array, Sparse, divide
from netmtp.data.networks.points import PointNetwork
from netmtp.summaries.learned import Kernels

_GROWTH, _MOST_DISCS = 2**0.5, 18
"""On an even map, each disc holds twice the units of the last."""
_WIDEST_SHARE, _WIDEST, _MOST = 0.15, 1000, 0.8
"""The widest disc holds this share of the units, or so many, around that share of the places."""
_SAMPLE = 200
_POWERS = (1, 1.5, 1.8, 2, 2.3, 3)
_FINE, _COARSE, _MANY = 8, 3.5, 5000
"""Cells to a disc's radius; fewer among so many units."""


@attrs.frozen(eq=False)
class Disc:
    """Sums over the other units within a radius.

    Units are first pooled in the cells of a grid, whose side is a fixed share of the radius. So a
    wide disc, or a crowded city, costs no more than a narrow one.

    Attributes
    ----------
    cells
        A row for each cell, with a 1 for each of its units.
    pairs
        The pairs of cells whose centres are within the radius, each once.
    """

    cells: Sparse
    pairs: sparse.coo_array

    @classmethod
    def of(cls, places: Array, radius: float) -> Disc:
        """Among some points."""
        n = len(places)
        side = radius / (_FINE if n < _MANY else _COARSE)
        corners = np.floor((places - places.mean(axis=0)) / side + 0.5)
        cell = np.zeros(n, dtype=np.int64)
        for column in corners.T:
            cell = np.unique(cell * (np.ptp(column) + 1) + column, return_inverse=True)[1]
        cells = sparse.csr_array((np.ones(n, dtype=np.float32), (cell, np.arange(n))))
        centres = cells @ places / np.bincount(cell)[:, None]
        pairs = KDTree(centres).query_pairs(radius, output_type="ndarray").T.astype(np.int32)
        ones = np.ones(pairs.shape[1], dtype=bool)
        return cls(cells, sparse.coo_array((ones, pairs), (len(centres),) * 2))

    def sums(self, values: Array) -> Array:
        """For values with a row for each unit."""
        pooled = self.cells @ values
        return np.asarray(
            self.cells.T @ (pooled + self.pairs @ pooled + self.pairs.T @ pooled) - values
        )


@attrs.frozen(eq=False, slots=False)
class DistanceKernels(Kernels):
    """Weighted means and sums of the other units, with weights that are steps in the distance."""

    two_parts: ClassVar[float] = 0.2
    usual_part: ClassVar[float] = 32

    network: PointNetwork
    radii: Array
    discs: tuple[Disc, ...]

    @classmethod
    def of(cls, network: PointNetwork) -> DistanceKernels:
        """With discs from half the distance between neighbours, to the widest that can be seen."""
        places = network.places
        distinct = np.unique(places, axis=0)
        least = np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]) / 2
        held = max(min(round(_WIDEST_SHARE * len(places)), _WIDEST), 2)
        some = distinct[:: max(len(distinct) // _SAMPLE, 1)]
        # A little more, so that no disc's edge falls just on the points of a regular grid.
        widest = 1.03 * max(np.quantile(KDTree(places).query(some, [held])[0], _MOST), 4 * least)
        radii = widest / _GROWTH ** np.arange(_MOST_DISCS)[::-1]
        radii = radii[radii >= least]
        return cls(network, radii, tuple(Disc.of(places, radius) for radius in radii))

    @cached_property
    def _shapes(self) -> list[tuple[str, Array, bool]]:
        """Each kernel's name, its weight in each ring between two discs, and if it is a mean."""
        radii, unit = self.radii, self.network.unit
        middles = radii * 0.85

        def length(value: float) -> str:
            return f"{float(f'{value:.2g}'):,g} {unit}".strip()

        # Two reaches to a disc. One that falls between two discs takes half of the outer ring.
        reaches = radii[0] * _GROWTH ** np.arange(min(3, len(radii) - 1), len(radii) - 0.9, 0.5)
        rings_short = np.log(reaches[:, None] / radii) / np.log(_GROWTH)
        discs = [
            (f"within {length(reach)}", np.clip(1 + short, 0, 1).round(6))
            for reach, short in zip(reaches, rings_short, strict=True)
        ]
        fading = [
            (f"halving every {length(half)}", 0.5 ** (middles / half)) for half in reaches[2:] / 6
        ]
        bells = [
            (f"in a bell that halves at {length(half)}", 0.5 ** (middles / half) ** 2)
            for half in reaches[4:-2] / 2
        ]
        powers = [(f"by distance to the power -{k}", (middles / radii[0]) ** -k) for k in _POWERS]
        means = [(f"the mean {name}", each, True) for name, each in discs + fading + bells + powers]
        sums = discs[::5] + fading[::4] + powers[3:4]
        return means + [(f"the sum {name}", each, False) for name, each in sums]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, *_ in self._shapes)

    def chance(self, name: str) -> float:
        return 3 if name.startswith("the mean halving") else 1

    def _sums(self, values: Array) -> Array:
        """In each disc, of each period's units apart."""
        present, n = self.network.present, len(self.network.places)
        periods = (values * present[:, None]).reshape(-1, n, values.shape[1])
        wide, found = np.hstack(list(periods)), np.empty((len(self.discs), *periods.shape))
        for sums, disc in zip(found, self.discs, strict=True):
            sums[:] = disc.sums(wide).reshape(n, len(periods), -1).swapaxes(0, 1)
        return found.reshape(len(found), *values.shape)

    @cached_property
    def _counts(self) -> Array:
        return self._sums(np.ones((self.network.n_units, 1))).round()

    def apply(self, values: Array) -> Iterator[Array]:
        sums = self._sums(values)
        for _, by_ring, is_mean in self._shapes:
            by_disc = by_ring - np.r_[by_ring[1:], 0]
            total = np.tensordot(by_disc, sums, 1)
            yield divide(total, np.tensordot(by_disc, self._counts, 1)) if is_mean else total
