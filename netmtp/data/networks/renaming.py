"""Giving units their new ids, in a table and in a network."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data.networks.network import Network
from netmtp.data.tables.ids import as_ids, plain_ids
from netmtp.runtime import InputError, few


def renamed(ids: pd.Index, new_ids: Mapping[Any, Any]) -> pd.Index:
    """Each id as it is after every change. A new id is spelt as the others spell it, if they do."""
    old, new = (plain_ids(as_ids(list(side))) for side in (new_ids, new_ids.values()))
    steps = {a: b for a, b in zip(old, new, strict=True) if a != b}
    codes, found = pd.factorize(ids, use_na_sentinel=False)
    plain = plain_ids(found)
    spelt = dict(zip(new, new_ids.values(), strict=True))
    spelt |= {word: own for word, own in zip(plain, found, strict=True) if own not in new_ids}

    def last(word: str) -> Any:
        for _ in range(len(steps) + 1):
            if word not in steps:
                return spelt[word]
            word = steps[word]
        raise InputError(f"new_ids goes round in a circle, through {few([word])}. Mend it.")

    changed = np.array(found, dtype=object)
    for place in np.flatnonzero(plain.isin(old)):
        changed[place] = last(plain[place])
    with suppress(ValueError, TypeError):
        changed = changed.astype(str if ids.inferred_type == "string" else ids.dtype)
    return as_ids(changed[codes]).rename(ids.name)


def with_new_ids(network: Network, new_ids: Mapping[Any, Any] | None) -> Network:
    """The network under the new ids. A unit that it has under both keeps the links of each."""
    if network.ids is None or not new_ids:
        return network
    codes, ids = pd.factorize(renamed(network.ids, new_ids))
    if len(ids) == network.n_units:
        return attrs.evolve(network, ids=ids)
    links = network.matrix.tocoo()
    kept = (codes[links.row] != codes[links.col]) | (links.row == links.col)
    ends = [codes[links.row[kept]], codes[links.col[kept]]]
    weights = pd.Series(links.data[kept]).groupby(ends).max()
    places = tuple(weights.index.get_level_values(k) for k in (0, 1))
    return Network(sparse.csr_array((weights, places), (len(ids),) * 2), ids, network.notices)
