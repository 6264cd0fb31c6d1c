"""A summary from any function."""

from collections.abc import Callable

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Network
from netmtp.runtime.accounts import Account
from netmtp.summaries.base import Summary


@attrs.frozen
class Function(Summary):
    """Any function of one unit's neighbours' values, such as ``numpy.median``; 0 for islands."""

    function: Callable[[Array], float] = attrs.field(validator=attrs.validators.is_callable())

    @property
    def name(self) -> str:
        name = getattr(self.function, "__name__", "")
        return name if name.isidentifier() else "function"

    @property
    def account(self) -> Account:
        """Its words in a methods paragraph."""
        return Account(f"summary '{self.name}'", wording={"function": ""})

    def apply(self, values: Array, network: Network, data: pd.DataFrame) -> Array:
        groups = np.split(values[network.links.indices], network.links.indptr[1:-1])
        return np.array([self.function(group) if group.size else 0.0 for group in groups], float)
