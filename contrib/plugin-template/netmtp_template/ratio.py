"""A density ratio. The base class chooses the columns, and cross-fits whatever `fit` learns."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import netmtp


class Quadratic(netmtp.DensityRatio):
    """The odds of a logistic regression on the residual columns, their squares and products."""

    def fit(
        self, observed: NDArray[np.float64], shifted: NDArray[np.float64], seed: int
    ) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
        model = make_pipeline(PolynomialFeatures(2), LogisticRegression(solver="newton-cholesky"))
        model.fit(np.vstack([observed, shifted]), np.repeat([0, 1], len(observed)))
        return lambda rows: np.exp(model.decision_function(rows))
