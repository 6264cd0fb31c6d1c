"""Far summaries: how an earlier exposure reaches units that are several links away."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from netmtp.data import Array, Sparse

_FURTHEST = 7
"""Links. Those beyond are so like the last that its slope stands for them."""
_LEAST_SPREAD = 0.3
"""Of the first summary's. A learner would magnify the noise of a column that varies less."""


@attrs.frozen(eq=False)
class FarSummaries:
    """Walks over the networks of the periods between an exposure and the outcome.

    Attributes
    ----------
    walks
        Each is the weights of its links in turn, and how many of those the summaries have taken.
    """

    walks: tuple[tuple[tuple[Sparse, ...], int], ...]

    @classmethod
    def of(cls, networks: Sequence[Sequence[Sparse]]) -> FarSummaries:
        """From each network's weights in the exposure's period, and then in each later one.

        A period adds two links: to the neighbours' covariates and exposures, and on from those.
        """
        walks = []
        for own, *later in ([w / (w.sum() / w.shape[0] or 1) for w in each] for each in networks):
            onward = tuple(weights for weights in later for _ in range(2))
            walks.append(((own, *onward)[:_FURTHEST], 1))
            if (own != later[0]).nnz:
                walks.append((onward[:_FURTHEST], 0))
        return cls(tuple(walks))

    def links(self, width: int) -> Array:
        """How many links away each column reaches, for so many own columns."""
        each = [k + 1 for walk, taken in self.walks for k in range(taken, len(walk))]
        return np.repeat(each, width)

    def sums(self, width: int) -> Array:
        """The matrix that adds up each walk's columns, for each own column."""
        lengths = [len(walk) - taken for walk, taken in self.walks]
        return np.kron(np.repeat(np.eye(len(lengths)), lengths, axis=0), np.eye(width))

    def columns(self, own: Array) -> Array:
        """The far summaries of the units' own columns."""
        found = []
        for walk, taken in self.walks:
            values = own
            for k, weights in enumerate(walk):
                values = weights @ values
                found += [values] * (k >= taken)
        return np.hstack(found)

    def learnable(self, residuals: Array) -> Array:
        """Whether each column varies enough, given the covariates, to be given to a learner."""
        first = np.sqrt(np.mean((self.walks[0][0][0] @ residuals) ** 2))
        return np.asarray(self.columns(residuals).std(axis=0) > _LEAST_SPREAD * first)
