"""Finding out which columns of the table a component reads."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array


def columns_read(
    compute: Callable[[pd.DataFrame], Array], data: pd.DataFrame, given: Collection[str]
) -> list[str]:
    """The columns, other than the `given` ones, without which `compute` fails or differs."""

    def needs(names: list[str]) -> list[str]:
        try:
            with np.errstate(all="ignore"):
                if np.array_equal(compute(data.drop(columns=names)), usual, equal_nan=True):
                    return []
        except Exception:  # Whatever a missing column makes a component raise.
            pass
        half = len(names) // 2
        return needs(names[:half]) + needs(names[half:]) if half else names

    others = [name for name in dict.fromkeys(data.columns) if name not in given]
    if not others:
        return []
    with np.errstate(all="ignore"):
        usual = compute(data)
    return needs(others)
