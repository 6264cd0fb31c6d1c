"""A splitter. Any of scikit-learn's is one; a `network` argument is optional."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd
from sklearn.cluster import KMeans


@attrs.frozen
class Blocks:
    """Compact blocks of the map as folds, from two columns of planar coordinates."""

    x: str
    y: str
    folds: int = 5
    random_state: int | None = None

    def split(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> Iterator[Any]:
        places = X[[self.x, self.y]].to_numpy(float)
        # Sorted, so that the blocks do not depend on the order of the rows.
        model = KMeans(self.folds, random_state=self.random_state).fit(np.unique(places, axis=0))
        block = model.predict(places)
        for each in range(self.folds):
            yield np.flatnonzero(block != each), np.flatnonzero(block == each)
