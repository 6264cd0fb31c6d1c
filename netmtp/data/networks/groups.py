"""Links between all the units of each group."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data.arrays import Sparse, off_diagonal
from netmtp.data.tables.categories import split_levels
from netmtp.runtime import InputError, few, require_within


def within_groups(groups: Any) -> Sparse:
    """A 1 for each pair of different units that share a group."""
    if np.ndim(groups) != 1 or not len(groups):
        raise InputError("Give one group for each unit, as in table.set_index('id')['village'].")
    groups = pd.Series(groups)
    codes = split_levels(groups)[0]
    if (codes < 0).any():
        raise InputError(
            f"The units {few(groups.index[codes < 0])} have no group. Give each its group, or one "
            "of its own if it has no neighbours."
        )
    sizes = np.bincount(codes)
    require_within("links", int(sizes @ (sizes - 1)), "The network of these groups")
    members = sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
    return off_diagonal(sparse.csr_array(members @ members.T))
