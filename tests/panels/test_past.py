"""The past that is adjusted for, against known truths and regressions written out by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.stats import norm

import netmtp
from netmtp import InputError
from netmtp.timelines.history import Past
from netmtp.timelines.instruments import Instruments
from netmtp.timelines.lines import Lines
from tests.panels.worlds import dynamic, lagged_feedback, near, prepare


def history_of(table, **options):
    return prepare(table, **options).features.layout.adjustment.history


def with_lags(table):
    earlier = table.groupby("id")[["A", "L", "Y"]]
    return pd.concat([table, *(earlier.shift(k).add_suffix(str(k)) for k in (1, 2))], axis=1)


@pytest.mark.parametrize("seed", range(2))
def test_the_quick_regressions_are_least_squares_with_errors_by_unit(seed):
    table = dynamic(150, 5, seed, last=1, traits="separate")
    rows = with_lags(table).dropna()
    fit = smf.ols("Y ~ A + L + A1 + L1 + Y1 + A2 + C(t)", rows).fit(
        cov_type="cluster", cov_kwds={"groups": rows["id"], "use_correction": False}
    )
    found = Lines.of(history_of(table)).after(2).adjusted(Past(2, 1, 1))
    assert found.values[0] == pytest.approx(fit.params["A"])
    assert np.linalg.norm(found.errors) == pytest.approx(fit.bse["A"])


def test_kept_columns_are_told_apart_by_a_single_row():
    lines = Lines.measured(history_of(dynamic(300, 4)))
    columns = np.eye(1200)[1:4]
    design, _ = lines.design([*columns, *-columns])
    assert list(design.argmax(axis=0)[:3]) == list(design.argmin(axis=0)[3:]) == [1, 2, 3]


def test_a_trend_for_each_unit_is_that_of_a_regression_with_dummies():
    table = dynamic(40, 6, traits="shared")
    units, periods = (pd.get_dummies(table[name]) for name in ("id", "t"))
    design = np.hstack(
        [table[["A", "L"]], units, units.mul(table["t"], axis=0), periods], dtype=float
    )
    slope = np.linalg.lstsq(design, table["Y"], rcond=1e-10)[0][0]
    lines = Lines.measured(history_of(table))
    found = lines.fit(lines.columns(Past(0, 0, 0), lasting=False), 1, units=True, trends=True)
    assert found.values[0] == pytest.approx(slope)


def test_the_last_outcome_is_not_adjusted_for_without_the_exposures_behind_it():
    table = dynamic(2000, 5, last=1, traits="separate")
    result = prepare(table).result(0.2)
    assert near(result.effect, 0.1)
    assert not result.warnings
    lags = result.settings["design"]["lags"]
    assert lags["exposures"] > lags["outcomes"]
    assert prepare(table, history=1).result(0.2).effect.ci_high < 0.09


def test_an_outcome_that_moves_the_exposure_two_periods_on_is_adjusted_for():
    table = lagged_feedback(1500, 5, lag=2, before=10)
    result = prepare(table, id=None, covariates=[]).result(0.2)
    assert near(result.effect, 0.1)
    assert result.settings["design"]["lags"]["outcomes"] == 2


@pytest.mark.parametrize(
    ("design", "options", "first"),
    [
        ({}, {}, "1"),
        ({}, {"from_start": False}, "2"),
        ({"answers": 0.5, "lingers": 0.4}, {}, "2"),
        ({"answers": 0.5, "lingers": 0.4, "before": 0}, {"from_start": True}, "1"),
    ],
)
def test_first_rows_are_history_if_the_past_foretells_the_exposure(design, options, first):
    result = prepare(dynamic(1500, 3, **design), **options).result(0.2)
    assert result.settings["outcome_periods"][0] == first
    assert near(result.effect, 0.1)
    assert ("history only" in " ".join(result.notices)) == (first == "2")
    assert result.settings["design"]["history_only"] == 1500 * (first == "2")


@pytest.mark.parametrize("before", [0, 15])
def test_a_window_of_every_period_is_warned_of_if_things_were_under_way(before):
    table = dynamic(1500, 3, before=before, answers=0.5, lingers=0.5)
    result = prepare(table, window="all").result(0.1)
    assert ("An unseen past" in [each.heading for each in result.warnings]) == bool(before)
    assert "no unseen past" in result.summary()


@pytest.mark.parametrize("before", [0, 15])
def test_unit_effects_follow_an_outcome_that_lingers(before):
    table = dynamic(3000, 5, before=before, own=1, last=0.8, lingers=0.6, traits="shared")
    result = prepare(table, unit_effects=True).result(0.2)
    assert near(result.effect, 0.2)
    assert not result.warnings
    assert not near(prepare(table, unit_effects=True, history=0).result(0.2).effect, 0.2)


def test_units_count_alike_whatever_their_exposures_spread():
    rng = np.random.default_rng(0)
    steady, (covariate, surprise, error) = rng.random(1500) < 0.5, rng.normal(size=(3, 4, 1500))
    exposure = np.where(steady, 0.6, 1.5) * surprise
    outcome = np.where(steady, 2, 0) * exposure + error
    cells = {"id": np.arange(1500), "t": np.c_[:4], "L": covariate, "A": exposure, "Y": outcome}
    table = pd.DataFrame({k: np.broadcast_to(v, (4, 1500)).ravel() for k, v in cells.items()})
    assert near(prepare(table, unit_effects=True).result(0.1).effect, 0.2 * steady.mean())


def test_instruments_are_two_stage_least_squares_on_forward_deviations():
    table = dynamic(120, 5, answers=0.3, lingers=0.3, traits="shared")
    wide = with_lags(table).dropna(subset="A1").pivot(index="t", columns="id")
    columns = np.stack([wide[name] for name in ("A", "L", "A1", "L1", "Y1", "Y")], axis=2)
    columns -= columns.mean(axis=1, keepdims=True)
    forward = np.vstack(
        [
            (columns[t] - columns[t + 1 :].mean(axis=0)) * ((3 - t) / (4 - t)) ** 0.5
            for t in range(3)
        ]
    )
    known = np.vstack([np.c_[columns[t, :, :5], columns[: t + 1, :, :5].mean(0)] for t in range(3)])
    foreseen = known @ np.linalg.lstsq(known, forward[:, :5])[0]
    expected = np.linalg.lstsq(foreseen, forward[:, 5])[0][0]
    assert Instruments.of(history_of(table)).slopes().values[0] == pytest.approx(expected)


def test_earlier_outcomes_beside_unit_effects_allow_for_feedback():
    table = dynamic(2000, 6, answers=-0.4, lingers=0.3, traits="shared").sample(
        frac=0.95, random_state=0
    )
    plain = prepare(table, unit_effects=True).result(0.2)
    assert not near(plain.effect, 0.1)
    assert "earlier_outcomes=True" in " ".join(plain.warnings)
    analysis = prepare(table, unit_effects=True, earlier_outcomes=True)
    result = analysis.result(0.2)
    assert near(result.effect, 0.1)
    assert result.effect.std_error < 0.01
    assert not result.warnings
    assert "Arellano and Bover, 1995" in netmtp.paper.methods(result).text


def test_hansens_test_finds_an_outcome_that_is_measured_with_noise():
    table = dynamic(3000, 6, own=1, lingers=0.6, traits="shared")
    table["Y"] += 2 * np.random.default_rng(1).normal(size=len(table))
    result = prepare(table, unit_effects=True, earlier_outcomes=True).result(0.2)
    assert "The instruments fail" in [each.heading for each in result.warnings]


def test_unit_effects_follow_a_lingering_outcome_through_gaps():
    table = dynamic(3000, 7, own=1, lingers=0.6, traits="shared").sample(frac=0.8, random_state=0)
    assert near(prepare(table, unit_effects=True).result(0.2).effect, 0.2)


@pytest.mark.parametrize(
    ("periods", "options", "lacking"),
    [
        (4, {"targeting": "tmle"}, "the default estimator"),
        (4, {"window": 2}, "a window of 1"),
        (2, {}, "three periods running"),
    ],
)
def test_instruments_are_refused_where_they_cannot_serve(periods, options, lacking):
    with pytest.raises(InputError, match=lacking):
        prepare(dynamic(200, periods), unit_effects=True, earlier_outcomes=True, **options).result(
            1
        )


@pytest.mark.parametrize("option", ["from_start", "earlier_outcomes"])
def test_options_about_the_past_need_a_panel(option):
    with pytest.raises(InputError, match=f"{option} is for a panel"):
        prepare(dynamic(50, 1), time=None, **{option: True})


def test_the_result_its_table_and_its_paragraph_give_the_past_and_the_placebo():
    result = prepare(dynamic(300, 4, traits="shared"), unit_effects=True).result(0.2)
    placebo = f"{abs(result.diagnostics['placebo_effect']):.3g}"
    for text in (str(result), str(netmtp.paper.table(result)), netmtp.paper.methods(result).text):
        assert "the exposures of the previous period" in " ".join(text.split())
        assert placebo in text


def test_with_dropout_the_question_says_whom_it_is_about():
    table = dynamic(300, 3).query("t < 3 or id >= 60")
    result = prepare(table).result(0.2)
    assert "counting only those present in each" in result.question
    assert "not the effect had nobody left" in " ".join(result.notices)
    assert "stand in" in " ".join(prepare(table, window=3).result(0.2).notices)


@pytest.mark.slow
def test_right_ratios_suffice_over_a_window():
    """The sum of the exposures is normal, so the mean of its positive part's square is known."""
    rng, n, rows = np.random.default_rng(0), 40_000, []
    exposures = rng.normal(size=(3, n))
    for t, exposure in enumerate(exposures):
        outcome = np.maximum(exposures.sum(axis=0), 0) ** 2 if t == 2 else np.nan
        rows.append(pd.DataFrame({"t": t, "A": exposure, "Y": outcome}))
    mean, spread = 1.5, 3**0.5
    truth = (mean**2 + 3) * norm.cdf(mean / spread) + mean * spread * norm.pdf(mean / spread) - 1.5
    assert near(prepare(pd.concat(rows), id=None, covariates=[]).result(0.5).effect, truth)
