"""The base class of learners that see the network."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin

from netmtp.data import Array, Network
from netmtp.runtime import InputError


class NetworkLearner(RegressorMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A learner that also sees the network and every unit's covariates, as a graph network does.

    It sees no outcome but the training units', so it cannot break cross-fitting. It sees other
    units' exposures only through the summaries in `X`, since those are what the weights are for.
    """

    @abstractmethod
    def fit_network(
        self, X: pd.DataFrame, y: Array, network: Network, covariates: pd.DataFrame
    ) -> None:
        """Learn the mean of `y`. ``X.index`` gives each row's position in the other two."""

    @abstractmethod
    def predict_network(self, X: pd.DataFrame, network: Network, covariates: pd.DataFrame) -> Any:
        """The mean for each row of `X`; for a 0/1 target, the chance of a 1."""

    def fit(self, X: Any, y: Any) -> Self:
        self.fit_network(X, np.asarray(y, dtype=float), *_seen(X))
        return self

    def predict(self, X: Any) -> Array:
        return np.asarray(self.predict_network(X, *_seen(X)), dtype=float)


@attrs.frozen(eq=False)
class Sight:
    """What such a learner is shown. It travels on its rows, so it passes through a grid search."""

    network: Network
    covariates: pd.DataFrame

    def on(self, X: pd.DataFrame, rows: Array) -> pd.DataFrame:
        """Rows of the units at these positions, ready for a `NetworkLearner`."""
        X = X.set_axis(rows)
        X.attrs["sight"] = self
        return X

    def __deepcopy__(self, _: Any) -> Self:
        return self  # pandas copies a table's attributes at every step.


def _seen(X: Any) -> tuple[Network, pd.DataFrame]:
    if (sight := getattr(X, "attrs", {}).get("sight")) is None:
        raise InputError(
            "This learner needs the network, which it gets as a model of the outcome or exposure: "
            "alone, in a super learner or in a search. It gets none in a ratio, or a pipeline."
        )
    return copy.deepcopy(sight.network), sight.covariates.copy()


def sees_network(thing: Any) -> bool:
    """Whether a learner is a `NetworkLearner`, or holds one."""
    if hasattr(thing, "get_params") and not isinstance(thing, NetworkLearner | type):
        thing = thing.get_params()
    if isinstance(thing, dict | list | tuple):
        parts = thing.values() if isinstance(thing, dict) else thing
        return any(map(sees_network, parts))
    return isinstance(thing, NetworkLearner)
