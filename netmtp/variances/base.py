"""The base class of variance estimators."""

from abc import ABC, abstractmethod

import attrs

from netmtp.core import Features
from netmtp.data import Array


@attrs.frozen(eq=False)
class Covariance:
    """The covariance of several estimates.

    Attributes
    ----------
    matrix
        It already holds the factor 1/n²: its diagonal is the squared standard errors.
    dof
        The degrees of freedom of the t quantile, for all estimates or for each.
    reach
        How many steps through the network dependence was allowed for, for all estimates or for
        each; None if that does not describe the method.
    warnings
        Reasons to distrust it, each saying what to do.
    notices
        What it decided by itself, each saying how to decide otherwise.
    """

    matrix: Array
    dof: Array | float = float("inf")
    reach: Array | int | None = None
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


class Variance(ABC):
    """Turns units' influence values into the covariance of their means."""

    def check(self, features: Features) -> None:  # noqa: B027
        """Raise `InputError`, before anything is fitted, if this variance cannot be used here."""

    def clusters(self, features: Features) -> Array | None:
        """Each unit's cluster, counted from 0, if it has such. Folds then keep each one whole."""
        return None

    @abstractmethod
    def covariance(self, influence: Array, features: Features) -> Covariance:
        """The covariance of the column means of `influence`, which has a row for each unit.

        Each column has mean 0. Its variance must not depend on the other columns.
        """

    def covariance_given(
        self, influence: Array, features: Features, residuals: Array
    ) -> Covariance:
        """The same, knowing the outcome model's held-out residuals (0 where Y is missing).

        This is what an analysis calls. Override it only to make use of them.
        """
        return self.covariance(influence, features)
