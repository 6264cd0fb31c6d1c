"""Smooth fields on a map: how to see one, take it out, and put it back.

A field is a spatial ARMA(1, 1) (Huang, 1984), written as x = λ·Sx + noise. Sx is the mean of x at
the end of a random walk that takes one step, and then each further step with chance θ. So the
*strength* λ says how much a unit resembles its surroundings, and the *persistence* θ how far those
reach. B = I − λS leaves the noise alone. All of it takes only products with the links.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import attrs
import numpy as np
from scipy import sparse

from netmtp.core.dependence.censoring import censored
from netmtp.core.dependence.tiles import tiled
from netmtp.data import Array, Sparse, divide, scale_rows
from netmtp.data.arrays import returning
from netmtp.runtime.threads import side_by_side

T = TypeVar("T")

PERSISTENCES = 1 - 0.7 ** np.arange(8)
"""Walks of 1 to 12 steps on average."""
STRENGTHS = 1 - np.exp(-np.linspace(0, 6, 601))
"""From 0 to 0.998. Each adds 1% to the standard deviation of a mean."""
_STEPS = 40
"""The longest walk. Those that would go on, 4% at most, end there."""
_PROBED_VALUES, _PROBES = 100_000, (2, 64)
"""In all the probes. A larger map needs fewer, since a trace's relative error falls with n."""
_SETTLED, _NEGLIGIBLE = 1e-3, 1e-4
"""A walk ends early if a step changes a probe by less, or if its chance of going on is less."""
_STILL = 1e-5
"""A mean squared change in the visits to each unit, which average 1."""
_TAIL_PIECES, _TAIL_WIDTH = 40, 0.25
"""Longer walks are summed in pieces of log length, up to those that the strongest field takes."""
_LARGE_MAP, _VAST_MAP = 8000, 1_000_000
"""From so many units the cores take a walk each. Beyond so many, memory comes first, and one probe
is enough."""
_AT_ONCE, _CACHED_MAP = 16, 2**17
"""With so many links to a unit, as many columns walk together, if the map is no larger."""
_HELD_VALUES, _KEPT_VALUES = 1_000_000, 10_000_000
"""The most values of a walk's steps to hold at once, and to keep for later columns."""


