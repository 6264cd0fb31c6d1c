"""The base classes of summaries whose reach is learned from the data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar

import pandas as pd

from netmtp.data import Array, Network, Sparse
from netmtp.summaries.base import LinearSummary


class Kernels(ABC):
    """Linear summaries that are applied together, since they share work or would be dense."""

    two_parts: ClassVar[float] = 0.008
    """The prior chance of two kernels, and that of one beside the near summary, against one alone.

    Such models hold the shapes that no kernel has, as when an effect changes sign further out."""
    usual_part: ClassVar[float] = 4
    """The number of units beyond which a kernel is less and less likely to be such a part."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """What each kernel is, in a few words."""

    @abstractmethod
    def apply(self, values: Array) -> Iterator[Array]:
        """Each kernel's summaries, in turn, of values that have a row for each unit."""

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
