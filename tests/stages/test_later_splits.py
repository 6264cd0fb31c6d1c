"""What later splits take from the first, and that the result says so."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netmtp
from netmtp import Folds, paper
from netmtp.learners import Ridge, adaptive
from netmtp.learners.adaptive.search import search
from tests.worlds import ROLES, World

THRICE, SIDE = Folds(repeats=3), 26


@pytest.fixture
def searches(monkeypatch):
    """A list that grows by one with each search for terms."""
    made = []
    monkeypatch.setattr(adaptive, "search", lambda *given: made.append(1) or search(*given))
    return made


@pytest.mark.parametrize(
    ("n", "learner", "count"),
    [(500, "super", 5), (499, "super", 15), (500, "super:[ridge,adaptive]", 15)],
)
def test_only_the_default_shares_its_searches_and_not_in_a_small_study(n, learner, count, searches):
    result = World(n).prepare(learner=learner, folds=THRICE).result(0.2)
    assert len(searches) == count
    assert ("Later splits chose among" in " ".join(str(paper.methods(result)).split())) == (
        count == 5
    )


def test_every_step_of_a_panel_searches_in_the_first_split_alone(searches):
    study = netmtp.simulate.design("feedback", 500).draw().study
    netmtp.Workflow(folds=Folds(3, repeats=2), exposure_learner="linear").run(study, 0.25)
    assert len(searches) == 3 * 3


def test_a_candidate_without_weight_is_not_fitted_again_but_is_still_listed():
    world = World(600, curvature=0)
    world.data["Y"] += 3 * np.abs(world.data.L1)
    analysis = world.prepare(learner="super", folds=THRICE)
    first, *later = (each.outcome for each in analysis.fits)
    assert first.table.set_index("candidate").weight["Boost"] < 0.05
    assert [list(each.models) for each in later] == [["Ridge", "Adaptive"]] * 2
    table = analysis.result(0.2).learners.query("model == 'outcome'").set_index("candidate")
    assert table.risk["Boost"] > table.risk["Adaptive"] == pytest.approx(1, rel=0.15)


def test_a_units_own_error_has_little_say_in_its_later_predictions():
    """In a fit to all rows, the slope of prediction on own error is about 0.1 here."""
    slopes = []
    for seed in range(4):
        world = World(600, seed=seed)
        mean = world.mean(world.exposure)
        errors = world.data.Y.to_numpy() - mean
        for fits in world.prepare(learner="super", folds=THRICE, seed=seed).fits[1:]:
            slopes.append((fits.outcome.predictions - mean) @ errors / (errors @ errors))
    assert np.mean(slopes) < 0.04


def test_an_outcome_model_that_gets_no_weight_is_fitted_once():
    x, y = np.divmod(np.arange(SIDE**2), SIDE)
    rng, field = np.random.default_rng(0), np.sin(x / 4) + np.cos(y / 3)
    exposure, other, noise = rng.normal(size=(3, SIDE**2))
    outcome = 0.02 * (exposure + noise) + field
    table = pd.DataFrame(
        {"A": exposure, "Y": outcome, "L1": field + other, "L2": np.roll(noise, 9)}
    )

    def prepare(**options):
        path = sparse.diags_array([np.ones(SIDE - 1)] * 2, offsets=[-1, 1])
        return netmtp.prepare(
            table, sparse.kronsum(path, path), **ROLES, exposure_learner="linear", **options
        )

    analysis = prepare(folds=THRICE)
    result = analysis.result(0.25)
    assert result.diagnostics["trust_in_outcome_model"] < 0.05
    assert len({id(each.outcome) for each in analysis.fits}) == 1
    assert abs(result.effect.estimate - 0.005) < 3 * result.effect.std_error
    assert "fitted in the first alone" in " ".join(str(paper.methods(result)).split())
    # Another rule relies on that model, so it gets the fits of a fresh analysis.
    changed, fresh = analysis.using(targeting="tmle"), prepare(folds=THRICE, targeting="tmle")
    assert len({id(each.outcome) for each in changed.fits}) == 3
    assert changed.result(0.25).effect == fresh.result(0.25).effect


class ByName(Ridge):
    def fit(self, X, y):
        return super().fit(X[["A", "A_sum", "L1"]], y)

    def predict(self, X):
        return super().predict(X[["A", "A_sum", "L1"]])


def test_a_subclass_of_a_learner_that_takes_arrays_still_gets_named_columns():
    assert not World(100).prepare(learner=ByName()).result(0.2).learners.failure.any()
