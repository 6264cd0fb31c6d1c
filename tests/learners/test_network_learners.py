"""A learner may see the network, but never an outcome that it is to predict."""

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import netmtp
from netmtp.learners import Linear, SuperLearner
from netmtp.testing import Example
from tests.components import NeighbourLinear

EXAMPLE = Example.draw(400)
LINKS = EXAMPLE.network.links
FAR = LINKS @ (LINKS @ EXAMPLE.data["L2"].to_numpy())


def analysis_of(outcome, **changes):
    return Example(EXAMPLE.data.assign(Y=outcome), EXAMPLE.network).analysis.using(**changes)


class Smoother(netmtp.NetworkLearner):
    """Predicts the mean of every outcome that it was shown at a unit and its neighbours."""

    def fit_network(self, X, y, network, covariates):
        assert not {"A", "Y", "A_sum"} & set(covariates)
        self.seen_ = np.zeros(network.n_units)
        self.seen_[X.index] = y

    def predict_network(self, X, network, covariates):
        predicted = (self.seen_ + network.links @ self.seen_)[X.index]
        covariates[:] = network.matrix.data[:] = 0
        return predicted


@pytest.mark.parametrize(
    "learner",
    [
        NeighbourLinear(),
        SuperLearner([Linear(), NeighbourLinear()]),
        GridSearchCV(NeighbourLinear(), {}, cv=2),
    ],
    ids=["alone", "stacked", "in a search"],
)
def test_it_learns_what_only_the_network_shows(learner):
    outcome = EXAMPLE.data["Y"] + 3 * FAR
    errors = [
        np.std(outcome - analysis_of(outcome, learner=each).fits[0].outcome.predictions)
        for each in (learner, Linear())
    ]
    assert errors[0] == pytest.approx(1, abs=0.1)
    assert errors[1] > 3


def test_no_outcome_of_a_fold_reaches_its_predictions():
    labels, outcome = np.arange(400) % 3, EXAMPLE.data["Y"]
    before, after = (
        analysis_of(y, learner=Smoother(), folds=labels).fits[0].outcome.predictions
        for y in (outcome, outcome + 100 * (labels == 0))
    )
    assert before[labels == 0] == pytest.approx(after[labels == 0])
    assert np.abs(before - after).max() >= 100
    assert EXAMPLE.network.matrix.data.all()


def test_workers_give_the_same_result():
    models = {"learner": NeighbourLinear(), "exposure_learner": NeighbourLinear()}
    one, two = (EXAMPLE.analysis.using(**models, n_jobs=n).result(0.25).effect for n in (1, 2))
    assert one == two
    assert one.ci_low < 0.25 * (2 + EXAMPLE.network.degree.mean()) < one.ci_high


def test_behind_a_transform_it_says_what_it_lacks():
    learner = make_pipeline(StandardScaler(), NeighbourLinear())
    with pytest.raises(netmtp.InputError, match="needs the network"):
        EXAMPLE.analysis.using(learner=learner).result(0.25)
