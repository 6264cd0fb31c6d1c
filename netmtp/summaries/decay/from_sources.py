"""Kernels over the distance from sources to units: sums, with weights that fall as it grows."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np

from netmtp.data import Array, Sparse, keep_links, with_values
from netmtp.summaries.learned import Kernels

_GROWTH, _FINEST = 2**0.25, 1 / 8
"""Weights are set at radii that grow by this factor, from that share of the spacing, and are
straight between them. Steps would look like misfit, once a smooth field is taken out."""
_POWERS = (1.5, 2, 3)


@attrs.frozen(eq=False, slots=False)
class SourceKernels(Kernels):
    """Discs, and weights that fade. Each source adds to what the others send, so none is a mean."""

    two_parts: ClassVar[float] = 0.05
    peaked: ClassVar[bool] = True

    distances: Sparse
    radii: Array
    unit: str
    longest: float = np.inf

    @classmethod
    def of(cls, distances: Sparse, spacing: float, unit: str) -> SourceKernels:
        """With rings out to the longest link."""
        widest = distances.data.max()
        count = np.ceil(np.log(widest / (_FINEST * spacing)) / np.log(_GROWTH))
        return cls(distances, widest / _GROWTH ** np.arange(max(count, 8))[::-1], unit)

    def within(self, distance: float) -> Kernels:
        return attrs.evolve(self, longest=distance)

    @cached_property
    def _rings(self) -> list[Sparse]:
        """For each radius, the links' shares in it. Each link is parted between two."""
        lengths = self.distances.data
        place = np.interp(lengths, self.radii, np.arange(len(self.radii))).astype(np.float32)
        place[lengths > self.longest] = -1
        links = with_values(self.distances, np.ones(len(lengths), dtype=np.float32))
        return [keep_links(links, (1 - np.abs(place - k)).clip(0)) for k in range(len(self.radii))]

    @cached_property
    def _shapes(self) -> dict[str, Array]:
        """Each kernel's weight at each radius. It ends at 0, as the links do."""
        radii = self.radii

        def length(value: float) -> str:
            return f"{float(f'{value:.2g}'):,g} {self.unit}".strip()

        found = {f"within {length(r)}": 1.0 * (radii <= r) for r in radii[4:-1]}
        found |= {f"halving every {length(r)}": 0.5 ** (radii / r) for r in radii[2:-5]}
        bells = radii[4:-3:2]
        found |= {f"in a bell that halves at {length(r)}": 0.5 ** (radii / r) ** 2 for r in bells}
        for k in _POWERS:
            found[f"by distance to the power -{k}"] = np.maximum(radii / radii[4], 1) ** -k
        return {name: (each - each[-1]) / (1 - each[-1]) for name, each in found.items()}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"the sum {name}" for name in self._shapes)

    def chance(self, name: str) -> float:
        return 3 if "halv" in name else 0.3 if "power" in name else 1

    def apply(self, values: Array) -> Iterator[Array]:
        sums = np.stack([ring @ values for ring in self._rings])
        return (np.tensordot(by_ring, sums, 1) for by_ring in self._shapes.values())
