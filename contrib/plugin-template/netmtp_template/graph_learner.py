"""A learner that sees the network. ``X.index`` says where each row's unit lies in it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import netmtp


class Convolution(netmtp.NetworkLearner):
    """A linear graph convolution: ridge, also on the covariates averaged over `steps` steps."""

    def __init__(self, steps: int = 2) -> None:
        self.steps = steps

    def _columns(self, X: pd.DataFrame, network: netmtp.Network, covariates: pd.DataFrame) -> Any:
        layer, columns = covariates.to_numpy(), [X.to_numpy()]
        for _ in range(self.steps):
            layer = (network.links != 0) @ layer / np.maximum(network.degree, 1)[:, None]
            columns.append(layer[X.index])
        return np.hstack(columns)

    def fit_network(
        self,
        X: pd.DataFrame,
        y: NDArray[np.float64],
        network: netmtp.Network,
        covariates: pd.DataFrame,
    ) -> None:
        self.model_ = make_pipeline(StandardScaler(), RidgeCV())
        self.model_.fit(self._columns(X, network, covariates), y)
        self.range_ = (0, 1) if np.isin(y, (0, 1)).all() else (-np.inf, np.inf)

    def predict_network(
        self, X: pd.DataFrame, network: netmtp.Network, covariates: pd.DataFrame
    ) -> Any:
        return self.model_.predict(self._columns(X, network, covariates)).clip(*self.range_)