@attrs.frozen(eq=False, slots=False)
class Map:
    """Who is near whom.

    Attributes
    ----------
    step
        One step of the walk, P. Each row sums to 1, or to 0 for an island.
    order
        The units in an order that does not depend on the table's, for repeatable draws.
    source
        Where the map is from, in words.
    """

    step: Sparse
    order: Array
    source: str

    @classmethod
    def of(cls, links: Sparse, order: Array, source: str) -> Map:
        """From weighted links without self-loops."""
        return cls(scale_rows(links, divide(1.0, links.sum(axis=1))), order, source)

    def among(self, keep: Array, through: bool = True) -> Map:
        """The map of some of the units. Its walk goes on `through` the others, or ends at them."""
        if keep.all():
            return self
        if (key := (np.packbits(keep).tobytes(), through)) not in self._parts:
            order = (np.cumsum(keep) - 1)[self.order[keep[self.order]]]
            links = censored(self.step, keep, self.order) if through else self.step[keep][:, keep]
            self._parts[key] = Map.of(sparse.csr_array(links), order, self.source)
        return self._parts[key]

    @cached_property
    def _parts(self) -> dict[tuple[bytes, bool], Map]:
        return {}

    @cached_property
    def linked(self) -> Array:
        """Whether each unit has surroundings."""
        return np.asarray(np.diff(self.step.indptr) > 0)

    @cached_property
    def _stride(self) -> Any:
        return tiled(self.step)

    def each(self, function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        """``[function(item) for item in items]``, for walks that several cores can share."""
        self._returns, self.log_determinants  # noqa: B018  Else every thread would wait for one.
        return side_by_side(function, list(items), _LARGE_MAP <= len(self.order) <= _VAST_MAP)

    def _by_column(self, function: Callable[[Array], Array], values: Array) -> Array:
        if values.ndim == 1 or len(values) < 2 * _LARGE_MAP:
            return function(values)
        found = np.empty(values.shape, order="F")
        dense = len(values) <= _CACHED_MAP and self.step.nnz >= _AT_ONCE * len(values)

        def fill(k: int) -> None:
            columns = slice(k, k + _AT_ONCE) if dense else k
            found[:, columns] = function(np.ascontiguousarray(values[:, columns]))

        side_by_side(fill, range(0, values.shape[1], _AT_ONCE if dense else 1), True)
        return found

    @cached_property
    def _returns(self) -> Array:
        """tr Pᵏ from k = 1, by random probes (Barry and Pace, 1999), until the walk has settled."""
        n = len(self.order)
        count = 1 if n > _VAST_MAP else int(np.clip(_PROBED_VALUES // n, *_PROBES))
        probes = np.empty((n, count))
        probes[self.order] = np.random.default_rng(0).choice([-1.0, 1.0], probes.shape)
        traces: list[float] = []
        walked = probes
        while len(traces) < _STEPS:
            before, walked = walked, self._by_column(self._stride.__matmul__, walked)
            traces.append(np.vdot(probes, walked) / probes.shape[1])
            if len(traces) > 2 and np.square(walked - before).sum() < _SETTLED * probes.shape[1]:
                break
        traces[:2] = 0.0, returning(self.step, self.step).sum()
        return np.maximum(traces, 0.0)

    def _shares(self, persistence: float) -> Array:
        """The chance that a walk ends after each number of steps."""
        going = persistence ** np.arange(len(self._returns))
        going = going[going > _NEGLIGIBLE]
        going[:-1] -= going[1:]
        return np.asarray(going)

    def _walks(self, values: Array, steps: int, backwards: bool = False) -> Iterator[Array]:
        step = self._stride.T if backwards else self._stride
        for _ in range(steps):
            values = step @ values
            yield values

    def around(self, values: Array, persistence: float, backwards: bool = False) -> Array:
        """S·values, or its transpose's."""
        shares = self._shares(persistence)

        def summed(start: Array) -> Array:
            total, walks = np.zeros(start.shape), self._walks(start, len(shares), backwards)
            for share, walked in zip(shares, walks, strict=True):
                total += share * walked
            return total

        return self._by_column(summed, values)

    def _mixed(self, walks: Iterator[Array], persistences: Array) -> Array:
        """S·values from the steps of their walk, in a row for each persistence."""
        n, each = len(self.order), [self._shares(persistence) for persistence in persistences]
        shares = np.zeros((len(each), max(map(len, each))))
        for row, own in zip(shares, each, strict=True):
            row[: len(own)] = own
        total, held = np.zeros((len(each), n)), max(_HELD_VALUES // n, 4)
        for start in range(0, shares.shape[1], held):
            part = shares[:, start : start + held]
            steps = np.fromiter(walks, (float, n), part.shape[1])
            for units in (slice(k, k + _LARGE_MAP) for k in range(0, n, _LARGE_MAP)):
                total[:, units] += part @ steps[:, units]
        return total

    def smoothed(self, noise: Array, strength: float, persistence: float) -> Array:
        """The field that some noise drives, B⁻¹·noise."""
        rho = persistence + strength * (1 - persistence)
        return np.asarray(noise + strength / (1 - strength) * self.around(noise, rho))

    def surroundings(self, values: Array) -> Array:
        """S·values for one column, in a row for each of `PERSISTENCES`."""
        return self._mixed(self._walks(values, _STEPS), PERSISTENCES)

    @cached_property
    def _visits(self) -> list[Array] | None:
        """The walks back from every unit, if they are small enough to keep."""
        if len(self.order) * _STEPS > _KEPT_VALUES:
            return None
        return list(self._walks(np.ones(len(self.order)), len(self._returns), backwards=True))

    def _settling_visits(self) -> Iterator[Array]:
        """The same, walked again; but only until a step changes next to nothing."""
        visits, moving = np.ones(len(self.order)), True
        while True:
            if moving:
                before, visits = visits, self._stride.T @ visits
                moving = np.mean(np.square(visits - before)) > _STILL
            yield visits

    def spreads(self, strengths: Array, persistences: Array) -> Array:
        """How much each unit's noise adds to each field's total: the column sums of B⁻¹."""
        rho = persistences + strengths * (1 - persistences)
        visits = self._mixed(iter(self._visits or self._settling_visits()), rho)
        visits *= (strengths / (1 - strengths))[:, None]
        visits += 1
        return visits

    @cached_property
    def log_determinants(self) -> Array:
        """log |B|, for each of `PERSISTENCES` and each of `STRENGTHS`.

        B is (I − θP)⁻¹(I − ρP) with ρ = θ + λ(1 − θ), and log |I − ρP| = −Σ ρᵏ tr Pᵏ / k. Beyond
        the longest walk, the traces go on falling by the same power of k.
        """
        traces = np.pad(self._returns, (0, _STEPS - len(self._returns)), "edge")
        halfway, last = (traces[k - 2 : k].mean() + 1e-9 for k in (_STEPS // 2, _STEPS))
        further = np.exp(_TAIL_WIDTH * (np.arange(_TAIL_PIECES) + 0.5))
        steps = np.arange(1, _STEPS + 1)
        lengths = np.r_[steps, (_STEPS + 0.5) * further]
        tail = _TAIL_WIDTH * last * further ** -max(np.log2(halfway / last), 0)
        rho = PERSISTENCES[:, None] + STRENGTHS * (1 - PERSISTENCES[:, None])
        logs = -(rho[..., None] ** lengths) @ np.r_[traces / steps, tail]
        return np.asarray(logs - logs[:, :1])

    def likelihoods(self, values: Array, surroundings: Array) -> Array:
        """The log-likelihood ratio to plain noise, on the same grid, for values centred on 0."""
        own, near = values[self.linked], surroundings.compress(self.linked, axis=1)
        own -= own.mean()
        near -= near.mean(axis=1, keepdims=True)
        squares = (
            own @ own
            - 2 * np.outer(near @ own, STRENGTHS)
            + np.outer(np.einsum("ij,ij->i", near, near), STRENGTHS**2)
        )
        left = np.maximum(squares / (own @ own), 1e-12) if own.any() else np.ones(squares.shape)
        # Centring has used up one of the field's values, as in restricted likelihood.
        determinants = self.log_determinants - np.log1p(-STRENGTHS)
        return np.asarray(determinants - (len(own) - 1) / 2 * np.log(left))


@attrs.frozen(eq=False)
class Field:
    """A field that was found on a map, and the filter B that takes it out.

    Attributes
    ----------
    strength, persistence
        λ and θ.
    noise_share
        The share of the variance that is left after filtering. An island has no surroundings to
        be compared with, so it is scaled down to match.
    """

    map: Map
    strength: float
    persistence: float
    noise_share: float

    def scaled(self, values: Array) -> Array:
        """Values with the islands' scaled down."""
        return np.asarray((values.T * np.where(self.map.linked, 1, np.sqrt(self.noise_share))).T)

    def filter(self, values: Array, backwards: bool = False) -> Array:
        """B·values, or its transpose's."""
        return self.without(values, self.map.around(values, self.persistence, backwards))

    def without(self, values: Array, around: Array) -> Array:
        """B·values from S·values, which it overwrites."""
        around *= -self.strength
        around += self.scaled(values)
        return around
