"""Any scikit-learn splitter can give the folds."""

import numpy as np
import pytest
from sklearn import model_selection as ms
from sklearn.linear_model import LinearRegression

import netmtp
from netmtp.testing import Example

EXAMPLE = Example.draw(200)
ANALYSIS = EXAMPLE.analysis


class Buffered:
    """Bands of the grid, whose models skip every unit that reaches the band."""

    def split(self, X, y=None, groups=None, network=None):
        for band in range(4):
            test = (X["x"] // 5 == band).to_numpy()
            yield np.flatnonzero(~test & (network.links.T @ test == 0)), np.flatnonzero(test)


def test_a_splitter_gives_what_its_labels_give():
    labels = np.repeat(np.arange(4), 50)
    found, expected = (ANALYSIS.using(folds=f).result(0.25) for f in (ms.KFold(4), labels))
    assert found.effect == expected.effect
    assert "KFold(n_splits=4" in " ".join(found.components["component"])


def test_models_learn_from_the_training_sets_alone():
    analysis = ANALYSIS.using(folds=Buffered(), learner=LinearRegression())
    X, y = analysis.identify(0).observed.to_numpy(), EXAMPLE.data["Y"].to_numpy()
    expected = np.empty(len(y))
    for train, test in Buffered().split(EXAMPLE.data, network=EXAMPLE.network):
        assert len(train) + len(test) < len(y)
        expected[test] = LinearRegression().fit(X[train], y[train]).predict(X[test])
    assert analysis.fits[0].outcome.predictions == pytest.approx(expected)


def test_each_pass_through_the_units_is_a_repeat():
    settings = ANALYSIS.using(folds=ms.RepeatedKFold(n_splits=3, n_repeats=2)).result(0.25).settings
    assert (settings["folds"], settings["repeats"]) == (3, 2)


def test_an_unseeded_splitter_follows_the_seed_and_is_not_changed():
    splitter = ms.KFold(3, shuffle=True)
    a, b, c = (ANALYSIS.using(folds=splitter, seed=s).fits[0].split.fold for s in (1, 1, 2))
    assert (a == b).all()
    assert (a != c).any()
    assert splitter.random_state is None


def test_groups_reach_the_splitter():
    fold = ANALYSIS.using(folds=netmtp.Folds(ms.GroupKFold(3), groups="group")).fits[0].split.fold
    assert EXAMPLE.data.assign(fold=fold).groupby("group")["fold"].nunique().max() == 1


def test_a_name_is_a_splitter_unless_it_is_a_column():
    registry = netmtp.Registry(plugins=False)
    for name in ("bands", "flag"):
        registry.register("splitter", name, Buffered)
    folds = [ANALYSIS.using(folds=f, registry=registry).fits[0].split for f in ("bands", "flag")]
    assert [split.n_folds for split in folds] == [4, 2]
    with pytest.raises(netmtp.InputError, match="Did you mean 'bands'"):
        ANALYSIS.using(folds="bnads", registry=registry)


@pytest.mark.parametrize(
    ("folds", "message"),
    [
        (ms.ShuffleSplit(5, test_size=0.5), "twice"),
        (ms.TimeSeriesSplit(3), "never tests"),
        (ms.GroupKFold(3), "groups="),
        (ms.StratifiedKFold(3), "cannot split"),
        (netmtp.Folds(ms.KFold(3, shuffle=True), groups="group"), "parts units of one group"),
    ],
)
@pytest.mark.filterwarnings("ignore:The groups parameter")
def test_what_cannot_cross_fit_is_refused(folds, message):
    with pytest.raises(netmtp.InputError, match=message):
        ANALYSIS.using(folds=folds).result(0.25)
