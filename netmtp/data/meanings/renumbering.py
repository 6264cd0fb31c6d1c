"""Units whose ids change between periods, as counties' codes do."""

from collections.abc import Iterator

import numpy as np

from netmtp.data.arrays import Array
from netmtp.data.panels.grid import Grid
from netmtp.data.tables.ids import plain_ids
from netmtp.runtime import few
from netmtp.runtime.ranks import serious

_UNLIKELY = 0.05


def renumbering_signs(grid: Grid, linked: Array | None) -> Iterator[str]:
    """A warning if units leave for good just as strangers arrive.

    Units may well come and go. It is suspect if the network knows only one side; or if, the only
    time that any come or go, as many come as go.
    """
    seen, periods = grid.seen, len(grid.seen)
    arrives, departs = seen.argmax(axis=0), periods - seen[::-1].argmax(axis=0)
    changes = np.union1d(arrives[arrives > 0], departs[departs < periods])
    old, new = np.zeros((2, len(grid.ids)), dtype=bool)
    for period in np.intersect1d(arrives, departs):
        gone, come = departs == period, arrives == period
        once = len(changes) == 1 and periods > 2 and gone.sum() == come.sum()
        respelt = (
            plain_ids(grid.ids[gone]).str.casefold().isin(plain_ids(grid.ids[come]).str.casefold())
        )
        if once or respelt.any() or any(_are_strangers(side, linked) for side in (gone, come)):
            old, new = old | gone, new | come
    if old.any():
        (first, *_), (other, *_) = (sorted(map(str, grid.ids[side])) for side in (old, new))
        yield serious(
            "Ids that change",
            f"{old.sum()} units leave for good ({few(grid.ids[old])}) just as {new.sum()} others "
            f"enter ({few(grid.ids[new])}), first in {grid.name(arrives[new].min())}. They may be "
            "the same units with new ids, but were analysed as different ones. If so, give the old "
            f"and new ids, as in new_ids={{{first!r}: {other!r}}} (--new-id). If not, pass "
            "new_ids={}.",
        )


def _are_strangers(side: Array, linked: Array | None) -> bool:
    """Whether none of some units has a link, and chance does not explain it."""
    if linked is None or linked[side].any():
        return False
    return bool(np.mean(~linked[~side]) ** side.sum() < _UNLIKELY)
