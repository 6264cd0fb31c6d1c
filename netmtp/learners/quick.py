"""Boosted trees from LightGBM."""

from functools import cache, partial
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin

from netmtp.data import Array
from netmtp.learners.base import LARGE_FIT
from netmtp.learners.lookup import MOST_LEAVES, Lookup
from netmtp.learners.trees import Boost, Trees, boosting, least_leaf
from netmtp.runtime.accounts import Account

_TREES = 80
_LEAVES = ((30_000, 16), (150_000, 24), (np.inf, MOST_LEAVES))
"""Below each number of rows, the leaves of a tree."""
_FEW_BINS = 127
"""For each column of a small fit, where trying more cuts would take most of the time."""
_SETTINGS = {
    "min_data_in_leaf": 20,
    "lambda_l2": 1.0,
    "bin_construct_sample_cnt": 10_000,
    "min_data_in_bin": 1,
    "feature_pre_filter": False,
    "use_missing": False,
    "enable_bundle": False,
    "deterministic": True,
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
    """The default library's boosted trees, from LightGBM.

    Under 5,000 rows they are as many and as deep as `Boost`'s. From there on it grows 80 trees of
    16 to 32 leaves. Where LightGBM cannot be loaded, as on a Mac without OpenMP, it is `Boost`.
    """

    account = Account("boosted trees")
    thread_safe = takes_arrays = True
    thread_rows = 500  # LightGBM lets go of Python's lock, so threads help even small fits.

    def __init__(self, random_state: int | None = None) -> None:
        self.random_state = random_state

    def build(self, binary: bool, n_rows: int) -> Any:
        if not _lightgbm():
            return Boost().build(binary, n_rows)
        return _LightGBM("binary" if binary else "regression")

    def build_for_rates(self, n_rows: int) -> Any:
        return _LightGBM("poisson") if _lightgbm() else Boost().build_for_rates(n_rows)


@cache
def _lightgbm() -> Any:
    try:
        import lightgbm
    except (ImportError, OSError):
        return None
    return lightgbm


class _LightGBM(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A large fit keeps arrays alone, so it is small and quick to predict from."""

    def __init__(self, loss: str, random_state: int | None = None) -> None:
        self.loss = loss
        self.random_state = random_state

    def fit(self, X: Array, y: Array, sample_weight: Array | None = None) -> Self:
        trees, shape = _shape(self.loss, len(y))
        seed = (self.random_state or 0) % 2**31
        settings = {**_SETTINGS, **shape, "objective": self.loss, "seed": seed}
        data = _lightgbm().Dataset(X, y, weight=sample_weight, params=settings)
        booster = _lightgbm().Booster(settings, data)
        for _ in range(trees):
            booster.update()
        if len(y) < LARGE_FIT:  # A `Lookup` would take longer to make than it saves.
            booster.free_dataset()
            self.trees_: Any = partial(booster.predict, raw_score=True, num_threads=1)
        else:
            self.trees_ = Lookup.of(booster.model_to_string())
        return self

    def predict(self, X: Array) -> Array:
        return np.asarray(_LOSSES[self.loss][1](self.trees_(X)))


def _shape(loss: str, n_rows: int) -> tuple[int, dict[str, float]]:
    """The number of trees, and the settings that follow the number of rows."""
    if n_rows >= LARGE_FIT:
        leaves = next(leaves for rows, leaves in _LEAVES if n_rows < rows)
        return _TREES, {
            "num_leaves": leaves,
            "learning_rate": _LOSSES[loss][0],
            "force_row_wise": True,
        }
    trees, depth, rate = boosting(n_rows, loss == "binary")
    shape = {
        "max_depth": depth,
        "num_leaves": 2**depth,
        "learning_rate": rate,
        "force_col_wise": True,
    }
    return trees, shape | {"min_data_in_leaf": least_leaf(n_rows), "max_bin": _FEW_BINS}
