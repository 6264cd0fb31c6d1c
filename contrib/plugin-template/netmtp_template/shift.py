"""A shift. Only `apply` is required."""

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import netmtp


@attrs.frozen
class Towards(netmtp.Shift):
    """Close a `share` of the gap between the exposure and a `goal`."""

    goal: float = attrs.field(converter=float)
    share: float = attrs.field(default=0.1, validator=attrs.validators.lt(1))

    def apply(self, exposure: NDArray[np.float64], data: pd.DataFrame) -> NDArray[np.float64]:
        return exposure + self.share * (self.goal - exposure)

    def inverse(self, exposure: NDArray[np.float64], data: pd.DataFrame) -> NDArray[np.float64]:
        return (exposure - self.share * self.goal) / (1 - self.share)

    def describe(self, exposure: str) -> str:
        return f"move {exposure} {100 * self.share:g}% of the way to {self.goal:g}"
