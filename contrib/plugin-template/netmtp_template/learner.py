"""A learner. Any scikit-learn estimator is one; `netmtp.Learner` serves both kinds of target."""

from typing import Any

from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

import netmtp


class Splines(netmtp.Learner):
    """An additive model, with a cubic spline for each column."""

    def __init__(self, knots: int = 4) -> None:
        self.knots = knots

    def build(self, binary: bool, n_rows: int) -> Any:
        model = LogisticRegression(C=10, max_iter=1000) if binary else Ridge(alpha=0.1)
        return make_pipeline(SplineTransformer(self.knots, extrapolation="linear"), model)
