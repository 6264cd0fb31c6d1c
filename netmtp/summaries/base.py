"""The base classes of summaries."""

from abc import ABC, abstractmethod
from typing import ClassVar

import pandas as pd

from netmtp.data import Array, Network, Sparse


class Summary(ABC):
    """Condenses the values that reach each unit (the paper's s)."""

    reach_in_steps: ClassVar[int] = 1
    """How many links away the furthest unit that it reads may be."""
    serves_points: ClassVar[bool] = False
    """True if coordinates will do in place of a network. It is then given a `PointNetwork`."""

    @property
    def name(self) -> str:
        """The suffix of the summarised columns, as in ``A_sum``."""
        return type(self).__name__.lower()

    def of_count(self, exposed: Array, degree: Array) -> Array | None:
        """If it is a yes or no that depends only on how many neighbours are exposed, that answer.

        A yes/no exposure then has exact weights, as it has for a sum or a mean.
        """
        return None

    def for_indicators(self) -> "Summary":
        """The form that is applied to a discrete exposure, a column of 0s and 1s at a time."""
        return self

    @abstractmethod
    def apply(self, values: Array, network: Network, data: pd.DataFrame) -> Array:
        """One finite number for each unit, islands too; or one row of numbers for each."""


class LinearSummary(Summary):
    """A summary that is a weighted sum, which gives it closed-form ratios and variances."""

    @abstractmethod
    def matrix(self, network: Network, data: pd.DataFrame) -> Sparse:
        """The sparse matrix whose product with the values is the summary."""

    def apply(self, values: Array, network: Network, data: pd.DataFrame) -> Array:
        summarised: Array = self.matrix(network, data) @ values
        return summarised
