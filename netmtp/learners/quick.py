"""Boosted trees for large studies, from LightGBM."""

from functools import cache
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin

from netmtp.data import Array
from netmtp.learners.base import LARGE_FIT
from netmtp.learners.lookup import MOST_LEAVES, Lookup
from netmtp.learners.trees import Boost, Trees

_TREES = 80
_LEAVES = ((30_000, 16), (150_000, 24), (np.inf, MOST_LEAVES))
"""Below each number of rows, the leaves of a tree."""
_SETTINGS = {
    "min_data_in_leaf": 20,
    "lambda_l2": 1.0,
    "bin_construct_sample_cnt": 30_000,
    "min_data_in_bin": 1,
    "feature_pre_filter": False,
    "use_missing": False,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbose": -1,
}
_LOSSES: dict[str, tuple[float, Any]] = {
    "regression": (0.22, np.asarray),
    "binary": (0.14, expit),
    "poisson": (0.24, np.exp),
}
"""The learning rate, and the way from a score to a mean. LightGBM halves a Poisson step."""


class QuickBoost(Trees):
    """The default library's boosted trees: `Boost` in a small study, and LightGBM in a large one.

    From 5,000 rows it grows 80 trees of 16 to 32 leaves. Where LightGBM cannot be loaded, as on
    a Mac without OpenMP, it is `Boost` at every size.
    """

    thread_safe = True

    def __init__(self, random_state: int | None = None) -> None:
        self.random_state = random_state

    def build(self, binary: bool, n_rows: int) -> Any:
        if n_rows < LARGE_FIT or not _lightgbm():
            return Boost().build(binary, n_rows)
        return _LightGBM("binary" if binary else "regression")

    def build_for_rates(self, n_rows: int) -> Any:
        if n_rows < LARGE_FIT or not _lightgbm():
            return Boost().build_for_rates(n_rows)
        return _LightGBM("poisson")


@cache
def _lightgbm() -> Any:
    try:
        import lightgbm
    except (ImportError, OSError):
        return None
    return lightgbm


class _LightGBM(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """It keeps arrays alone, so a fitted model is small and any thread can read it."""

    def __init__(self, loss: str, random_state: int | None = None) -> None:
        self.loss = loss
        self.random_state = random_state

    def fit(self, X: Array, y: Array, sample_weight: Array | None = None) -> Self:
        settings = {**_SETTINGS, "objective": self.loss, "learning_rate": _LOSSES[self.loss][0]}
        settings["num_leaves"] = next(leaves for rows, leaves in _LEAVES if len(y) < rows)
        settings["seed"] = (self.random_state or 0) % 2**31
        data = _lightgbm().Dataset(X, y, weight=sample_weight)
        booster = _lightgbm().train(settings, data, _TREES, keep_training_booster=True)
        self.trees_ = Lookup.of(booster.model_to_string())
        return self

    def predict(self, X: Array) -> Array:
        return np.asarray(_LOSSES[self.loss][1](self.trees_(X)))
