"""Riesz regression by gradient boosting."""

from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

import netmtp
from netmtp.ratios import RatioProblem, Residual

Array: TypeAlias = NDArray[np.float64]

_EVIDENCE = 1.5
_LEAST_WEIGHT = 0.05
_PATIENCE = 20
_HELD_OUT = 4
"""One unit in this many is held out to decide when to stop."""
_COUNT = [attrs.validators.instance_of(int), attrs.validators.ge(1), attrs.validators.le(100_000)]


@attrs.frozen(kw_only=True)
class BoostedRiesz(netmtp.DensityRatio):
    """Riesz regression by boosted trees, which minimise mean(H² − 2H^d).

    Attributes
    ----------
    trees
        The most trees. Boosting stops once the log loss on held-out units no longer falls.
    depth, learning_rate, leaf
        The trees' depth, their shrinkage, and the fewest rows in a leaf.
    smooth_start
        Start from a log-linear ratio, leaving to the trees what it misses. False starts from 1.
    """

    trees: int = attrs.field(default=300, validator=_COUNT)
    depth: int = attrs.field(default=2, validator=_COUNT)
    learning_rate: float = attrs.field(default=0.2, validator=attrs.validators.gt(0))
    leaf: int = attrs.field(default=40, validator=_COUNT)
    smooth_start: bool = attrs.field(default=True, converter=attrs.converters.to_bool)

    def columns(self, problem: RatioProblem) -> tuple[Array, Array]:
        observed, shifted = map(
            np.hstack, zip(problem.normal_basis, problem.residual_columns, strict=True)
        )
        return observed, shifted

    def fit(self, observed: Array, shifted: Array, seed: int) -> Callable[[Array], Array]:
        start = Residual().fit(observed, shifted, seed) if self.smooth_start else _ones
        booster = self._boost(observed, shifted, start, seed)
        if booster is None:
            return start
        return lambda rows: np.maximum(start(rows) + booster.predict(rows, num_threads=1), 0)

    def _boost(
        self, observed: Array, shifted: Array, start: Callable[[Array], Array], seed: int
    ) -> Any:
        """The trees to add to the start; None if they do not help."""
        import lightgbm

        held_out = np.arange(len(observed)) % _HELD_OUT == 0
        train, test = (np.vstack([observed[rows], shifted[rows]]) for rows in (~held_out, held_out))
        if len(train) < 4 * self.leaf or not np.ptp(train, axis=0).any():
            return None
        settings = {
            "objective": _gradients,
            "metric": "none",
            "max_depth": self.depth,
            "num_leaves": 2 ** min(self.depth, 10),
            "learning_rate": self.learning_rate,
            "min_data_in_leaf": self.leaf,
            "feature_pre_filter": False,
            "max_bin": 63,
            "seed": seed,
            "num_threads": 1,
            "deterministic": True,
            "force_col_wise": True,
            "verbose": -1,
        }
        training = lightgbm.Dataset(train, init_score=start(train))
        booster = lightgbm.train(
            settings,
            training,
            self.trees,
            valid_sets=[training.create_valid(test, init_score=start(test))],
            feval=lambda weights, _: ("log loss", _losses(weights).mean(), False),
            callbacks=[lightgbm.early_stopping(_PATIENCE, verbose=False)],
        )
        added = np.asarray(booster.predict(test, num_threads=1))
        gains = _losses(start(test)) - _losses(start(test) + added)
        # Stopping at the best round flatters the trees, so they must clearly beat a good start.
        margin = _EVIDENCE * gains.std() / np.sqrt(len(gains)) if self.smooth_start else 0
        return booster if gains.mean() > margin else None


def _ones(rows: Array) -> Array:
    return np.ones(len(rows))


def _losses(weights: Array) -> Array:
    """Each unit's log loss, from the observed rows' weights followed by the shifted rows'.

    It judges the trees, because the Riesz loss would reward one lucky, very large weight.
    """
    observed, shifted = np.split(np.maximum(weights, _LEAST_WEIGHT), 2)
    return np.asarray(np.log1p(observed) + np.log1p(1 / shifted))


def _gradients(weights: Array, _: Any) -> tuple[Array, Array]:
    """Shifted rows have no curvature. Giving every row 1 bounds a leaf with no observed rows."""
    observed, shifted = np.split(weights, 2)
    return np.r_[observed, -np.ones(len(shifted))], np.ones(len(weights))
