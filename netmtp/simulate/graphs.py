"""The paper's random graphs, and networks on a map."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, KDTree

from netmtp.data import Array, Network, keep_links, off_diagonal


def _undirected(n: int, pairs: Array) -> Network:
    links = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n, n))
    return Network.from_matrix((links + links.T).sign())


def _from_graph(graph: nx.Graph) -> Network:
    return _undirected(len(graph), np.array(graph.edges, dtype=np.int32).reshape(-1, 2))


def erdos_renyi(n: int, degree: float = 3, seed: int = 0) -> Network:
    """Each pair is linked with probability degree / n."""
    return _from_graph(nx.fast_gnp_random_graph(n, degree / n, seed=seed))


def watts_strogatz(n: int, degree: int = 6, rewire: float = 0.5, seed: int = 0) -> Network:
    """A ring of near neighbours, with a share of its links rewired."""
    return _from_graph(nx.watts_strogatz_graph(n, degree, rewire, seed=seed))


def scale_free(n: int, degree: float = 4, exponent: float = 3.5, seed: int = 0) -> Network:
    """The static scale-free graph: both ends of each link are drawn by a power-law fitness."""
    rng, wanted = np.random.default_rng(seed), min(round(n * degree / 2), n * (n - 1) // 2)
    fitness = np.arange(1, n + 1) ** (-1 / (exponent - 1))
    pairs = np.empty((0, 2), dtype=int)
    while len(pairs) < wanted:
        drawn = np.sort(rng.choice(n, (wanted, 2), p=fitness / fitness.sum()), axis=1)
        pairs = np.vstack([pairs, drawn[drawn[:, 0] != drawn[:, 1]]])
        pairs = pairs[np.sort(np.unique(pairs @ [n, 1], return_index=True)[1])]
    return _undirected(n, pairs[:wanted])


def planar(n: int, seed: int = 0) -> Network:
    """Contiguity on a random map: about six neighbours each, as counties have."""
    triangles = Delaunay(np.random.default_rng(seed).random((n, 2))).simplices
    return _undirected(n, np.vstack([triangles[:, [k - 1, k]] for k in range(3)]))


def nearest(n: int, neighbours: int = 10, seed: int = 0) -> Network:
    """Each unit of a random map is reached by its nearest others."""
    points, k = np.random.default_rng(seed).random((n, 2)), min(neighbours, n - 1)
    source = KDTree(points).query(points, k + 1)[1][:, 1:].ravel()
    links = sparse.csr_array((np.ones(n * k), source, np.arange(n + 1) * k), shape=(n, n))
    return Network.from_matrix(links)


def groups(n: int, size: int = 20, seed: int = 0) -> Network:
    """Separate groups of one size, in which everyone is linked. Nothing is random."""
    member = sparse.csr_array((np.ones(n), (np.arange(n), np.arange(n) // size)))
    return Network.from_matrix(off_diagonal(sparse.csr_array(member @ member.T)))


def gravity(points: Array, sizes: Array, sources: int = 500, decay: float = 2.0) -> Network:
    """Dense, directed flows: each unit's shares from its nearest sources, by size / distance^decay.

    Distances count from half the way to a unit's nearest neighbour, and shares under 1 in 10,000
    are dropped, so that degrees vary as they do in commuting data.
    """
    n, sources = len(points), min(sources, len(points) - 1)
    distance, source = (found[:, 1:] for found in KDTree(points).query(points, sources + 1))
    pull = sizes[source] / (distance + distance[:, :1] / 2 + 1e-9) ** decay
    shares = (pull / pull.sum(axis=1, keepdims=True)).ravel()
    flows = sparse.csr_array((shares, source.ravel(), np.arange(n + 1) * sources), shape=(n, n))
    return Network.from_matrix(keep_links(flows, flows.data >= 1e-4))


def flows(n: int, seed: int = 0) -> Network:
    """Gravity flows among units of unequal size, clustered around cities."""
    rng = np.random.default_rng(seed)
    cities = rng.random((max(n // 150, 3), 2))
    points = cities[rng.integers(len(cities), size=n)] + rng.laplace(0, 0.04, (n, 2))
    return gravity(points, rng.lognormal(0, 1, n), sources=min(500, n // 3))
