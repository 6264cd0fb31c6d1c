"""The base class of variances that run the analysis again, as a bootstrap does."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.data import Array
from netmtp.variances.base import Covariance, Variance


@attrs.frozen(eq=False)
class Resample:
    """One other data set, in terms of the observed one.

    Attributes
    ----------
    rows
        The units to keep, by position, perhaps more than once; by default, all. Each copy of a
        unit stays in its fold, and the k-th copies of units are linked as those units are.
    residuals
        What takes the place of every unit's residual in its outcome; by default, itself.
    """

    rows: Array | None = None
    residuals: Array | None = None

    def suits(self, units: Array) -> bool:
        """Whether it is a data set of the units at these positions."""
        try:
            taken = units if self.rows is None else units[self.rows]
        except IndexError:
            return False
        whole = self.residuals is None or np.shape(self.residuals) == units.shape
        return whole and taken.ndim == 1

    def only_drops(self, units: Array) -> bool:
        """Whether it repeats no unit, and changes no outcome."""
        taken = units if self.rows is None else units[self.rows]
        return self.residuals is None and len(np.unique(taken)) == len(taken)


class RefittingVariance(Variance):
    """Names other data sets. netmtp refits every model to each, on the analysis's workers."""

    @abstractmethod
    def resamples(
        self, features: Features, residuals: Array, rng: np.random.Generator
    ) -> Iterable[Resample]:
        """The data sets, given the outcome's held-out residuals. Draw from `rng` alone."""

    def combine(self, refitted: Array, features: Features) -> Covariance:
        """The covariance, from a row of estimates for each data set; by default, the rows'."""
        clusters = self.clusters(features)
        count = min(len(refitted), np.inf if clusters is None else clusters.max() + 1)
        return Covariance(np.atleast_2d(np.cov(refitted, rowvar=False)), count - 1)

    def covariance(self, influence: Array, features: Features) -> Covariance:
        """For what has only influence values and cannot be refitted: their resampled means."""

        def means(values: Array) -> Iterator[float]:
            for each in self.resamples(features, values.copy(), np.random.default_rng(0)):
                drawn = values if each.residuals is None else each.residuals
                yield float(np.mean(drawn if each.rows is None else drawn[each.rows]))

        return self.combine(np.transpose([list(means(column)) for column in influence.T]), features)
