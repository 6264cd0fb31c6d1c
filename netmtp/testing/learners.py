"""Checks of learners."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.base import is_classifier

from netmtp.data import Array
from netmtp.learners.base import fit_learner, predict_mean
from netmtp.learners.on_network import Sight, sees_network
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require_close


def _classifies(learner: Any) -> bool:
    return hasattr(learner, "__sklearn_tags__") and bool(is_classifier(learner))


def _fit(learner: Any, example: Example, binary: bool = False) -> tuple[Any, pd.DataFrame, Array]:
    """A model trained on a fixed half of the units, with every unit's columns and true mean."""
    data = example.data
    columns, truth = data[["A", "L1", "L2"]], (data["A"] + data["L2"]).to_numpy()
    if sees_network(learner):
        sight = Sight(example.network, data[["L1", "L2"]].reset_index(drop=True))
        columns = sight.on(columns, np.arange(len(data)))
    train = np.argsort(data.index)[::2]
    noise = np.random.default_rng(1).logistic(size=len(train))
    if binary := binary or _classifies(learner):
        target, truth = 1.0 * (truth[train] + noise > 0), expit(truth)
    else:
        target = truth[train] + noise / 2
    return fit_learner(learner, columns.iloc[train], target, binary, 0), columns, truth


def _use(learner: Any, example: Example) -> Array:
    model, columns, _ = _fit(learner, example)
    return predict_mean(model, columns)


def _require_mean(learner: Any, binary: bool, rule: str) -> None:
    model, columns, truth = _fit(learner, Example.draw(600), binary)
    error = predict_mean(model, columns) - truth
    require_close(error.mean(), 0, rule, 0.25 * truth.std())
    require_close(error.std(), 0, rule, 1.1 * truth.std())


def predicts_the_mean(learner: Any) -> None:
    """Predictions are centred on the conditional mean, and no worse than a constant."""
    _require_mean(learner, False, "A learner must predict the target's conditional mean.")


def predicts_chances(learner: Any) -> None:
    """For a 0/1 target, the same holds for the chance of a 1: labels will not do."""
    _require_mean(learner, True, "For a 0/1 target, a learner must predict the chance of a 1.")


def predicts_rows_separately(learner: Any) -> None:
    """A row's prediction does not depend on the rows that come with it."""
    model, columns, _ = _fit(learner, Example.draw(200))
    high = columns["A"].to_numpy() > 1
    rule = "A row's prediction must not depend on the other rows, or a shift would go unseen."
    together = predict_mean(model, columns)
    require_close(predict_mean(model, columns[high]), together[high], rule, 1e-5)


def finds_units_by_position(learner: Any) -> None:
    """A learner that sees the network looks each row up in it, by ``X.index``."""
    if sees_network(learner):
        example, rows = Example.draw(200), np.random.default_rng(1).permutation(200)
        rule = "Row k of X is the unit at position X.index[k] of the network and the covariates."
        require_close(_use(learner, example.take(rows)), _use(learner, example)[rows], rule, 0.02)


_COMMON = Common(_use)
CHECKS = [
    _COMMON.gives_finite_numbers,
    _COMMON.is_repeatable,
    _COMMON.survives_pickling,
    predicts_the_mean,
    predicts_chances,
    predicts_rows_separately,
    finds_units_by_position,
]
