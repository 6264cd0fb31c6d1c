"""Uses that need a right answer, or a warning that names the cause; and their clean twins."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import questions
from netmtp.shifts import Selected

N = 600
GRAPH = netmtp.simulate.graphs.erdos_renyi(N, seed=0)
L, S, E, NOISE, CHANCE = np.random.default_rng(0).normal(size=(5, N))
DATA = pd.DataFrame({"L": L, "S": S, "A": L + E, "Y": 2 * L + E + NOISE})
LINEAR = dict.fromkeys(("learner", "exposure_learner", "missing_learner"), "linear")


def prepare(data=DATA, network=GRAPH, **options):
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L", "S"], "summary": "mean"}
    return netmtp.prepare(data, network, **roles | LINEAR | options)


def said(analysis, shift=0.2):
    return " ".join(analysis.result(shift).warnings)


@pytest.mark.parametrize(
    ("missing", "words"),
    [
        (S < -0.5, "'S' is below"),
        (np.arange(N) < 15, "'kind_"),
        (S + L < -1, "covariates pick out"),
        (CHANCE > 0, None),
        (CHANCE + 0.5 * S > 0.3, None),
        (np.arange(N) < 8, None),
    ],
)
def test_a_kind_of_unit_without_outcomes(missing, words):
    data = DATA.assign(Y=DATA["Y"].mask(missing), kind=np.where(np.arange(N) < 15, "rare", "usual"))
    warnings = said(prepare(data, covariates=["L", "S", "kind"]))
    assert words in warnings if words else not warnings


@pytest.mark.parametrize("summary", ["count:above=6", "max"])
def test_neighbours_covariates_are_summed_beside_a_nonlinear_summary(summary):
    seen = prepare(summary=summary).identify(0.2).observed
    np.testing.assert_allclose(seen["L_sum"], GRAPH.matrix @ L)
    assert "L_sum" not in prepare(summary=summary, covariate_summary="max").features.names


def test_clusters_stay_in_one_fold():
    data = DATA.assign(g=np.arange(N) // 15, half=np.arange(N) % 2)
    free = prepare(data, None)
    assert free.fits
    for analysis in (prepare(data, None, variance="cluster:g"), free.using(variance="cluster:g")):
        assert pd.Series(analysis.fits[0].split.fold).groupby(data["g"]).nunique().max() == 1
        assert not said(analysis)
    assert "folds split" in said(prepare(data, None, variance="cluster:g", folds="half"))


@pytest.mark.parametrize("chosen", [L + E > 0.8, np.abs(E) > 1])
def test_units_chosen_by_their_exposure(chosen):
    analysis = prepare(DATA.assign(flag=1 * chosen))
    assert "'flag', which predicts A" in said(analysis, "selected:-0.2,where=flag")
    assert "'flag', which predicts A" in said(analysis, lambda a, d: a - 0.2 * d.flag)
    assert "values of its own" in said(analysis, Selected(-0.2, chosen))


def test_units_chosen_otherwise_draw_no_warning():
    analysis = prepare(DATA.assign(flag=1 * (CHANCE > 0)))
    for shift in (
        "selected:0.2,where=flag",
        lambda a, d: a + 0.2 * (d.L > 0),
        "piecewise:0.2,upper=0",
    ):
        assert not said(analysis, shift)


def test_a_shift_must_read_a_units_own_exposure_alone():
    analysis = prepare()
    for shift in (lambda a: a + 0.05 * (GRAPH.matrix @ a), lambda a: 0.9 * a + 0.1 * a.mean()):
        assert "its own alone" in said(analysis, shift)
    assert not said(analysis, lambda a: 0.9 * a + 0.1)


def test_bounds_only_widen():
    heavy = DATA.assign(Y=DATA["Y"] + np.exp(2 * E))
    strengths = np.r_[0, np.geomspace(1e-4, 0.9, 30)]
    for data, rule in ((DATA, None), (heavy, None), (heavy, "tmle")):
        table = questions.sensitivity(prepare(data, targeting=rule), 0.6, strengths).to_frame()
        assert table["ci_low"].is_monotonic_decreasing and table["ci_high"].is_monotonic_increasing


def test_a_benchmark_has_the_covariates_true_strength():
    """Without S, Y's residual variance is 1.2 for 1, and A's is 1.25 for 1."""
    rng = np.random.default_rng(1)
    other, strong, e, noise = rng.normal(size=(4, 20_000))
    data = pd.DataFrame({"L": other, "S": strong, "A": 0.5 * strong + e})
    analysis = prepare(data.assign(Y=data["A"] + 0.5 * strong + noise), None)
    rows = (
        questions.sensitivity(analysis, 0.1, [0], benchmark="S").to_frame().set_index("benchmark")
    )
    shares = rows.loc[["1 × S", "2 × S"], ["outcome_share", "weight_share"]]
    np.testing.assert_allclose(shares, [[0.2, 0.2], [0.4, 1 / 3]], atol=0.03)
    with pytest.raises(netmtp.InputError, match="no column 'Y'"):
        questions.sensitivity(analysis, 0.1, benchmark="Y")
