"""A component for each of the seams, written as an outsider would: from public names alone."""

import numpy as np
from sklearn.linear_model import LinearRegression

import netmtp
from netmtp.variances import Resample


class NeighbourLinear(netmtp.NetworkLearner):
    """Least squares, with the covariates' sums over two steps as further columns."""

    def _columns(self, X, network, covariates):
        far = network.links @ (network.links @ covariates.to_numpy())
        return np.column_stack([X, far[X.index]])

    def fit_network(self, X, y, network, covariates):
        self.model_ = LinearRegression().fit(self._columns(X, network, covariates), y)

    def predict_network(self, X, network, covariates):
        return self.model_.predict(self._columns(X, network, covariates))


class Wild(netmtp.RefittingVariance):
    """Flips the sign of each residual at random."""

    def __init__(self, draws=30):
        self.draws = draws

    def resamples(self, features, residuals, rng):
        for _ in range(self.draws):
            yield Resample(residuals=residuals * rng.choice([-1, 1], len(residuals)))


class LeaveOut(netmtp.RefittingVariance):
    """The jackknife over the groups of a column."""

    def __init__(self, by):
        self.by = by

    def resamples(self, features, residuals, rng):
        groups = features.study.data[self.by].to_numpy()
        return [Resample(np.flatnonzero(groups != group)) for group in np.unique(groups)]

    def combine(self, refitted, features):
        count, centred = len(refitted), refitted - refitted.mean(axis=0)
        return netmtp.variances.Covariance(centred.T @ centred * (count - 1) / count, count - 1)


class Halves(netmtp.Question):
    """Estimate the effect where a column is low, and where it is high.

    More about it.
    """

    def __init__(self, by: str = "L1", level: float = 0.5, gap: bool = False, tags=()):
        self.by, self.level, self.gap, self.tags = by, level, gap, tags

    def answer(self, analysis, shift):
        column = analysis.study.data[self.by]
        estimates = analysis.estimate(analysis.identify(shift))
        high = column > column.quantile(self.level)
        rows = {
            label: analysis.reweight(estimates, units).quantity()
            for label, units in (("low", ~high), ("high", high))
        }
        rows |= {"gap": rows["high"] - rows["low"]} if self.gap else {}
        question = f"The effect by {self.by}, {list(self.tags)}."
        return netmtp.questions.joint(analysis, rows, title="<Halves>", question=question)
