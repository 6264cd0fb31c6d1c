"""The far part of the outcome model: what a learned reach adds to the near summaries."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import attrs
import numpy as np

from netmtp.core.features import Channel, Features
from netmtp.core.policy import InducedPolicy
from netmtp.data import Array, Sparse, content_order
from netmtp.summaries.learned import Kernels

_PROBED_VALUES, _MOST_PROBES = 10_000, 12
_LARGEST_STEP = 5.0
"""On the scale of a count's logarithm."""


@attrs.frozen(eq=False)
class _Matrices(Kernels):
    matrices: Mapping[str, Sparse]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.matrices)

    def apply(self, values: Array) -> Iterator[Array]:
        return (matrix @ values for matrix in self.matrices.values())


def applied_together(given: Mapping[str, Sparse] | Kernels) -> Kernels:
    """A learned summary's kernels, from either of their forms."""
    return given if isinstance(given, Kernels) else _Matrices(given)


@attrs.frozen(eq=False)
class Candidates:
    """A study's kernels on one scale: each passes on a total of 1 to other units, on average.

    Attributes
    ----------
    sources
        By channel, the kernels that carry it further.
    kept
        Which of those reach any other unit. The other arrays have a value for each that does.
    totals, returns
        A kernel's mean weight on other units, and on the unit itself, before scaling.
    sizes
        The number of neighbours whose plain mean would vary as little as the kernel does.
    n_rows
        The number of rows that they reach.
    """

    sources: Mapping[Channel, Kernels]
    kept: Array
    totals: Array
    returns: Array
    sizes: Array
    n_rows: int

    @classmethod
    def of(cls, features: Features, sources: Mapping[Channel, Kernels]) -> Candidates | None:
        """Measure the kernels with fixed random probes. None if none reaches anyone."""
        n = features.senders.study.n_units
        probes = np.ones((n, 1 + int(np.clip(_PROBED_VALUES // n, 1, _MOST_PROBES))))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], probes[:, 1:].shape)
        probes[content_order(features.senders.study), 1:] = signs
        own = probes[:, 1:] if features.senders is features else 0  # No source is a unit too.
        figures = [
            (each[:, 0].mean(), np.mean(each[:, 1:] * own), np.mean(each[:, 1:] ** 2))
            for kernels in sources.values()
            for each in kernels.apply(probes)
        ]
        whole, returns, squares = np.reshape(figures, (-1, 3)).T
        totals, squares = whole - returns, squares - returns**2
        if not (kept := (totals > 0.05 * whole) & (squares > 1e-9 * whole**2)).any():
            return None
        sizes = np.maximum(totals[kept] ** 2 / squares[kept], 1)
        return cls(sources, kept, totals[kept], returns[kept], sizes, len(features.exposures))

    @property
    def _named(self) -> list[tuple[str, Kernels]]:
        found = ((name, kernels) for kernels in self.sources.values() for name in kernels.names)
        return list(compress(found, self.kept))

    @property
    def names(self) -> list[str]:
        """Each kernel in words."""
        return [name for name, _ in self._named]

    @property
    def chances(self) -> Array:
        """Each kernel's prior chance beside others as wide, up to a factor."""
        return np.array([kernels.chance(name) for name, kernels in self._named], dtype=float)

    @property
    def contagions(self) -> Array:
        """Each kernel's ρ, if it is that of a spatial lag model; or else 0."""
        return np.array([kernels.contagion(name) for name, kernels in self._named], dtype=float)

    @property
    def spreads(self) -> Array:
        """How large an effect each kernel is expected to carry alone, beside the near summary's.

        Where kernels are `peaked`, it is their peaks that are alike, and so not their totals.
        """
        ((channel, kernels), *_) = self.sources.items()
        if not kernels.peaked:
            return np.ones(len(self.totals))
        return np.maximum(self.totals / float(channel.neighbour_weights().sum(axis=1).mean()), 1)

    def columns(self, values: Array) -> Array:
        """The summaries of some columns: the first kernel's, then the second's, and so on."""
        found = np.empty((self.n_rows, len(self.totals), values.shape[1]))
        applied = (each for kernels in self.sources.values() for each in kernels.apply(values))
        for k, each in enumerate(compress(applied, self.kept)):
            returned = self.returns[k] * values if self.returns[k] else 0
            found[:, k] = (each - returned) / self.totals[k]
        return found.reshape(self.n_rows, -1)

    def within(self, distance: float) -> Candidates:
        """With only the links up to some length, and on the same scale."""
        nearer = {channel: kernels.within(distance) for channel, kernels in self.sources.items()}
        return attrs.evolve(self, sources=nearer)


def learned_candidates(features: Features) -> Candidates | None:
    """Those of the exposure's learned summaries; None if all are fixed."""
    sources = {channel: applied_together(each) for channel, each in features.kernels().items()}
    return Candidates.of(features, sources) if sources else None


@attrs.frozen(eq=False, kw_only=True)
class FarPart:
    """A fitted far part. It adds to m; for a count, to its logarithm.

    Its terms Z are the kernels' summaries of the exposure's residuals, and then any stand-ins for
    a smooth confounder, which no policy moves.

    Attributes
    ----------
    terms, overlap
        Z less what the near exposure columns hold of it, for m has that already; and the slopes
        on those columns.
    slopes, covariance
        The posterior mean and covariance of Z's coefficients.
    fixed
        What far units' covariates add, which no policy moves.
    design, residual
        Such that the slopes' error is ``covariance @ design.T @ residual``.
    weights
        The posterior share of each kernel. What is left of 1 is that of no far part at all.
    least_p_value
        Of the tests that each kernel adds nothing to the near summaries. No prior enters it.
    """

    candidates: Candidates
    multiplies: bool
    terms: Array
    overlap: Array
    slopes: Array
    covariance: Array
    fixed: Array
    design: Array
    residual: Array
    weights: Array
    least_p_value: float

    def moves(self, policy: InducedPolicy) -> Array:
        """The change that a policy makes in each row's `terms`."""
        features = policy.features
        moves = (features.exposures - policy.shifted) @ self.overlap
        if (change := policy.sent).any():
            whole = np.isinf(policy.distance)
            far = (self.candidates if whole else self.candidates.within(policy.distance)).columns(
                change
            )
            moves[:, : far.shape[1]] += far
        return np.asarray(moves)

    def value(self, moves: Array | None = None) -> Array:
        """The far part in each row: as observed, or after `moves`."""
        seen = self.terms @ self.slopes + self.fixed
        return np.asarray(seen if moves is None else seen + moves @ self.slopes)

    def added(self, fitted: Array, value: Array) -> Array:
        """m with a far part."""
        if self.multiplies:
            return np.asarray(fitted * np.exp(np.clip(value, -_LARGEST_STEP, _LARGEST_STEP)))
        return np.asarray(fitted + value)

    def lever(self, fitted: Array) -> Array:
        """How far a unit step in the far part moves m."""
        return fitted if self.multiplies else np.ones(len(fitted))

    def contrast(self, wanted: Array) -> Array:
        """Each row's weight on its `residual`, in the error of ``wanted @ slopes``.

        They are widened to the posterior variance, which holds what the data cannot tell.
        """
        contrast = self.design @ (self.covariance @ wanted)
        widening = np.sqrt(wanted @ self.covariance @ wanted / (contrast @ contrast or 1))
        return np.asarray(max(widening, 1.0) * contrast)

    def scores(self, wanted: Array) -> Array:
        """Each row's part in that error."""
        scores = self.contrast(wanted) * self.residual
        return np.asarray(scores - scores.mean())


def favoured(parts: Sequence[FarPart]) -> dict[str, float]:
    """The kernels' weights over several splits, the heaviest first."""
    weights = np.mean([part.weights for part in parts], axis=0)
    names = parts[0].candidates.names
    return {names[k]: float(weights[k]) for k in np.argsort(-weights, kind="stable")}
