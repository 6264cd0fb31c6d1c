"""Weighing candidate learners by their held-out predictions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.learners.base import predict_mean
from netmtp.learners.losses import Loss
from netmtp.runtime import InputError, few

_SOME_GAIN, _FAR_BEHIND = 2, 50
"""Likelihood-ratio statistics. The first is AIC's price for a weight. At the second, that weight
is known to within about 0.14, so a candidate that has none is not merely like the others."""


def checked_predictions(model: Any, X: Any, loss: Loss) -> Array:
    """A model's predictions, which must be finite, and are held inside (0, 1) for a 0/1 target."""
    predictions = predict_mean(model, X)
    if not np.isfinite(predictions).all():
        raise ValueError("it predicted NaN or infinity")
    return loss.held(predictions)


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


def hopeful(predictions: Array, y: Array, loss: Loss) -> list[int]:
    """The columns worth fitting again: the first, and any that helps the mix or comes near it."""

    def deviance(columns: list[int]) -> float:
        some = predictions[:, columns]
        mixed = some @ loss.weights(some, y)
        return len(y) * loss.deviance(float(loss.risks(mixed[:, None], y)[0]))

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
