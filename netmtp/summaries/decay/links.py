"""Kernels over links: walks of several lengths, and rings of units that are equally far."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import attrs
import numpy as np
from scipy import sparse

from netmtp.data import Array, Sparse, divide, scale_rows
from netmtp.summaries.learned import Kernels

_LONGEST = 20
"""Steps. The share of a fading walk that would go on, 4% at most, ends there."""
_RINGS, _RING_PAIRS, _RING_SIZE = 6, 2_000_000, 40
"""Rings are listed out to so many links, while their pairs are few in all or for each unit."""
_UNEVEN = 0.1
"""The spread of the units' total weights, as a share of their mean, from which sums are tried."""


def _fading(share: float, steps: int = _LONGEST) -> Array:
    weights = share ** np.arange(steps)
    weights[-1] /= 1 - share
    return weights


_CONTAGIONS = {
    f"fading by {share:g} a link": share
    for share in (0.2, 0.33, 0.44, 0.53, 0.61, 0.68, 0.74, 0.8, 0.86)
}
_OF_MEANS = {
    **{name: _fading(share) for name, share in _CONTAGIONS.items()},
    "fading as a power of the steps": -np.diff(np.r_[np.arange(1, _LONGEST + 1) ** -0.5, 0]),
    **{f"level for {steps} steps": np.ones(steps) for steps in (2, 3, 4, 6)},
    **{f"at {steps} steps": np.eye(steps)[-1] for steps in (2, 3)},
}
_OF_SUMS = {
    "the neighbours' sum": np.ones(1),
    "sums over 2 steps": np.ones(2),
    **{f"sums that fade by {share:g} a link": _fading(share, 12) for share in (0.45, 0.73)},
}
_CHANCES = {"level": 40, "the mean that falls as": 1, "the mean that falls": 28, "the mean": 2}
"""By the start of a name; any other has 1. Walks that fade gain theirs from the errors instead."""


@attrs.frozen(eq=False)
class Walks:
    """Kernels that are weighted sums of a matrix's powers, from the first."""

    step: Sparse
    shapes: Mapping[str, Array]

    @classmethod
    def of_means(cls, links: Sparse, shapes: Mapping[str, Array] = _OF_MEANS) -> Walks:
        """Each step takes the neighbours' mean, as a spatial lag does."""
        return cls(scale_rows(links, divide(1.0, links.sum(axis=1))), shapes)

    @classmethod
    def of_sums(cls, links: Sparse) -> Walks:
        """Each step takes their sum. Every power is scaled to an average row sum of 1."""
        step = sparse.csr_array(links / links.sum(axis=1).mean())
        totals, sizes = np.ones(step.shape[0]), []
        for _ in range(max(map(len, _OF_SUMS.values()))):
            sizes.append((totals := step @ totals).mean())
        scales = divide(1.0, np.array(sizes))
        return cls(step, {name: each * scales[: len(each)] for name, each in _OF_SUMS.items()})

    def apply(self, values: Array) -> Iterator[Array]:
        """As in `Kernels`."""
        shapes = list(self.shapes.values())
        totals = np.zeros((len(shapes), *values.shape))
        for power in range(max(map(len, shapes))):
            values = self.step @ values
            for total, weights in zip(totals, shapes, strict=True):
                if power < len(weights) and weights[power] > 1e-4 * weights.max():
                    total += weights[power] * values
        yield from totals


@attrs.frozen(eq=False)
class Rings:
    """Kernels that count alike all the units whose shortest paths have the same length."""

    rings: tuple[Sparse, ...]

    @classmethod
    def of(cls, links: Sparse) -> Rings:
        """As many rings as stay sparse."""
        first = sparse.csr_array(links, dtype=bool)
        rings, n = [first], links.shape[0]
        within = first + sparse.eye_array(n, dtype=bool, format="csr")
        while len(rings) < _RINGS:
            paths = np.minimum(rings[-1] @ np.diff(first.indptr).astype(float), n).sum()
            if paths > max(_RING_PAIRS, _RING_SIZE * n):
                break
            if not (ring := sparse.csr_array(rings[-1] @ first > within)).nnz:
                break
            rings.append(ring)
            within += ring
        return cls(tuple(rings))

    @property
    def shapes(self) -> Mapping[str, Array]:
        """Each kernel's weight on a unit in each ring."""
        links, found = np.arange(1.0, len(self.rings) + 1), dict[str, Array]()
        for k in range(2, min(len(links), 4) + 1):
            found |= {
                f"the mean at {k} links": links == k,
                f"the mean within {k} links": links <= k,
            }
        if len(links) > 2:
            found |= {f"the mean that falls {k}-fold a link": k**-links for k in (2, 3, 5)}
            found |= {f"the mean that falls as 1/links^{k}": links**-k for k in (2, 3)}
        return found

    def apply(self, values: Array) -> Iterator[Array]:
        """As in `Kernels`."""
        sums = np.array([ring @ values for ring in self.rings])
        sizes = np.array([np.diff(ring.indptr) for ring in self.rings])
        for weights in self.shapes.values():
            yield divide(np.tensordot(1.0 * weights, sums, 1), (1.0 * weights @ sizes)[:, None])


@attrs.frozen(eq=False)
class LinkKernels(Kernels):
    """Several families of kernels on one network."""

    families: tuple[Walks | Rings, ...]

    @classmethod
    def of(cls, links: Sparse) -> LinkKernels:
        """All of the families. Sums are left out if they would be much like the means."""
        totals = (totals := links.sum(axis=1))[totals > 0]
        sums = [Walks.of_sums(links)] if totals.std() > _UNEVEN * totals.mean() else []
        return cls((Walks.of_means(links), *sums, Rings.of(links)))

    @classmethod
    def quick(cls, links: Sparse) -> LinkKernels:
        """A few short walks, which are enough to show that the exposure reaches further."""
        shapes = {f"fading by {share:g} a link": _fading(share, 8) for share in (0.33, 0.53, 0.74)}
        shapes |= {name: _OF_MEANS[name] for name in ("level for 2 steps", "level for 3 steps")}
        return cls((Walks.of_means(links, shapes),))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for family in self.families for name in family.shapes)

    def chance(self, name: str) -> float:
        return next((chance for start, chance in _CHANCES.items() if name.startswith(start)), 1)

    def contagion(self, name: str) -> float:
        return _CONTAGIONS.get(name, 0.0)

    def apply(self, values: Array) -> Iterator[Array]:
        for family in self.families:
            yield from family.apply(values)
