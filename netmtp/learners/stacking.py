"""Weighing candidate learners by their held-out predictions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.learners.base import predict_mean
from netmtp.learners.solvers import simplex_least_squares, simplex_log_loss
from netmtp.runtime import InputError, few

_SURE = 1e-6
_STACKING_ROWS = 50_000
"""A few mixing weights gain nothing from more."""
_SOME_GAIN, _FAR_BEHIND = 2, 50
"""Likelihood-ratio statistics. The first is AIC's price for a weight. At the second, that weight
is known to within about 0.14, so a candidate that has none is not merely like the others."""


def checked_predictions(model: Any, X: Any, binary: bool) -> Array:
    """A model's predictions, which must be finite, and are held inside (0, 1) for a 0/1 target."""
    predictions = predict_mean(model, X)
    if not np.isfinite(predictions).all():
        raise ValueError("it predicted NaN or infinity")
    return as_chances(predictions) if binary else predictions


def as_chances(predictions: Array) -> Array:
    """Predictions held inside (0, 1)."""
    return np.clip(predictions, _SURE, 1 - _SURE)


def failure(error: Exception) -> str:
    """Why a learner failed, in a line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:400]}"


def require_survivor(
    names: list[str], failures: Mapping[str, str], model: str, columns: Sequence[str] = ()
) -> list[str]:
    """The candidates that did not fail; an error if there is none."""
    survivors = [name for name in names if name not in failures]
    if not survivors:
        causes = "; ".join(f"{name}: {cause}" for name, cause in failures.items()).rstrip(".")
        seen = f" Learners are given numbers only, in the columns {few(columns, 40)}."
        raise InputError(
            f"No learner could fit the {model} model. {causes}.{seen if columns else ''}"
        )
    return survivors


def _chances(predictions: Array, y: Array) -> Array:
    return np.where(y[:, None] == 1, predictions, 1 - predictions)


def _errors(predictions: Array, y: Array, at_risk: Array | None) -> Array:
    """For rates, each error is scaled by its Poisson noise at the overall rate."""
    errors = predictions - y[:, None]
    if at_risk is None:
        return np.asarray(errors)
    return np.asarray(errors * np.sqrt(at_risk / (np.average(y, weights=at_risk) or 1))[:, None])


def risks(predictions: Array, y: Array, binary: bool, at_risk: Array | None = None) -> Array:
    """Each column's mean squared error, or log loss for a binary target."""
    losses = -np.log(_chances(predictions, y)) if binary else _errors(predictions, y, at_risk) ** 2
    return np.asarray(losses.mean(axis=0))


def combine(
    predictions: Array, y: Array, binary: bool, discrete: bool, at_risk: Array | None = None
) -> Array:
    """Convex weights of least risk; if `discrete`, all weight on the best column."""
    if discrete or predictions.shape[1] == 1:
        best = np.argmin(risks(predictions, y, binary, at_risk))
        return np.asarray(np.eye(predictions.shape[1])[best])
    if binary:
        return simplex_log_loss(_chances(predictions[:_STACKING_ROWS], y[:_STACKING_ROWS]))
    return simplex_least_squares(_errors(predictions, y, at_risk))


def hopeful(predictions: Array, y: Array, binary: bool, at_risk: Array | None) -> list[int]:
    """The columns worth fitting again: the first, and any that helps the mix or comes near it."""

    def deviance(columns: list[int]) -> float:
        some = predictions[:, columns]
        mixed = some @ combine(some, y, binary, False, at_risk)
        risk = risks(mixed[:, None], y, binary, at_risk)[0]
        return float(len(y) * (2 * risk if binary else np.log(max(risk, 1e-300))))

    kept = list(range(predictions.shape[1]))
    for column in kept[:0:-1]:
        others = [each for each in kept if each != column]
        rest = deviance(others)
        if rest - deviance(kept) < _SOME_GAIN and deviance([column]) - rest > _FAR_BEHIND:
            kept = others
    return kept


def learner_table(
    names: list[str], risk: Array, weight: Array, failures: Mapping[str, str]
) -> pd.DataFrame:
    """Each candidate's risk and weight, and the cause of any failure."""
    rows = [(*row, "") for row in zip(names, risk, weight, strict=True)]
    rows += [(name, np.nan, 0.0, cause) for name, cause in failures.items()]
    return pd.DataFrame(rows, columns=["candidate", "risk", "weight", "failure"])
