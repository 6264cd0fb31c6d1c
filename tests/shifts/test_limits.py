"""Caps and floors: what they do, what they assume, and that the estimate finds a known truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netmtp
from netmtp import InputError, questions, simulate
from netmtp.shifts import Cap, Floor

N = 800
NETWORK = simulate.graphs.planar(N)
M = NETWORK.matrix / NETWORK.matrix.sum(axis=1)[:, None]
LINEAR = {"learner": "linear", "exposure_learner": "linear", "folds": netmtp.Folds(repeats=1)}
SMOOTH = "A smooth response at the limit"


def harm(a):
    """None below 9, so a line through all the units would miss the effect of a cap there."""
    return 1.5 * np.maximum(a - 9, 0) + 0.5 * (M @ a)


def table(seed=0):
    L, e, noise = np.random.default_rng(seed).normal(size=(3, N))
    A = 8 + 0.6 * L + 1.2 * e
    return pd.DataFrame({"L": L, "A": A, "Y": harm(A) + L + 0.5 * noise})


def prepared(data, **options):
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "summary": "mean"}
    return netmtp.prepare(data, NETWORK, **roles | LINEAR | options)


@pytest.fixture(scope="module")
def analysis():
    return prepared(table())


def assumed(result):
    return [check.name for check in result.identification.checks if check.status == "assumed"]


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=9), st.floats(-20, 20), st.floats(0, 0.99))
def test_a_cap_takes_its_share_of_the_excess_and_a_floor_mirrors_it(values, limit, share):
    a = np.array(values)
    data = pd.DataFrame({"A": a})
    assert np.array_equal(Cap(limit).apply(a, data), np.minimum(a, limit))
    moved = Cap(limit, share=share).apply(a, data)
    assert moved == pytest.approx(a - share * np.maximum(a - limit, 0), abs=1e-9)
    assert Floor(-limit, share=share).apply(-a, data) == pytest.approx(-moved, abs=1e-9)


def test_a_kink_at_the_limit_leaves_little_bias_and_the_interval_covers():
    errors, covered = [], 0
    for data in map(table, range(12)):
        effect, a = prepared(data).result("cap:9").effect, data.A.to_numpy()
        truth = np.mean(harm(np.minimum(a, 9)) - harm(a))
        errors.append((effect.estimate - truth) / effect.std_error)
        covered += effect.ci_low <= truth <= effect.ci_high
    assert abs(np.mean(errors)) < 0.7
    assert covered >= 10


def test_a_floor_on_the_negative_is_the_same_policy(analysis):
    """The folds differ, so the estimates do a little."""
    floor = prepared(table().eval("A = -A")).result("floor:-9").effect
    cap = analysis.result("cap:9").effect
    assert floor.estimate == pytest.approx(cap.estimate, abs=0.5 * cap.std_error)


def test_closing_nearly_all_of_the_gap_is_treated_alike(analysis):
    whole, nearly = analysis.results(["cap:9", "cap:9,share=0.99"])
    by_hand = prepared(table(), conditional=True).result(lambda a: a - 0.99 * np.maximum(a - 9, 0))
    for result in (whole, nearly, by_hand):
        assert SMOOTH in assumed(result)
        assert not result.warnings
        assert result.effect.std_error == pytest.approx(whole.effect.std_error, rel=0.05)
    assert "no jump at the limit" in str(netmtp.paper.methods(whole))
    assert SMOOTH not in assumed(analysis.result("cap:9,share=0.5"))


def test_a_limit_is_about_these_very_units_unless_others_are_asked_for(analysis):
    own, general = analysis.result("cap:9"), analysis.using(conditional=False).result("cap:9")
    assert "these very" in own.question
    assert "like these" in general.question
    assert "like these" in analysis.result(0.1).question
    assert own.effect.estimate == pytest.approx(general.effect.estimate)
    assert own.effect.std_error < general.effect.std_error


def test_a_count_gives_the_events_that_exceeding_the_limit_has_cost(tmp_path):
    data = table().assign(size=2000)
    usual = 2000 * np.exp(-6 + 0.2 * data.A + 0.2 * data.L)
    data["Y"] = np.random.default_rng(1).poisson(usual)
    truth = np.sum(usual * (1 - np.exp(-0.2 * np.maximum(data.A - 9, 0))))
    capped, lowered = prepared(data, at_risk="size").results(["cap:9", -0.1])
    events, fraction = (capped.rates[f"attributable {name}"] for name in ("events", "fraction"))
    assert events.ci_low < truth < events.ci_high
    assert events.ci_low == pytest.approx(-capped.rates["events"].ci_high)
    assert fraction.estimate == pytest.approx(events.estimate / data.Y.sum())
    assert "attributable events" not in lowered.rates
    capped.save(tmp_path / "cap.netmtp")
    assert "Attributable events" in str(netmtp.load_result(tmp_path / "cap.netmtp"))
    assert "Attributable events" in str(netmtp.paper.table(capped))


def test_a_curve_tightens_the_limit(analysis):
    curve = questions.curve(analysis, "cap:9", points=4).to_frame()
    assert curve.index[0] == 9
    assert curve.index[-1] >= table().A.max()
    assert curve.estimate.iloc[0] == pytest.approx(analysis.result("cap:9").effect.estimate)
    assert curve.estimate.iloc[-1] == 0
    assert curve.estimate.is_monotonic_increasing


def test_a_count_of_exposures_needs_no_smoothness():
    data = table()
    result = prepared(data.assign(A=data.A.round()), targeting="tmle").result("cap:9")
    assert SMOOTH not in assumed(result)


def test_a_window_of_periods_is_about_units_like_these():
    periods = [table(seed).assign(id=range(N), t=seed) for seed in range(3)]
    result = prepared(pd.concat(periods), id="id", time="t", window=2).result("cap:9")
    a = 8 + np.random.default_rng(9).normal(0, np.hypot(0.6, 1.2), (200, N)).T
    assert "like these" in result.question
    truth = np.mean(harm(np.minimum(a, 9)) - harm(a))
    assert abs(result.effect.estimate - truth) < 3 * result.effect.std_error < abs(truth) / 2


def test_the_report_serves_it(analysis, tmp_path):
    netmtp.report.write_report(analysis, tmp_path / "cap.html", shift="cap:9")
    assert "upper limit on A" in (tmp_path / "cap.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "shift", "message"),
    [
        ({"targeting": "tmle"}, "cap:9", "no weights for this estimator"),
        ({}, "cap:0", "That is all of them"),
        ({}, "cap:9,share=2", "from 0 to 1"),
        ({}, "cap:standard", "standard"),
    ],
)
def test_what_cannot_be_estimated_is_refused(options, shift, message):
    with pytest.raises(InputError, match=message):
        prepared(table(), **options).result(shift)


def test_a_limit_that_nobody_passes_says_so(analysis):
    assert "changes no exposure" in analysis.result("cap:99").warnings[0]


@pytest.mark.parametrize("shift", ["cap:99", "floor:-99"])
def test_a_curve_up_to_a_limit_that_nobody_passes_is_flat(analysis, shift):
    assert not questions.curve(analysis, shift, points=3).to_frame().estimate.any()
