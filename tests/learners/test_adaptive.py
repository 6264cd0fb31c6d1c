"""The adaptive regression, against known means and against plain least squares."""

import numpy as np
import pytest
from sklearn.datasets import make_friedman1

from netmtp.learners import Adaptive
from netmtp.learners.adaptive.bins import Bins
from netmtp.learners.adaptive.sample import Fit, Sample
from netmtp.learners.adaptive.search import _extended
from netmtp.learners.adaptive.terms import HINGE, LINE, STEP, Factor, evaluate


def truth(X):
    return 3 * (X[:, 0] > 0.5) + X[:, 1] * X[:, 2]


def drawn(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(600, 4))
    return X, truth(X) + 0.5 * rng.normal(size=600)


def error(model):
    new = drawn(99)[0]
    return np.mean((model.predict(new) - truth(new)) ** 2)


def test_it_finds_steps_and_stays_near_its_data():
    X, y = drawn(0)
    model = Adaptive().fit(X, y)
    assert error(model) < 0.1
    assert np.abs(model.predict(1e6 * X) - np.median(y)).max() <= 1.5 * np.ptp(y)


@pytest.mark.parametrize("seed", range(6))
def test_no_search_stalls_on_friedmans_function(seed):
    """A straight line leaves 6 of its variance of 24."""
    new, mean = make_friedman1(1000, random_state=99)
    model = Adaptive().fit(*make_friedman1(500, noise=1, random_state=seed))
    assert np.mean((model.predict(new) - mean) ** 2) < 0.8


def test_binned_sums_are_the_products_with_every_step_and_hinge():
    X, y = drawn(0)
    bins = Bins(Sample(X := X.round(1), y))
    over = X.T[:, None] - bins.knots[..., None]
    shapes = np.array([over > 0, np.maximum(over, 0)])
    along, whole = bins.squares(y[None])
    assert bins.products(y[None])[..., 0] == pytest.approx(shapes @ y)
    assert along[..., 0] == pytest.approx(shapes @ y**2)
    assert whole[..., 0] == pytest.approx(shapes**2 @ y**2)


def test_selection_takes_what_refitting_every_candidate_would():
    X, y = drawn(1)
    sample, lines = Sample(X, y), [Factor(LINE, column) for column in range(4)]
    offered = [(Factor(shape, 0, k),) for shape in (STEP, HINGE) for k in (-1, 0, 0.4, 1)]
    offered += [(line,) for line in lines] + [(lines[1], lines[2]), (lines[1], lines[3])]
    chosen = [()]

    def merit(term):
        left = np.linalg.lstsq(evaluate([*chosen, term], X), y)[1][0]
        return -sample.spare_rows(len(chosen)) * np.log(left) - sample.prices([term])[0]

    for _ in range(4):
        chosen.append(max((term for term in offered if term not in chosen), key=merit))
    assert _extended(Fit.of(sample, [()]), offered, 4).terms == chosen


def test_a_follower_takes_the_terms_that_earn_their_price_in_any_units():
    X, y = drawn(0)
    misled = Adaptive().fit(X, 5 * np.abs(X[:, 3]) + y - truth(X))
    follower = Adaptive().fit(X, y).follower(misled).fit(*drawn(1))
    assert error(follower) < 0.1
    assert 3 not in {factor.column for term in follower.terms_ for factor in term}
    moved = Adaptive().fit(1000 * X + 7, y).follower().fit(1000 * drawn(1)[0] + 7, drawn(1)[1])
    assert moved.predict(1000 * X + 7) == pytest.approx(follower.predict(X), abs=0.05)


@pytest.mark.parametrize("rows", [1, 2, 6, 11])
def test_very_few_rows_and_constant_columns_give_about_the_mean(rows):
    X, y = np.column_stack([np.arange(rows) % 2, np.ones(rows)]), 2 + np.arange(rows) / 100
    model = Adaptive().fit(X, y)
    for each in (model, model.follower().fit(X, y)):
        assert each.predict(X) == pytest.approx(y.mean(), abs=0.02)
