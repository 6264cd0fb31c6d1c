"""The networks and clusters of random studies."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from netmtp.data import Array, Network, Sparse
from netmtp.simulate import graphs
from netmtp.simulate.ingredients import Ingredients, stream

_CLUSTER_SIZE = 8


def _lattice(n: int, seed: int) -> Network:
    """Squares that share a side. The last row may be short."""
    width, unit = int(np.ceil(np.sqrt(n))), np.arange(n)
    beside, below = unit[(unit % width < width - 1) & (unit + 1 < n)], unit[unit + width < n]
    ends = np.concatenate([beside, below]), np.concatenate([beside + 1, below + width])
    links = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(n, n))
    return Network.from_matrix(links + links.T)


def _unequal_groups(n: int, seed: int) -> Network:
    """Groups of 2 to 20 units, most of them small."""
    sizes = np.clip(np.random.default_rng(seed).lognormal(1.6, 0.7, n), 2, 20).astype(int)
    return Network.from_groups(np.repeat(np.arange(n), sizes)[:n])


_GRAPHS: dict[str, Callable[[int, int], Network]] = {
    "planar": graphs.planar,
    "lattice": _lattice,
    "small world": lambda n, seed: graphs.watts_strogatz(n, 4, 0.15, seed),
    "scale free": lambda n, seed: graphs.scale_free(n, 5, seed=seed),
    "nearest": lambda n, seed: graphs.nearest(n, 5, seed),
    "groups": _unequal_groups,
}


def _patches(network: Network) -> Array:
    """Clusters of linked units, each grown outwards from the first unit that is still free."""
    links, cluster = network.undirected().links, np.full(network.n_units, -1)
    for first in range(network.n_units):
        members = [first] if cluster[first] < 0 else []
        cluster[members] = first
        for unit in members:  # The list grows as it is read.
            near = links.indices[links.indptr[unit] : links.indptr[unit + 1]]
            joining = near[cluster[near] < 0][: _CLUSTER_SIZE - len(members)]
            cluster[joining] = first
            members.extend(joining)
    return np.asarray(np.unique(cluster, return_inverse=True)[1])


def layout(ingredients: Ingredients, seed: int) -> tuple[Network | None, Array]:
    """The network, and each unit's cluster. Unless the exposure is clustered, a unit is its own."""
    n, rng = ingredients.n_units, stream(seed, "layout")
    cluster = np.arange(n)
    if ingredients.graph == "none":
        return None, cluster // _CLUSTER_SIZE if ingredients.clustered else cluster
    network = _GRAPHS[ingredients.graph](n, int(rng.integers(2**31)))
    if ingredients.clustered and ingredients.graph == "groups":
        cluster = connected_components(network.links)[1]
    elif ingredients.clustered:
        cluster = _patches(network)
    linked = sparse.diags_array(1.0 * (rng.permutation(n) >= round(ingredients.islands * n)))
    links = sparse.csr_array(linked @ network.links @ linked)
    links.eliminate_zeros()
    return Network.from_matrix(links), cluster


def reach_of(chosen: Ingredients, seed: int, count: int) -> Sparse | None:
    """Each unit's weights on the nearest of some sources, which add up to 1; None without any."""
    if chosen.sources == "none":
        return None
    rng, each = stream(seed, "sources"), 1 if chosen.sources == "one each" else 3
    units, sites = rng.random((chosen.n_units, 2)), rng.random((count, 2))
    lengths, nearest = KDTree(sites).query(units, list(range(1, each + 1)))
    weights = np.exp(-lengths / lengths.mean())
    weights /= weights.sum(axis=1, keepdims=True)
    starts = each * np.arange(len(units) + 1)
    return sparse.csr_array((weights.ravel(), nearest.ravel(), starts), (len(units), count))
