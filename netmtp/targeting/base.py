"""The base class of targeting rules, and the values that they take and give."""

from abc import ABC, abstractmethod
from typing import ClassVar

import attrs
import numpy as np

from netmtp.data.arrays import Array


@attrs.frozen(eq=False)
class Nuisances:
    """The cross-fitted nuisances, one value for each unit.

    Attributes
    ----------
    outcome
        Y; a placeholder where it is missing.
    known
        Whether the outcome is observed.
    fitted, fitted_shifted
        m at the observed exposures, and at the shifted ones (m^d).
    weight_natural, weight_shifted
        H at the same two places, divided by the chance that the outcome is observed.
    importance
        The unit's weight in the average that is wanted, with mean 1; usually all 1.
    binary
        Whether the outcome is 0 or 1.
    """

    outcome: Array
    known: Array
    fitted: Array
    fitted_shifted: Array
    weight_natural: Array
    weight_shifted: Array
    importance: Array
    binary: bool

    @property
    def weight(self) -> Array:
        """The weight on each unit's residual: `weight_natural`, or 0 if the outcome is missing."""
        return np.asarray(self.weight_natural * self.known)

    def average(self, values: Array) -> float:
        """The mean over units, by their importance."""
        return float(np.mean(self.importance * values))

    def influence(self, fitted: Array, fitted_shifted: Array) -> Array:
        """φ = H(Y − m) + m^d, for an outcome model's predictions."""
        return np.asarray(self.weight * (self.outcome - fitted) + fitted_shifted)


@attrs.frozen(eq=False)
class Targeted:
    """An estimate of the mean under the policy, and the outcome model behind it.

    Its influence values are φ for `fitted` and `fitted_shifted`.
    """

    estimate: float
    fitted: Array
    fitted_shifted: Array
    converged: bool = True


class Targeting(ABC):
    """Turns nuisances into an estimate of the mean under the policy.

    The effect is the difference between two calls: for the policy, and for leaving things alone.
    """

    has_interval: ClassVar[bool] = True
    """False if φ does not describe the estimator's error, so that no interval is given."""
    caveat: ClassVar[str | None] = None
    """A warning for every result that uses this rule."""

    @abstractmethod
    def target(self, nuisances: Nuisances) -> Targeted:
        """Estimate the mean."""
