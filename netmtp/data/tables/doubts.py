"""Signs that a table does not hold what it seems to."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.codes import code_warnings
from netmtp.data.tables.rows import period_warnings, total_warnings


def doubts(
    table: pd.DataFrame,
    measures: Mapping[str, Array],
    links: Sequence[tuple[Array, Array]],
    rows: Array | None = None,
) -> Iterator[str]:
    """Codes among numbers, totals among units, and a panel that was not named as one.

    `links` has each network's degrees and weights. For a panel, `rows` has one row of each unit,
    in the networks' order, and a measure that never changes is given for those rows alone.
    """
    unlinked = np.ones(len(table) if rows is None else len(rows), dtype=bool)
    for name, values in measures.items():
        yield from code_warnings(f"Column {name!r}", values)
    for degree, weights in links:
        unlinked &= degree == 0
        if (weights != 1).any():
            yield from code_warnings("The network's weight", weights, "links")
    if rows is None:
        yield from total_warnings(table, measures, unlinked)
        yield from period_warnings(table)
    else:
        once = {name: v[rows] if len(v) == len(table) else v for name, v in measures.items()}
        yield from total_warnings(table.iloc[rows], once, unlinked)
