"""A variance. `check` refuses bad settings before anything is fitted."""

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import netmtp
from netmtp.variances import Covariance


@attrs.frozen
class Jackknife(netmtp.Variance):
    """The jackknife that leaves out one group at a time; groups must be independent."""

    by: str

    def check(self, features: netmtp.Features) -> None:
        groups = features.study.data.get(self.by)
        if groups is None or groups.isna().any() or groups.nunique() < 2:
            raise netmtp.InputError(
                f"The column {self.by!r} must give every unit one of two or more groups."
            )

    def covariance(self, influence: NDArray[np.float64], features: netmtp.Features) -> Covariance:
        grouped = pd.DataFrame(influence).groupby(features.study.data[self.by].to_numpy())
        totals, sizes = grouped.sum().to_numpy(), grouped.size().to_numpy()
        means = (influence.sum(axis=0) - totals) / (len(influence) - sizes)[:, None]
        means -= means.mean(axis=0)
        return Covariance(means.T @ means * (1 - 1 / len(sizes)), dof=len(sizes) - 1)
