"""Riesz regression: the weights that best reproduce what the policy does to any function."""

from collections.abc import Callable

import attrs
import numpy as np

from netmtp.data.arrays import Array
from netmtp.ratios.base import DensityRatio
from netmtp.ratios.classifier import Residual
from netmtp.ratios.problem import Pair, RatioProblem


@attrs.frozen
class Riesz(DensityRatio):
    """Riesz regression: minimises mean(H² − 2H^d) over smooth functions of the residuals.

    Attributes
    ----------
    penalty
        The ridge penalty, in units of observations.
    """

    penalty: float = attrs.field(default=2.0, validator=attrs.validators.gt(0))

    def columns(self, problem: RatioProblem) -> Pair:
        # H is linear in the columns here, so one of them has a normal ratio's curvature.
        normal = Residual(basis="normal").weights(problem)
        spread = normal.observed.std() or 1.0
        observed, shifted = problem.smooth_basis
        return (
            np.column_stack([observed, (normal.observed - 1) / spread]),
            np.column_stack([shifted, (normal.shifted - 1) / spread]),
        )

    def fit(self, observed: Array, shifted: Array, seed: int) -> Callable[[Array], Array]:
        centre = observed.mean(axis=0)
        gram = (observed - centre).T @ (observed - centre) + self.penalty * np.eye(len(centre))
        slopes = np.linalg.solve(gram, (shifted - observed).sum(axis=0))
        return lambda columns: np.maximum(1 + (columns - centre) @ slopes, 0)
