import json
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp.io.settings import SETTINGS

CHEAP = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}
ROLES = {"exposure": "A", "outcome": "Y", "covariates": ["L1", "L2"]}


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("", {}),
        (
            "--shift additive:0.5 --summary mean --seed 3",
            {"shift": 0.5, "summary": "mean", "seed": 3},
        ),
        ("--shift -0.2 --targeting onestep", {"shift": -0.2, "targeting": "onestep"}),
        ("--summary mean --summary max", {"summary": ["mean", "max"]}),
        ("--covariate-summary '' --trim 1.5", {"covariate_summary": [], "trim": 1.5}),
        ("--folds 3 --repeats 2 --level 0.9", {"folds": netmtp.Folds(3, repeats=2), "level": 0.9}),
        ("--conditional --density-ratio riesz", {"conditional": True, "density_ratio": "riesz"}),
    ],
)
def test_options_give_what_the_same_arguments_give(terminal, draw, options, arguments):
    printed = terminal.json(f"{terminal.estimate} {options}")
    result = netmtp.estimate(draw.data, draw.network, **ROLES | CHEAP | {"shift": 0.25} | arguments)
    assert printed["effect"] == pytest.approx(attrs.asdict(result.effect), rel=1e-6)
    assert printed["mean"] == pytest.approx(attrs.asdict(result.mean), rel=1e-6)


def test_every_plain_workflow_argument_is_a_setting():
    elsewhere = {"n_jobs", "client", "registry", "progress"}
    assert attrs.fields_dict(netmtp.Workflow).keys() - elsewhere <= SETTINGS.keys()


def test_a_plug_in_regression_matches_least_squares_and_has_null_for_its_interval(terminal, draw):
    printed = terminal.json(f"{terminal.estimate} --targeting plugin --folds 1")
    own, matrix = draw.data[["A", "L1", "L2"]].to_numpy(), draw.network.matrix
    degree = matrix.sum(axis=1)
    columns = np.column_stack([own, matrix @ own, degree, np.ones(len(own))])
    slopes = np.linalg.lstsq(columns, draw.data["Y"])[0]
    expected = 0.25 * (slopes[0] + slopes[3] * degree.mean())
    assert printed["effect"]["estimate"] == pytest.approx(expected)
    assert printed["effect"]["ci_low"] is None


def test_california_gives_the_published_regression(terminal, shared):
    printed = terminal.json(
        f"estimate '{shared}/california/NO2_ZEV_ZCTAs.csv' --id ZCTA --exposure ZEV_2019_pct "
        "--outcome no2 --covariates-except n2_2019,p__2013 --shift 1 --targeting plugin --folds 1 "
        + terminal.cheap
    )
    assert printed["effect"]["estimate"] == pytest.approx(-0.0154065, abs=1e-7)


def test_a_gal_file_gives_what_its_edge_list_gives(terminal, shared):
    folder = shared / "columbus"
    reference = json.loads((folder / "reference.json").read_text())
    header = pd.read_csv(folder / "units.csv").columns
    line = (
        f"estimate '{folder}/units.csv' --id {header[0]} --exposure {reference['exposure']} "
        f"--outcome {reference['outcome']} --shift 1 {terminal.cheap} --network '{folder}'/"
    )
    effects = [terminal.json(line + name)["effect"] for name in ("network.gal", "edges.csv")]
    assert effects[0] == pytest.approx(effects[1])


def test_covariates_add_up_and_may_hold_commas(terminal, draw):
    draw.data.rename(columns={"L2": "x, y"}).to_csv("odd.csv", index=False)
    line = f"estimate odd.csv --exposure A --outcome Y --shift 1 {terminal.cheap}"
    printed = terminal.json(f"""{line} --covariates L1 --covariates '"x, y"'""")
    assert printed["settings"]["covariates"] == ["L1", "x, y"]


def test_reading_options_reach_the_readers(terminal):
    expected = terminal.json(terminal.estimate)["effect"]
    pd.read_csv("units.csv").to_csv("units.csv", sep=";", decimal=",", index=False)
    pd.read_csv("edges.csv").set_axis(["p", "q"], axis=1).assign(km=-1).to_csv("edges.csv")
    options = "--table-option 'separator=;' --table-option decimal=, --network-option weights=false"
    line = f"{terminal.estimate} {options}"
    assert "--network-option" in terminal.refusal(line)
    printed = terminal.json(f"{line} --network-option source=p --network-option target=q")
    assert printed["effect"] == pytest.approx(expected)


def test_a_one_way_edge_list_needs_its_direction(terminal):
    expected = terminal.json(terminal.estimate)["effect"]
    pd.read_csv("edges.csv").query("`from` < to").to_csv("edges.csv", index=False)
    assert "--undirected" in terminal.refusal(terminal.estimate)
    assert terminal.json(f"{terminal.estimate} --undirected")["effect"] == pytest.approx(expected)
    assert terminal.json(f"{terminal.estimate} --directed")["effect"] != pytest.approx(expected)


def test_a_saved_result_shows_as_it_first_did(terminal):
    first = terminal.run(f"{terminal.estimate} --details --save result.netmtp --units first.csv")
    again = terminal.run("show result.netmtp --details --units again.csv")
    assert again.stdout == first.stdout
    assert "Summary positivity" in first.stdout
    assert Path("again.csv").read_bytes() == Path("first.csv").read_bytes()
    assert terminal.json("show result.netmtp") == terminal.json(terminal.estimate)


@pytest.mark.slow
def test_a_saved_analysis_reruns_from_anywhere_and_options_override_it(terminal, monkeypatch):
    Path("plans").mkdir()
    first = terminal.json(f"{terminal.estimate} --conditional --save-analysis plans/a.toml")
    changed = terminal.json(f"{terminal.estimate} --shift 0.1")
    monkeypatch.chdir("plans")
    assert terminal.json("estimate a.toml") == first
    assert terminal.json("estimate a.toml --shift 0.1 --no-conditional") == changed
    fewer = terminal.json("estimate a.toml --covariates-except L1")
    assert "L1" not in fewer["settings"]["covariates"]
    assert any("taken as covariates: 'L2'" in notice for notice in fewer["notices"])
    assert "already used" in terminal.refusal("estimate a.toml --save a.toml")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--exposure AA", "Did you mean 'A'"),
        ("--network missing.csv", "missing.csv"),
        ("--learner linaer", "Did you mean 'linear'"),
        ("--shift 'additive:1+'", "additive:1+"),
        ("--shift nan", "NaN"),
        ("--folds 0", "folds"),
        ("--folds 2.5", "folds"),
        ("--seed -1", "seed"),
        ("--seed x", "--seed"),
        ("--level 95", "level"),
        ("--jobs 0", "n_jobs"),
        ("--scheduler ' '", "address"),
        ("--covariates '\"L1'", "names"),
        ("--covariates-except L1", "not both"),
        ("--table-option decimal", "KEY=VALUE"),
        ("--table-option decmal=,", "Did you mean 'decimal'"),
        ("--network-option colour=red", "colour"),
        ("--network-option directed=true", "directed"),
        ("--save nowhere/result.netmtp", "folder that exists"),
        ("--units units.csv", "already used"),
        ("--save same --units same", "already used"),
        ("--save-analysis plan.txt", ".toml"),
    ],
)
def test_bad_input_exits_with_status_2_and_changes_no_file(terminal, options, named):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert named in terminal.refusal(f"{terminal.estimate} --json {options}")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_missing_settings_are_named_together(terminal):
    assert "'outcome', 'shift'" in terminal.refusal("estimate units.csv --exposure A")
