"""An outcome that another event rules out."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import netmtp
from netmtp import InputError

ROLES = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "id": "id", "time": "t"}
QUICK = {"learner": "linear", "exposure_learner": "linear", "folds": 2}


def two_causes(n, seed, periods=3):
    """A table that is blank after either event; and both true incidences under a shift."""
    rng = np.random.default_rng(seed)
    L, noise = rng.normal(size=(2, periods, n))
    A = 0.5 * L + noise

    def hazards(a):
        return expit(-1.8 + 0.4 * a + 0.4 * L), expit(-1.8 + 0.9 * a - 0.3 * L)

    def incidences(shift):
        event, death = hazards(A + shift)
        free = np.vstack([np.ones(n), np.cumprod((1 - event) * (1 - death), axis=0)[:-1]])
        return np.array([(free * (1 - death) * event).sum(0).mean(), (free * death).sum(0).mean()])

    event, death = rng.random((2, periods, n)) < hazards(A)
    free = np.vstack([np.ones(n), np.cumprod(~event & ~death, axis=0)[:-1]]) > 0
    Y, died = (1.0 * np.maximum.accumulate(free & each) for each in (event & ~death, death))
    when, who = np.indices(A.shape)
    A_seen, L_seen = (np.where(free, each, np.nan) for each in (A, L))
    columns = {"id": who, "t": when + 1, "A": A_seen, "L": L_seen, "Y": Y, "died": died}
    return pd.DataFrame({name: v.ravel() for name, v in columns.items()}), incidences


def estimate(table, shift=0.25, **options):
    return netmtp.estimate(table, shift=shift, **{**ROLES, "competing": "died", **QUICK, **options})


def test_both_cumulative_incidences_are_found():
    table, incidences = two_causes(6000, 1)
    result = netmtp.estimate(table, **ROLES, competing="died", shift=0.4)
    found = result.effect, result.quantities["effect on died"]
    for interval, truth in zip(found, incidences(0.4) - incidences(0), strict=True):
        assert interval.estimate == pytest.approx(truth, abs=3 * interval.std_error)
        assert interval.std_error < 0.005
    assert result.warnings == ()
    assert not any("leave early" in notice for notice in result.notices)
    assert "Effect on died" in str(result)
    assert "cumulative incidences of Y" in netmtp.paper.methods(result).text


def test_left_alone_the_means_are_the_shares_who_had_each_event():
    table = two_causes(500, 2)[0]
    result, shares = estimate(table, 0), table[table.t == 3].mean()
    assert result.mean.estimate == pytest.approx(shares["Y"])
    assert result.quantities["mean of died as observed"].estimate == pytest.approx(shares["died"])


def test_with_dropout_they_are_aalen_and_johansens():
    table = two_causes(1500, 3)[0]
    leaves = np.random.default_rng(0).integers(1, 6, 1500)[table.id]
    table = table[table.A.notna() & (table.t <= leaves)]
    hazards = table.groupby("t")[["Y", "died"]].mean()
    free = (1 - hazards.sum(axis=1)).cumprod().shift(fill_value=1)
    means = dict.fromkeys(("learner", "missing_learner"), "constant")
    result = estimate(table, 0, **means, folds=1, targeting="tmle")
    assert result.mean.estimate == pytest.approx(free @ hazards["Y"])


@pytest.mark.parametrize(
    "rewritten",
    [
        lambda t: t[t.A.notna()],
        lambda t: t.assign(Y=t.Y.mask(t.died == 1)),
        lambda t: t.assign(died=t.died.mask(t.Y == 1)),
        lambda t: t.assign(died=t.died.mask(t.A.isna(), 1)),
        lambda t: t.assign(Y=t.Y.mask(t.A.isna(), 1)),
        lambda t: t.assign(died=t.died.map({0: "no", 1: "yes"})),
        lambda t: t.assign(died=t.died.astype("Int64").mask(t.A.isna())),
    ],
)
def test_every_way_to_write_it_gives_one_answer(rewritten):
    table = two_causes(400, 4)[0]
    pd.testing.assert_frame_equal(estimate(rewritten(table)).to_frame(), estimate(table).to_frame())


def test_in_one_period_a_death_is_a_known_outcome():
    table = two_causes(400, 5)[0].query("t == 1")
    plain = estimate(table, time=None, competing=None)
    found = estimate(table.assign(Y=table.Y.mask(table.died == 1)), time=None)
    assert found.effect == plain.effect


def test_both_events_in_one_period_count_as_the_outcome():
    table = two_causes(400, 4)[0]
    result = estimate(table.assign(died=table.died.mask(table.Y == 1, 1)))
    assert result.effect == estimate(table).effect
    assert any("had Y and died in the same period" in notice for notice in result.notices)


def test_an_outcome_after_the_competing_event_does_not_count():
    table = two_causes(400, 4)[0]
    whole = table.fillna({"A": 0.0, "L": 0.0})
    result = estimate(whole.assign(Y=table.Y.mask(table.A.isna(), 1)))
    pd.testing.assert_frame_equal(result.to_frame(), estimate(whole).to_frame())
    assert any("have Y = 1 only after died" in notice for notice in result.notices)


def test_without_any_competing_event_it_is_survival():
    table = two_causes(400, 6)[0].query("died == 0")
    result = estimate(table)
    assert result.effect == estimate(table, competing=None).effect
    assert any("The effect on died is not given" in notice for notice in result.notices)


def test_a_saved_result_keeps_both(tmp_path):
    result = estimate(two_causes(400, 4)[0])
    result.save(tmp_path / "result")
    assert str(netmtp.load_result(tmp_path / "result")) == str(result)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(died=2 * t.died), {}, "'died' must be 0 until its event"),
        (lambda t: t.assign(A=t.A.mask(t.died == 1)), {}, "'A' is missing"),
        (lambda t: t, {"covariates": ["L", "died"]}, "is among the covariates"),
        (lambda t: t, {"competing": "Y"}, "is the exposure or the outcome"),
        (lambda t: t, {"competing": "dead"}, "dead"),
        (lambda t: t, {"survival": False}, "leave out survival=False"),
        (lambda t: t, {"among": "died == 0"}, "cannot choose units by the outcome 'died'"),
        (lambda t: t, {"shift": lambda a, data: a + data.died}, "depends on the outcome 'died'"),
    ],
)
def test_what_cannot_be_meant_is_refused(change, options, message):
    table = two_causes(300, 7)[0].fillna({"A": 0.0, "L": 0.0})
    with pytest.raises(InputError, match=message):
        estimate(change(table), **options)


@pytest.mark.parametrize(
    ("rule", "mean", "error"), [("tmle", 0.2863714, 0.0106057), ("sdr", 0.2863589, 0.0106061)]
)
def test_with_glms_the_figures_are_lmtps(rule, mean, error):
    """lmtp 1.5.3, with compete=, SL.glm, mtp=TRUE, folds=1 and .trim=1, gives 1 − each mean."""
    glms = {"density_ratio": "classifier", "folds": 1, "history": "all", "from_start": True}
    result = estimate(two_causes(2000, 0)[0], **glms, targeting=rule)
    assert (result.mean.estimate, result.mean.std_error) == pytest.approx((mean, error), abs=1e-5)
    assert result.warnings == ()
