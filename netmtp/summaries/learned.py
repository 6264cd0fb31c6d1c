"""The base classes of summaries whose reach is learned from the data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar

import pandas as pd

from netmtp.data import Array, Network, Sparse
from netmtp.runtime import InputError
from netmtp.summaries.base import LinearSummary


class Kernels(ABC):
    """Linear summaries that are applied together, since they share work or would be dense."""

    two_parts: ClassVar[float] = 0.008
    """The prior chance of two kernels, and that of one beside the near summary, against one alone.

    Such models hold the shapes that no kernel has, as when an effect changes sign further out."""
    usual_part: ClassVar[float] = 4
    """The number of units beyond which a kernel is less and less likely to be such a part."""

    peaked: ClassVar[bool] = False
    """True if they are sums whose nearest links have the weight 1, as the near summary's have."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """What each kernel is, in a few words."""

    @abstractmethod
    def apply(self, values: Array) -> Iterator[Array]:
        """Each kernel's summaries, in turn, of values that have a row for each unit."""

    def within(self, distance: float) -> Kernels:
        """For kernels from sources, the same with only the links up to some length."""
        raise NotImplementedError(f"{type(self).__name__} does not know its links' lengths.")

    def chance(self, name: str) -> float:
        """A kernel's prior chance beside others that are as wide, on any scale."""
        return 1.0

    def contagion(self, name: str) -> float:
        """The ρ of a kernel that is the reach of a spatial lag model on the network; or else 0."""
        return 0.0


class LearnedSummary(LinearSummary):
    """A summary that offers several kernels, and lets the outcome choose among them.

    Its `matrix` is the near summary, which the learners see and may bend. What lies beyond that is
    a linear effect of the kernels. They are averaged by their likelihood, and the interval allows
    for the doubt about which is right.
    """

    @abstractmethod
    def kernels(self, network: Network, data: pd.DataFrame) -> Mapping[str, Sparse] | Kernels:
        """The candidates, by name: matrices of weights that are 0 or more, on any scale."""

    def kernels_from_sources(self, distances: Sparse, spacing: float | None, unit: str) -> Kernels:
        """The same for sources, if it serves them. Its values then have a row for each source.

        `distances` has a row for each unit, and `spacing` is the usual distance between sources.
        It is None if the links were given, and so are no distances. Their `unit` is "km", or empty.
        """
        raise InputError(f"The summary {self.name!r} cannot learn how far sources reach.")
