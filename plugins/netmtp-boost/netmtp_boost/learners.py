"""Boosted trees as learners of continuous and binary targets."""

from typing import Any, Self

import numpy as np

import netmtp
from netmtp.learners import Forest, Linear, SuperLearner

_MOST_TREES = 100_000
_LIBRARY = ((50, 2), (200, 2), (50, 4), (200, 4))
"""The trees and depth of each boosted candidate."""


class _Boosted(netmtp.Learner):
    """Boosted trees on one thread, since netmtp runs the folds side by side.

    They get standardised numbers without names: the libraries work in single precision, have
    absolute thresholds, and refuse names such as ``region[north]``.
    """

    def __init__(
        self,
        trees: int = 100,
        depth: int = 3,
        learning_rate: float = 0.1,
        leaf: int = 10,
        options: dict[str, Any] | None = None,
        random_state: int | None = None,
    ) -> None:
        self.trees = trees
        self.depth = depth
        self.learning_rate = learning_rate
        self.leaf = leaf
        self.options = options
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        if not (isinstance(self.trees, int | np.integer) and 1 <= self.trees <= _MOST_TREES):
            raise netmtp.InputError(
                f"trees must be a whole number from 1 to {_MOST_TREES:,}, not {self.trees!r}."
            )
        X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
        self.centre_, self.spread_ = X.mean(axis=0), np.where(np.ptp(X, axis=0), X.std(axis=0), 1)
        self.target_ = (0.0, 1.0) if np.isin(y, (0, 1)).all() else (y.mean(), y.std() or 1.0)
        return super().fit(self._standardised(X), (y - self.target_[0]) / self.target_[1])

    def predict(self, X: Any) -> Any:
        return self.target_[0] + self.target_[1] * super().predict(self._standardised(X))

    def _standardised(self, X: Any) -> Any:
        return ((np.asarray(X, dtype=float) - self.centre_) / self.spread_).astype(np.float32)

    def _settings(self, **particular: Any) -> dict[str, Any]:
        shared = {
            "n_estimators": self.trees,
            "max_depth": self.depth,
            "learning_rate": self.learning_rate,
            "reg_lambda": 1.0,
            "n_jobs": 1,
        }
        return shared | particular | (self.options or {})


class LightGBM(_Boosted):
    """LightGBM's boosted trees.

    Parameters
    ----------
    trees, depth, learning_rate, leaf
        The number of trees, their depth, their shrinkage, and the fewest rows in a leaf.
    options
        Any other arguments of ``LGBMRegressor`` or ``LGBMClassifier``.
    """

    def build(self, binary: bool, n_rows: int) -> Any:
        import lightgbm

        settings = self._settings(
            num_leaves=2 ** min(self.depth, 10),
            min_child_samples=self.leaf,
            deterministic=True,
            force_col_wise=True,
            verbose=-1,
        )
        return (lightgbm.LGBMClassifier if binary else lightgbm.LGBMRegressor)(**settings)


class XGBoost(_Boosted):
    """XGBoost's boosted trees.

    Parameters
    ----------
    trees, depth, learning_rate, leaf
        The number of trees, their depth, their shrinkage, and the fewest rows in a leaf (more
        for a rare binary target, because XGBoost counts curvature rather than rows).
    options
        Any other arguments of ``XGBRegressor`` or ``XGBClassifier``.
    """

    def build(self, binary: bool, n_rows: int) -> Any:
        import xgboost

        settings = self._settings(min_child_weight=self.leaf / 4 if binary else self.leaf)
        return (xgboost.XGBClassifier if binary else xgboost.XGBRegressor)(**settings)


def boosted_library(engine: str = "lightgbm", discrete: bool = True) -> SuperLearner:
    """The paper's kind of library: the best of a GLM, a random forest and four boosted models.

    Parameters
    ----------
    engine
        "lightgbm" or "xgboost".
    discrete
        False mixes the candidates rather than choosing one.
    """
    engines = {"lightgbm": LightGBM, "xgboost": XGBoost}
    if engine not in engines:
        raise netmtp.InputError(f"engine must be 'lightgbm' or 'xgboost', not {engine!r}.")
    boosted = {
        f"{engine}, {trees} trees of depth {depth}": engines[engine](trees, depth)
        for trees, depth in _LIBRARY
    }
    return SuperLearner({"GLM": Linear(), **boosted, "forest": Forest()}, discrete=discrete)
