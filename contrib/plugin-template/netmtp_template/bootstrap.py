"""A variance that refits. It names other data sets, and netmtp analyses each of them."""

from collections.abc import Iterator

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import netmtp
from netmtp.variances import Resample


@attrs.frozen
class Bootstrap(netmtp.RefittingVariance):
    """Draws whole groups with replacement; groups must be independent, and not linked."""

    by: str
    draws: int = 200

    def clusters(self, features: netmtp.Features) -> NDArray[np.intp]:
        groups = features.study.data.get(self.by)
        if groups is None or groups.isna().any() or groups.nunique() < 10:
            raise netmtp.InputError(
                f"The column {self.by!r} must give every unit one of ten or more groups."
            )
        return np.asarray(pd.factorize(groups, sort=True)[0])

    def resamples(
        self, features: netmtp.Features, residuals: NDArray[np.float64], rng: np.random.Generator
    ) -> Iterator[Resample]:
        group = self.clusters(features)
        count = group.max() + 1
        for _ in range(self.draws):
            copies = np.bincount(rng.integers(count, size=count), minlength=count)
            yield Resample(rows=np.repeat(np.arange(len(group)), copies[group]))
