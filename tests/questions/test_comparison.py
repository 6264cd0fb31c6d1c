import math
import pickle

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import questions, simulate
from netmtp.learners import Formula


@pytest.mark.parametrize(
    ("shift", "published"), [(1, -0.0154065), ("multiplicative:1.2", -0.0268932)]
)
def test_the_regression_gives_the_published_california_figures(shared, shift, published):
    data = pd.read_csv(shared / "california" / "NO2_ZEV_ZCTAs.csv")
    covariates = data.columns.drop(["ZCTA", "n2_2019", "p__2013", "no2", "ZEV_2019_pct"])
    study = netmtp.Study(data, exposure="ZEV_2019_pct", outcome="no2", covariates=covariates)
    found = questions.regression(study, shift)
    assert found["effect"].estimate == pytest.approx(published, abs=5e-8)
    assert found["mean"].estimate == pytest.approx(data["no2"].mean() + published)


def test_the_regressions_error_is_the_sandwich(draw):
    X, y = np.c_[draw.data[["A", "L1", "L2", "L3"]], np.ones(400)], draw.data["Y"].to_numpy()
    inverse = np.linalg.pinv(X)
    variance = inverse[0] ** 2 @ (y - X @ inverse @ y) ** 2 * 400 / 395
    assert questions.regression(draw.study, 2)["effect"].std_error == pytest.approx(
        2 * np.sqrt(variance)
    )


def test_a_regression_on_an_exposure_that_covariates_determine_is_refused(prepare, draw):
    study = prepare({"A": draw.data["L1"] + draw.data["L2"]}).study
    with pytest.raises(netmtp.InputError, match="cannot tell 'A'"):
        questions.regression(study, 1)


def test_each_row_is_the_analysis_that_it_names(analysis, prepare):
    other = simulate.graphs.erdos_renyi(400, seed=5)
    answer = questions.compare(analysis, 0.25, networks={"random": other}, summaries=["sum"])
    alone = {
        "network balancing": analysis,
        "network: random": prepare(network=other),
        "summary: sum": prepare(summary="sum"),
        "balancing without interference": prepare(network=None),
    }
    assert list(answer.to_frame().index) == [*alone, "linear regression"]
    for name, each in alone.items():
        assert answer[name] == each.result(0.25).effect
    assert answer["linear regression"].ci_high < 0.5 < answer["network TMLE"].ci_high
    frame = answer.to_frame()
    assert frame.loc["network TMLE", "estimate"] == frame["estimate"]["network TMLE"]
    assert "TMLE" not in str(frame) + str(pickle.loads(pickle.dumps(frame)))
    with pytest.raises(netmtp.InputError, match="no covariance"):
        answer.difference("network TMLE", "linear regression")


def test_a_row_that_cannot_be_fitted_says_why(prepare):
    answer = questions.compare(prepare(learner=Formula("A + A_mean"), folds=2), 0.25)
    assert math.isnan(answer["TMLE without interference"].estimate)
    assert any("There is no estimate" in w and "A_mean" in w for w in answer.warnings)


@pytest.mark.parametrize(
    ("options", "message"), [({"networks": [None]}, "by name"), ({"summaries": "meen"}, "mean")]
)
def test_bad_candidates_are_refused(analysis, options, message):
    with pytest.raises(netmtp.InputError, match=message):
        questions.compare(analysis, 0.25, **options)
