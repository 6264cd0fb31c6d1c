"""Riesz regression: the weights that best reproduce what the policy does to any function."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.ratios.base import DensityRatio
from netmtp.ratios.classifier import Residual
from netmtp.ratios.problem import Pair, RatioProblem
from netmtp.runtime.accounts import Account

_PENALTIES = np.logspace(0.5, 3, 6)
_INNER_FOLDS = 4


@attrs.frozen
class Riesz(DensityRatio):
    """Riesz regression: minimises mean(H² − 2H^d) over smooth functions of the residuals.

    Attributes
    ----------
    penalty
        The ridge penalty, in units of observations; by default that of least held-out loss.
    """

    account: ClassVar[Account] = Account("Riesz", "Riesz regression")

    penalty: float | None = attrs.field(
        default=None, validator=attrs.validators.optional(attrs.validators.gt(0))
    )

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
        penalty = self.penalty or _best_penalty(observed, shifted)
        ratios = _ridge(observed, shifted, np.array([penalty]))
        return lambda columns: ratios(columns)[:, 0]


def _ridge(observed: Array, shifted: Array, penalties: Array) -> Callable[[Array], Array]:
    """The fitted H, with a column for each penalty."""
    centre = observed.mean(axis=0)
    values, vectors = np.linalg.eigh((observed - centre).T @ (observed - centre))
    moments = vectors.T @ (shifted - observed).sum(axis=0)
    slopes = vectors @ (moments[:, None] / (values[:, None] + penalties))
    return lambda columns: np.maximum(1 + (columns - centre) @ slopes, 0)


def _best_penalty(observed: Array, shifted: Array) -> float:
    losses = np.zeros(len(_PENALTIES))
    for fold in range(_INNER_FOLDS):
        test = np.arange(len(observed)) % _INNER_FOLDS == fold
        ratios = _ridge(observed[~test], shifted[~test], _PENALTIES)
        # The loss falls without limit as H^d grows where nothing was observed: cap that gain.
        here, there = ratios(observed[test]), ratios(shifted[test])
        losses += (here**2 - 2 * np.minimum(there, here.max(axis=0))).sum(axis=0)
    return float(_PENALTIES[np.argmin(losses)])
