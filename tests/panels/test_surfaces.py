"""Questions, reports, files, workers and simulation, for a panel."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import netmtp
from netmtp import InputError, questions, simulate
from netmtp.cli.app import app
from tests.panels.worlds import events, feedback, near, prepare, ring

N = 200
TABLE = feedback(N, 3).assign(
    side=lambda table: table.id % 2, noise=np.random.default_rng(1).normal(size=3 * N)
)


@pytest.fixture(scope="module", params=[1, 2])
def analysis(request):
    table = TABLE[(TABLE.t < 3) | (TABLE.id % 9 > 0)]
    return prepare(table, ring(N), window=request.param, covariates=["L", "side"])


@pytest.mark.parametrize(
    ("question", "row"),
    [
        ("curve:points=3", 0.2),
        ("contrast", "difference"),
        ("decompose", "total"),
        ("weighted:side", "unweighted"),
        ("compare", "network TMLE"),
        ("control:outcome=noise", 0),
        ("place", 0),
    ],
)
@pytest.mark.slow
def test_each_question_agrees_with_the_result(analysis, question, row):
    table = analysis.ask(question, 0.2).to_frame()
    found = table.iloc[0] if row == 0 else table.loc[row]
    assert found.estimate == pytest.approx(analysis.result(0.2).effect.estimate)
    assert table.estimate.notna().all()


def test_groups_are_read_at_the_start_of_the_window_and_time_at_its_end(analysis):
    window = analysis.study.panel.window
    groups = questions.subgroups(analysis, 0.2, lambda table: (table.t == 1).rename("first"))
    course, dated = questions.by_period(analysis, 0.2), questions.subgroups(analysis, 0.2, "t")
    assert groups[True].estimate == pytest.approx(course[window].estimate)
    assert np.allclose(dated.to_frame().estimate, course.to_frame().estimate)
    assert dated.to_frame().n_units.iloc[0] == N


def test_a_plugins_question_gives_its_weights_in_the_tables_order():
    table = TABLE.sample(frac=1, random_state=0)
    analysis = prepare(table, history=0)
    part = analysis.reweight(analysis.estimate(analysis.identify(0.2)), table.side * table.t)
    assert part.observed == pytest.approx(np.average(table.Y, weights=table.side * table.t))


def test_the_simultaneous_band_lies_between_the_pointwise_and_bonferronis(analysis):
    table = questions.by_period(analysis, 0.2).to_frame()
    assert (table.bonferroni_low <= table.simultaneous_low).all()
    assert (table.simultaneous_low < table.ci_low).all()


def test_a_survival_curve_has_the_observed_risks():
    table, _ = events(3000)
    course = questions.by_period(prepare(table), 0.3)
    risks = table.pivot(index="id", columns="t", values="Y").ffill(axis=1).mean()
    assert np.allclose(course.to_frame().observed, risks)
    for t in (1, 2, 3):
        assert near(course[t], events(200_000, t, add=0.3)[1] - events(200_000, t)[1])


def test_a_question_that_does_not_apply_says_why():
    with pytest.raises(InputError, match="about a panel"):
        prepare(TABLE[TABLE.t == 1]).ask("by_period", 0.2)
    for window, question, said in [
        (1, "by_lag", "no lags"),
        (2, "sensitivity", "window=1"),
        (2, "plant", "PanelDesign"),
    ]:
        with pytest.raises(InputError, match=said):
            prepare(TABLE, window=window).ask(question, 0.2)


def test_direct_and_indirect_effects_of_a_yes_no_exposure():
    table = TABLE.assign(A=1 * (TABLE.noise > 0))
    table["Y"] = table.A + table.groupby("id").A.shift().fillna(0) + 0.3 * np.cos(table.index)
    found = questions.interference(prepare(table, ring(N), window=2), "chance:0.6", "chance:0.4")
    assert near(found["direct"], 2)
    assert near(found["indirect"], 0)


@pytest.mark.parametrize(
    "periods",
    [[1, 2, 3], pd.period_range("2020", periods=3, freq="Y"), pd.date_range("2020", periods=3)],
)
def test_a_result_is_saved_whole(periods, tmp_path):
    result = prepare(TABLE.assign(t=pd.Series(periods).take(TABLE.t - 1).array), window=2).result(
        0.2
    )
    result.save(tmp_path / "result.netmtp")
    result.save_units(tmp_path / "units.csv")
    loaded = netmtp.load_result(tmp_path / "result.netmtp")
    assert (loaded.summary(), loaded.settings) == (result.summary(), result.settings)
    pd.testing.assert_frame_equal(loaded.units, result.units)
    pd.testing.assert_frame_equal(loaded.tables["periods"], result.tables["periods"])
    assert list(pd.read_csv(tmp_path / "units.csv"))[:3] == ["id", "t", "weight"]


@pytest.mark.slow
def test_the_report_has_the_periods_and_their_names_stay_text(tmp_path):
    table = TABLE.assign(t=TABLE.t.map("<b>$wave {}$".format))
    netmtp.report.write_report(prepare(table, ring(N), window=2), tmp_path / "r.html", shift=0.2)
    page = (tmp_path / "r.html").read_text()
    assert all(
        title in page for title in ("Effects by period", "Effects by lag", "Support by period")
    )
    assert "<b>$wave" not in page
    assert "&lt;b&gt;$wave 3" in page


@pytest.mark.parametrize("command", ["estimate", "check", "by-period", "by-lag"])
def test_the_command_line_takes_a_panel(command, tmp_path):
    TABLE.to_csv(tmp_path / "long.csv", index=False)
    flags = "--id id --time t --exposure A --outcome Y --covariates L --window all --history 1"
    flags += " --shift 0.2 --learner linear --exposure-learner linear --scale-learner constant"
    run = CliRunner().invoke(
        app, [command, str(tmp_path / "long.csv"), *flags.split(), "--repeats", "1", "--json"]
    )
    assert run.exit_code == 0, run.output
    expected = prepare(TABLE, window="all", history=1).result(0.2).effect.estimate
    found = json.loads(run.stdout)
    if command == "estimate":
        assert found["effect"]["estimate"] == pytest.approx(expected)
    else:
        assert "follows 200 units over 3 periods" in " ".join(found["notices"])


class Linear(simulate.PanelModel):
    """L is the last A, A follows L by a half, and Y = A + L."""

    def covariates(self, past, network, rng):
        return pd.DataFrame({"L": rng.normal(size=network.n_units) + (past[-1].A if past else 0)})

    def exposure(self, now, past, network, rng):
        return now.L.to_numpy() / 2 + rng.normal(size=len(now))

    def outcome(self, now, past, network, rng):
        return now.A + now.L + rng.normal(size=len(now))


@pytest.mark.parametrize(("window", "effect"), [(1, 1), (2, 2.5), (3, 3.25)])
def test_a_designs_truth_is_the_closed_form(window, effect):
    design = simulate.PanelDesign(Linear(), ring(50), 1.0, window=window)
    assert design.truth(3).effect == pytest.approx(effect)
