from pathlib import Path

import pandas as pd
import pytest

import netmtp
from netmtp import simulate, stages


def test_check_counts_what_was_read_and_fits_nothing(terminal, draw, monkeypatch):
    monkeypatch.setattr(stages, "fit", lambda *_, **__: pytest.fail("A model was fitted."))
    table = draw.data.assign(L2=["a", "b", "c"] * 50, Y=draw.data["Y"].mask(draw.data.index < 7))
    table.rename_axis("id").to_csv("units.csv")
    Path("edges.csv").write_text("from,to,weight\n0,1,2\n2,1,1\n3,4,1\n5,5,1\n")
    line = f"check {terminal.study} --directed"
    printed = terminal.json(line)
    assert printed["networks"] == [
        {
            "links": 3,
            "directed": True,
            "weighted": True,
            "islands": 148,
            "self_loops": 1,
            "degree": {"smallest": 0, "median": 0, "mean": 3 / 150, "largest": 2},
        }
    ]
    columns = {row["column"]: (row["type"], row["missing"]) for row in printed["columns"]}
    assert (columns["Y"], columns["L2"]) == (("number", 7), ("category of 3", 0))
    assert "directed, weighted" in terminal.run(line).stdout


def test_check_examines_a_policy_only_when_it_is_given_one(terminal):
    def statuses(options):
        checks = terminal.json(f"check {terminal.study} {options}")["identification"]
        return {check["name"]: check["status"] for check in checks}

    assert "Summary positivity" not in statuses("")
    assert {"Maximum degree", "No unmeasured confounding"} <= statuses("").keys()
    assert statuses("--shift 0.1")["Summary positivity"] == "passed"
    assert statuses("--shift 50")["Summary positivity"] == "doubt"


def test_check_refuses_what_estimate_would(terminal):
    assert "too few" in terminal.refusal(f"check {terminal.study} --folds 100")
    assert "Did you mean" in terminal.refusal(f"check {terminal.study} --variance netwrok")


def test_plugins_lists_components_and_reports_faults(terminal, registry):
    class Clashing:
        @netmtp.hookimpl
        def netmtp_shifts(self):
            return {"additive": netmtp.shifts.Additive, "nudge": netmtp.shifts.Additive}

    registry.add_plugin(Clashing(), "clashing", "1.2")
    printed = terminal.json("plugins --kind shift")
    rows = {row["name"]: row for row in printed["components"]}
    assert (rows["nudge"]["provider"], rows["nudge"]["version"]) == ("clashing", "1.2")
    assert rows["additive"]["provider"] == "netmtp"
    assert {row["kind"] for row in rows.values()} == {"shift"}
    (problem,) = printed["problems"]
    assert "clashing" in problem
    text = terminal.run("plugins").stdout
    assert problem in text
    assert rows["additive"]["description"] in text
    assert "Did you mean 'shift'" in terminal.refusal("plugins --kind shifts")


@pytest.mark.slow
def test_the_demos_files_give_the_demos_estimate(terminal):
    printed = terminal.json("demo --n 200 --save-data demo")
    again = terminal.json("estimate demo/analysis.toml")
    assert again["effect"] == pytest.approx(printed["network"]["effect"], rel=1e-3)
    assert printed["no_interference"]["effect"]["ci_high"] < printed["truth"]["effect"]
    assert "exists already" in terminal.refusal("demo --n 200 --save-data demo")


@pytest.mark.slow
def test_simulate_matches_the_library_and_resumes(terminal, monkeypatch):
    line = f"simulate linear --n 60,80 --replicates 3 --truth-draws 5 {terminal.cheap} --journal j"
    printed = terminal.json(f"{line} --save rows.csv")["performance"]
    designs = {f"linear n={n}": simulate.design("linear", n) for n in (60, 80)}
    method = netmtp.Workflow(learner="linear", exposure_learner="linear", scale_learner="constant")
    rows = simulate.run(designs, method, replicates=3, truth_draws=5)
    assert [cell["bias"] for cell in printed] == simulate.performance(rows)["bias"].tolist()
    assert pd.read_csv("rows.csv")["estimate"].tolist() == pytest.approx(rows["estimate"].tolist())
    monkeypatch.setattr(stages, "fit", lambda *_, **__: pytest.fail("A replicate was run again."))
    assert "linear n=80" in terminal.run(line).stdout


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("simulate erdos", "erdos_renyi"),
        ("simulate linear --n many", "whole numbers"),
        ("simulate linear --n 30 --replicates 1", "2 replicates"),
        ("simulate linear --n 30 --journal units.csv", "journal"),
        ("show units.csv", "saved result"),
        ("demo --n 3", "from 20 to"),
        ("demo --n 50 --save-data units.csv", "folder"),
    ],
)
def test_bad_input_is_named(terminal, line, named):
    assert named in terminal.refusal(line)
