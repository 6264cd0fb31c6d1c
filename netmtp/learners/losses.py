"""The losses by which predictions are judged, and candidate learners weighed."""

from typing import ClassVar, Self

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.learners.solvers import simplex_least_squares, simplex_log_loss

_SURE = 1e-6
_STACKING_ROWS = 50_000
"""A few mixing weights gain nothing from more."""


@attrs.frozen(eq=False)
class Loss:
    """Squared error. Predictions come in a column for each candidate."""

    binary: ClassVar[bool] = False

    at_risk: Array | None = None

    def among(self, rows: Array) -> Self:
        """The loss of some of the rows."""
        return self

    def held(self, predictions: Array) -> Array:
        """Predictions held where the loss is finite."""
        return predictions

    def _errors(self, predictions: Array, y: Array) -> Array:
        return np.asarray(predictions - y[:, None])

    def risks(self, predictions: Array, y: Array) -> Array:
        """Each column's mean loss."""
        return np.asarray((self._errors(predictions, y) ** 2).mean(axis=0))

    def deviance(self, risk: float) -> float:
        """Twice the negative log-likelihood of a row, at some risk."""
        return float(np.log(max(risk, 1e-300)))

    def _mix(self, predictions: Array, y: Array) -> Array:
        return simplex_least_squares(self._errors(predictions, y))

    def weights(self, predictions: Array, y: Array, discrete: bool = False) -> Array:
        """Convex weights of least risk; if `discrete`, all weight on the best column."""
        if discrete or predictions.shape[1] == 1:
            return np.asarray(np.eye(predictions.shape[1])[np.argmin(self.risks(predictions, y))])
        return self._mix(predictions, y)


@attrs.frozen(eq=False)
class _RateLoss(Loss):
    """For rates: each error is scaled by its Poisson noise at the overall rate."""

    at_risk: Array

    def among(self, rows: Array) -> Self:
        return type(self)(self.at_risk[rows])

    def _errors(self, predictions: Array, y: Array) -> Array:
        scale = np.sqrt(self.at_risk / (np.average(y, weights=self.at_risk) or 1))
        return np.asarray((predictions - y[:, None]) * scale[:, None])


class _LogLoss(Loss):
    binary: ClassVar[bool] = True

    def held(self, predictions: Array) -> Array:
        return np.clip(predictions, _SURE, 1 - _SURE)

    def risks(self, predictions: Array, y: Array) -> Array:
        return np.asarray(-np.log(_chances(predictions, y)).mean(axis=0))

    def deviance(self, risk: float) -> float:
        return 2 * risk

    def _mix(self, predictions: Array, y: Array) -> Array:
        return simplex_log_loss(_chances(predictions[:_STACKING_ROWS], y[:_STACKING_ROWS]))


def loss_for(binary: bool, at_risk: Array | None = None) -> Loss:
    """Log loss for a 0/1 target; and otherwise squared error, of a rate if some are `at_risk`."""
    return _RateLoss(at_risk) if at_risk is not None else _LogLoss() if binary else Loss()


def _chances(predictions: Array, y: Array) -> Array:
    return np.where(y[:, None] == 1, predictions, 1 - predictions)
