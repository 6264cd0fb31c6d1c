"""The encompassing test: whether other networks explain what one leaves of the outcome.

If a network is right, the outcome's errors are unrelated to the exposure's residuals of any units
at all. So the other networks' summaries of those residuals add nothing to its balancing regression
(Davidson and MacKinnon, 1981; Mizon and Richard, 1986).

The test uses residuals, and not exposures, because the regression does not adjust for the other
networks' summaries of the covariates, with which their summaries of the exposure are correlated.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from netmtp.core import Estimates, Features, Setting
from netmtp.core.dependence.groups import assigned
from netmtp.data import Array, Sparse, divide
from netmtp.numerics.penalised import PenalisedFit
from netmtp.targeting.regression import Regression

_COLLINEAR = 1e-4
"""Among columns of unit length, a direction that is shorter than this is rounding error."""


class Neighbours(NamedTuple):
    """A candidate's weights on other units, for each summary; and the periods of their rows."""

    weights: tuple[Sparse, ...]
    periods: Array

    @classmethod
    def of(cls, features: Features) -> Neighbours:
        """From a summarised study. A summary that is not linear is stood in for by the mean."""
        periods = features.timeline.ends
        return cls(tuple(each.neighbour_weights() for each in features.channels), periods)

    def summarise(self, values: Array, periods: Array) -> list[Array]:
        """Each summary of values whose rows are for these periods.

        Candidates may differ in how many first periods they set aside as history.
        """
        own = _in_periods(values, periods, self.periods)
        return [_in_periods(weights @ own, self.periods, periods) for weights in self.weights]


class ChiSquared(NamedTuple):
    """A chi-squared statistic, and its degrees of freedom, which are 0 if nothing was tested."""

    statistic: float
    dof: int

    @property
    def p_value(self) -> float:
        """For the hypothesis that the network is right."""
        return float(chdtrc(self.dof, self.statistic)) if self.dof else 1.0

    @property
    def log_weight(self) -> float:
        """Akaike's: the log-likelihood less the parameters, against a model with every network."""
        return self.dof - self.statistic / 2


def encompassing_test(
    estimates: Estimates, others: Sequence[Neighbours], clusters: Array | None
) -> ChiSquared:
    """Test the network of some estimates against the others, on average over the splits.

    `clusters` are those of the analysis's variance. Without them, a cluster is a group that was
    assigned its exposure together, or else a unit with all its periods.
    """
    features = estimates.estimand.features
    if clusters is None and (groups := assigned(features.of_units)):
        clusters = groups.groups
    units = np.arange(features.of_units.study.n_units)
    labels = np.resize(units if clusters is None else clusters, len(features.exposures))
    tests = []
    for split in estimates.predictions:
        setting = split.setting(estimates.estimand)
        scores = _scores(setting, _further_columns(setting, others))
        tests.append(score_test(pd.DataFrame(scores).groupby(labels).sum().to_numpy()))
    return ChiSquared(float(np.mean([t.statistic for t in tests])), max(t.dof for t in tests))


def score_test(scores: Array) -> ChiSquared:
    """The robust test that scores have mean 0, from a row of them for each independent cluster.

    It is the Wald test with a sandwich variance, but from the residuals of the smaller model. No
    cluster can then add more than 1 to the statistic, so it holds its level when two networks
    differ in only a few links, where the usual Wald test rejects far too often.
    """
    basis = _basis(_unit_length(scores))
    return ChiSquared(float(np.square(basis.sum(axis=0)).sum()), basis.shape[1])


def _further_columns(setting: Setting, others: Sequence[Neighbours]) -> Array:
    """Orthogonal columns for what the others' summaries add to the network's own.

    They have a row for each known outcome. A copy of the network, or of another, adds no column.
    """
    features, known = setting.features, setting.baseline.known
    own = Neighbours.of(features)
    residuals = features.seen[:, None] * (features.exposures - setting.centre)[:, : features.n_own]
    held = [np.ones(len(known)), residuals, *own.summarise(residuals, own.periods)]
    added = [column for other in others for column in other.summarise(residuals, own.periods)]
    basis = _basis(_unit_length(np.column_stack(held)[known]))
    columns = _unit_length(np.column_stack([residuals[:, :0], *added])[known])
    return _basis(columns - basis @ (basis.T @ columns))


def _scores(setting: Setting, columns: Array) -> Array:
    """Each row's part in the columns' slopes, were they added to the balancing regression."""
    regression, known = Regression.of(setting, place=True), setting.baseline.known
    scores = np.zeros((len(known), columns.shape[1]))
    if not columns.size:
        return scores
    scores[known] = columns
    # On a count's scale a term multiplies the mean, and is weighed by the noise.
    columns = regression.filter(regression.noise.weigher(known)(regression.seen.fixed(scores)))
    terms, response = regression.terms, regression.response / (regression.response.std() or 1.0)
    gram = terms.values.beside(response[:, None]).gram()
    fit = PenalisedFit.tuned(gram, len(response), terms.groups, terms.priors)
    errors = response - terms.values.times(fit.coefficients)
    for k, column in enumerate(columns.T):
        left = column - terms.values.times(fit.inverse @ terms.values.totals(column))
        scores[known, k] = left * errors
    return scores


def _in_periods(values: Array, periods: Array, wanted: Array) -> Array:
    """Rows that are laid out period by period, for other periods; 0 in one that they lack."""
    blocks = values.reshape(len(periods), -1, values.shape[1])
    found = pd.Index(periods).get_indexer(pd.Index(wanted))
    return np.where(found[:, None, None] < 0, 0.0, blocks[found]).reshape(-1, values.shape[1])


def _unit_length(columns: Array) -> Array:
    return divide(columns, np.linalg.norm(columns, axis=0))


def _basis(columns: Array) -> Array:
    """Orthonormal columns that span these, but for the directions in which they are collinear."""
    directions, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(directions[:, lengths > _COLLINEAR])
