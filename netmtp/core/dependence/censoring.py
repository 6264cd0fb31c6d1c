"""A random walk that is seen only at some units: the censored chain, by simulation.

Its exact matrix, P_kk + P_ko (I − P_oo)⁻¹ P_ok, is dense. A fixed number of walkers from each unit
keeps the cost linear, however many units one source reaches.
"""

import numpy as np
from scipy import sparse

from netmtp.data import Array, Sparse, divide, off_diagonal, scale_rows

_ENOUGH = 8
"""A unit with so many kept neighbours has its surroundings already."""
_ALL_WALKERS, _WALKERS = 500_000, (8, 256)
"""In all, and from a unit that has no kept neighbour. A larger map needs fewer from each."""
_LONGEST = 200
"""A walker that has met no kept unit after so many steps is dropped."""


def censored(step: Sparse, keep: Array, order: Array) -> Sparse:
    """For each kept unit, the chance that each other is the first kept unit that its walk meets.

    From a unit that is left out, the walk follows links either way, and so joins the units that
    one source reaches. The draws follow `order`, and so do not depend on the table's.
    """
    direct = sparse.csr_array(step[keep][:, keep])
    lost = (step @ ~keep)[keep] * (np.diff(direct.indptr) < _ENOUGH)
    if not lost.any():
        return direct
    # From here on, units are numbered by their place in `order`.
    position, kept = (np.cumsum(keep) - 1)[order], keep[order]
    ranked, lost = sparse.csr_array(step[order][:, order]), kept * lost[position]
    counts = np.ceil(lost * np.clip(_ALL_WALKERS // lost.sum(), *_WALKERS) - 1e-6).astype(int)
    starts = np.repeat(np.arange(len(order)), counts)
    turn = np.arange(len(starts)) - np.repeat(np.cumsum(counts) - counts, counts)
    rng = np.random.default_rng(0)
    leaving = _Moves(ranked @ sparse.diags_array(1.0 * ~kept))
    ends = leaving.of(starts, (turn + rng.random(len(starts))) / counts[starts])
    onward, walking = _Moves(ranked + ranked.T), np.arange(len(starts))
    for _ in range(_LONGEST):
        ends[walking] = onward.of(ends[walking], rng.random(len(walking)))
        if not len(walking := walking[~kept[ends[walking]]]):
            break
    starts, ends = starts[kept[ends]], ends[kept[ends]]
    chances = lost[starts] / counts[starts]
    further = sparse.csr_array((chances, (position[starts], position[ends])), direct.shape)
    return off_diagonal(sparse.csr_array(direct + further))


class _Moves:
    """Takes walkers one step, along links chosen by their weights."""

    def __init__(self, links: Sparse) -> None:
        links = sparse.csr_array(links)
        links.eliminate_zeros()
        links.sort_indices()
        self.links = scale_rows(links, divide(1.0, links.sum(axis=1)))
        self.totals = np.r_[0, np.cumsum(self.links.data)]

    def of(self, units: Array, draws: Array) -> Array:
        """Where walkers at these units go, given a uniform draw for each."""
        first, after = self.links.indptr[units], self.links.indptr[units + 1]
        chosen = np.searchsorted(self.totals, self.totals[first] + draws, "right") - 1
        return np.asarray(self.links.indices[np.clip(chosen, first, after - 1)])
