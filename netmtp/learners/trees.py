"""Boosted trees and random forests, from scikit-learn."""

from typing import Any, Self

import numpy as np
from sklearn import ensemble

from netmtp.data import Array, centre_and_spread
from netmtp.learners.base import Learner, is_binary
from netmtp.runtime import require_count
from netmtp.runtime.accounts import Account

_BOOSTING = ((200, 30, 2, 0.25), (5000, 40, 3, 0.25), (np.inf, 150, 5, 0.15))
"""Below each number of rows: the trees, their depth, and the learning rate."""
_BINS = 255


class Trees(Learner):
    """Trees on standardised single-precision numbers, so that units of measure break no ties."""

    def fit(self, X: Any, y: Any) -> Self:
        X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
        self.columns_ = centre_and_spread(X)
        self.edges_: list[Array] | None = None
        self.target_ = (0.0, 1.0) if is_binary(y) else (y.mean(), y.std() or 1.0)
        target = ((y - self.target_[0]) / self.target_[1]).astype(np.float32)
        return super().fit(self._standardised(X), target)

    def fit_rates(self, X: Any, y: Array, at_risk: Array) -> Self:
        X = np.asarray(X, dtype=float)
        self.columns_, self.edges_ = centre_and_spread(X), None
        # scikit-learn bins weighted rows very slowly, but leaves alone what is binned already.
        self.edges_ = [_edges(column) for column in self._standardised(X).T]
        self.target_ = 0.0, np.average(y, weights=at_risk) or 1.0
        return super().fit_rates(self._standardised(X), y / self.target_[1], at_risk)

    def predict(self, X: Any) -> Array:
        predicted = super().predict(self._standardised(np.asarray(X, dtype=float)))
        return np.asarray(self.target_[0] + self.target_[1] * predicted)

    def _standardised(self, X: Array) -> Array:
        values = np.asarray((X - self.columns_[0]) / self.columns_[1], dtype=np.float32)
        for k, edges in enumerate(self.edges_ or ()):
            values[:, k] = np.searchsorted(edges, values[:, k])
        return values


def _edges(values: Array) -> Array:
    """Cuts half-way between values, for bins of about equal counts."""
    distinct = np.unique(values)
    if len(distinct) > _BINS:
        distinct = np.unique(np.quantile(values, np.linspace(0, 1, _BINS), method="nearest"))
    return np.asarray((distinct[1:] + distinct[:-1]) / 2)


def boosting(n_rows: int, binary: bool) -> tuple[int, int, float]:
    """The number of trees, their depth, and the learning rate."""
    trees, depth, rate = next(row[1:] for row in _BOOSTING if n_rows < row[0])
    return trees, depth, rate / 2 if binary else rate


def least_leaf(n_rows: int) -> int:
    """The fewest rows in a boosted tree's leaf."""
    return min(max(n_rows // 60, 3), 20)


class Boost(Trees):
    """Gradient-boosted trees. Settings left at None follow the number of rows.

    Parameters
    ----------
    trees, depth
        The number of trees, and the greatest depth of each.
    learning_rate
        The factor by which each tree's contribution is shrunk.
    random_state
        The seed. An analysis sets it when it is left at None.
    """

    account = Account("boosted trees")

    def __init__(
        self,
        trees: int | None = None,
        depth: int | None = None,
        learning_rate: float | None = None,
        random_state: int | None = None,
    ) -> None:
        self.trees = trees
        self.depth = depth
        self.learning_rate = learning_rate
        self.random_state = random_state

    def build(self, binary: bool, n_rows: int) -> Any:
        require_count("trees", self.trees or 1)
        require_count("depth", self.depth or 1)
        trees, depth, rate = boosting(n_rows, binary)
        model = (
            ensemble.HistGradientBoostingClassifier
            if binary
            else ensemble.HistGradientBoostingRegressor
        )
        return model(
            max_iter=self.trees or trees,
            max_depth=self.depth or depth,
            learning_rate=self.learning_rate or rate,
            min_samples_leaf=least_leaf(n_rows),
            l2_regularization=1.0,
            early_stopping=False,
        )

    def build_for_rates(self, n_rows: int) -> Any:
        rate = self.build(True, n_rows).learning_rate
        return self.build(False, n_rows).set_params(loss="poisson", learning_rate=rate)


class Forest(Trees):
    """A random forest.

    Parameters
    ----------
    trees
        The number of trees.
    leaf
        The fewest rows that a leaf may hold.
    random_state
        The seed. An analysis sets it when it is left at None.
    """

    account = Account("random forest", "a random forest")

    def __init__(self, trees: int = 100, leaf: int = 5, random_state: int | None = None) -> None:
        self.trees = trees
        self.leaf = leaf
        self.random_state = random_state

    def build(self, binary: bool, n_rows: int) -> Any:
        require_count("trees", self.trees)
        model = ensemble.RandomForestClassifier if binary else ensemble.RandomForestRegressor
        return model(
            self.trees,
            min_samples_leaf=self.leaf,
            max_features=0.5,
            max_samples=min(n_rows, 50_000),
        )
