"""Effects by the time since adoption, their placebos, and what differing trends would do."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree
from typer.testing import CliRunner

import netmtp
from netmtp import InputError
from netmtp.cli.app import app
from netmtp.questions import event_study
from tests.adoption.worlds import imputed, prepare, staggered


def test_each_view_averages_the_imputed_effects():
    table = staggered()
    analysis, own = prepare(table), table[table.A == 1]
    effects = imputed(table, table.A == 0)[own.index]
    for by, keys in (("time", own.t - own.start), ("cohort", own.start), ("period", own.t)):
        answer = event_study(analysis, by=by)
        for label, mean in effects.groupby(keys).mean().items():
            assert answer[label].estimate == pytest.approx(mean)
    assert event_study(analysis, by="part")["adopters"].estimate == pytest.approx(effects.mean())


def test_a_placebo_is_imputed_without_its_own_rows():
    table = staggered()
    held_out = table.t - table.start == -2
    expected = imputed(table, (table.A == 0) & ~held_out)[held_out].mean()
    assert event_study(prepare(table))[-2].estimate == pytest.approx(expected)


def test_from_the_last_period_it_is_a_difference_of_means():
    table = staggered(dates=(3, 99))
    answer = event_study(prepare(table, comparison="never", base_period="last"))
    wide = table.pivot(index=["start", "id"], columns="t", values="Y")
    changes = wide.sub(wide[2], axis=0).drop(columns=2).groupby("start")
    found = answer.to_frame()
    assert list(found.index) == [-3, -2, 0, 1, 2]
    np.testing.assert_allclose(found.estimate, changes.mean().loc[3] - changes.mean().loc[99])
    np.testing.assert_allclose(found.std_error, np.sqrt((changes.sem() ** 2).sum()), rtol=0.02)
    assert (found.simultaneous_low < found.ci_low).all()


def test_the_joint_test_is_uniform_without_a_trend_and_sees_one():
    p_values = [event_study(prepare(staggered(seed=s))).placebo_p_value for s in range(30)]
    assert 0.35 < np.mean(p_values) < 0.65
    table = staggered(1500)
    answer = event_study(prepare(table.assign(Y=table.Y + 0.3 * table.t * (table.start < 99))))
    assert answer.placebo_p_value < 1e-4
    assert "Trends that were not parallel" in [warning.heading for warning in answer.warnings]


def test_the_bounds_follow_the_largest_earlier_change():
    table = staggered(dates=(4, 99), noise=1e-4)
    table["Y"] += 0.25 * (table.t >= 2) * (table.start < 99)
    trends = event_study(prepare(table), by="trends")
    # The effects are 1 and 1.5, at 1 and 2 periods from the base.
    ends = trends.to_frame().loc[2.0, ["ci_low", "ci_high"]]
    assert ends.tolist() == pytest.approx([1.25 - 0.75, 1.25 + 0.75], abs=1e-3)
    assert trends.breakdown_slope == pytest.approx(1.25 / 1.5, abs=1e-3)
    assert trends.breakdown == pytest.approx(1.25 / 1.5 / 0.25, rel=1e-3)


def test_a_cohort_of_one_cluster_is_not_taken_to_be_exact():
    table = staggered(240, dates=np.repeat([1, *[3] * 5, *[99] * 6], 20), noise=0.1)
    shocks = np.random.default_rng(0).normal(size=(6, 12))
    table = table.assign(state=table.id // 20, Y=table.Y + shocks[table.t, table.id // 20])
    answer = event_study(prepare(table))
    assert answer[4].std_error > answer[0].std_error > 0.2
    assert any("alone gives" in notice for notice in answer.legend)


@pytest.fixture
def counties(shared):
    folder = shared / "min_wage_counties"
    return [pd.read_csv(folder / name, dtype={"id": str}) for name in ("panel.csv", "units.csv")]


WAGES = {"exposure": "treated", "outcome": "lemp", "id": "id", "time": "year", "unit_effects": True}


def test_callaway_and_santannas_minimum_wages(counties):
    analysis = netmtp.prepare(counties[0], **WAGES, comparison="never", base_period="last")
    found = event_study(analysis).to_frame().loc[0:]
    assert found.estimate.round(3).tolist() == [-0.027, -0.071, -0.125, -0.136]
    assert found.std_error.tolist() == pytest.approx([0.006, 0.009, 0.021, 0.023], abs=0.002)
    assert round(event_study(analysis, by="part")["adopters"].estimate, 3) == -0.052
    cohorts = event_study(analysis, by="cohort").to_frame().estimate
    assert cohorts.round(3).tolist() == [-0.091, -0.047, -0.028]


def test_diff_diffs_rings(counties):
    """Those of its SpilloverDiD, in version 3.13.0."""
    panel, units = counties
    lat, lon = np.radians(units[["lat", "lon"]].to_numpy().T)
    points = 6371 * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    pairs = units.id.to_numpy()[KDTree(points).query_pairs(150, output_type="ndarray")]
    network = pd.DataFrame(pairs, columns=["from", "to"])
    where = {"directed": False, "coordinates": ["lon", "lat"]}
    analysis = netmtp.prepare(panel.merge(units), network, **WAGES, **where)
    rings = event_study(analysis, by="distance", distances=[50, 100, 150]).to_frame().estimate
    assert rings.tolist() == pytest.approx([-0.024168, -0.047316, -0.030972], abs=1e-5)
    adopters = event_study(analysis, by="part")["adopters"]
    assert adopters.estimate == pytest.approx(-0.05709, abs=1e-5)


@pytest.mark.parametrize("by", ["time", "cohort", "trends"])
def test_the_command_and_the_table_give_the_same_figures(by, tmp_path):
    table = staggered()
    table.drop(columns=["effect", "start"]).to_csv(file := tmp_path / "panel.csv", index=False)
    roles = "--exposure A --outcome Y --id id --time t --unit-effects --comparison never --json"
    plot = ["--plot", str(tmp_path / "plot.png")] * (by != "trends")
    done = CliRunner().invoke(app, ["event-study", str(file), *roles.split(), "--by", by, *plot])
    answer = event_study(prepare(table, comparison="never"), by=by)
    found = [row["estimate"] for row in json.loads(done.stdout)["rows"]]
    assert found == pytest.approx(answer.to_frame().estimate.tolist())
    assert len(netmtp.paper.table(answer).to_frame()) >= len(found)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(A=t.A * (t.t < 5)), {}, "never returns"),
        (lambda t: t, {"shift": "set:1"}, "of nobody having adopted"),
        (lambda t: t, {"by": "cohorts"}, "cohort"),
        (lambda t: t, {"leads": -1}, "leads must be"),
        (lambda t: t, {"by": "distance"}, "go together"),
        (lambda t: t, {"by": "distance", "distances": [1]}, "coordinates="),
    ],
)
def test_what_is_no_event_study_is_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        event_study(prepare(change(staggered()), learner="linear"), **options)
