"""Yes/no exposures against the figures of tmlenet, inferference and a published experiment."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import netmtp
from netmtp import Over, questions
from netmtp.learners import Formula

PLUG_IN = {"targeting": "plugin", "folds": 1, "exposure_learner": "constant", "id": "id"}
ONCE = {"id": "id", "folds": netmtp.Folds(repeats=1)}


def read(folder):
    units = pd.read_csv(folder / "units.csv", dtype={"id": str})
    edges = pd.read_csv(folder / "edges.csv", dtype={"from": str, "to": str})
    return units, edges, json.loads((folder / "reference.json").read_text())["outside_figures"]


@pytest.mark.slow
def test_tmlenets_plug_in_and_tmle(shared):
    units, edges, figures = read(shared / "tmlenet_kmax2")
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["W1"], "directed": True}
    rank = edges.groupby("to").cumcount()
    friends = [Over("sum", edges[rank == k], name=name) for k, name in enumerate("ab")]
    model = Formula("A + W1 + A_a + A_b + W1_a + W1_b + n_neighbours")
    plug_in = netmtp.prepare(units, edges, summary=friends, learner=model, **roles, **PLUG_IN)
    default = netmtp.prepare(units, edges, id="id", **roles)
    for shift, figure in zip(["set:1", "set:0", "chance:0.2"], figures, strict=False):
        if shift.startswith("set"):
            assert plug_in.result(shift).mean.estimate == pytest.approx(figure["gcomp"], abs=1e-6)
        result = default.result(shift)
        assert result.mean.ci_low < figure["tmle"] < result.mean.ci_high
        assert result.warnings == ()


@pytest.mark.slow
def test_the_insurance_experiments_slopes(shared):
    units, edges, _ = read(shared / "cai_insurance")
    controls = ["male", "age", "agpop", "ricearea_2010", "literacy", "village"]
    options = {"outcome": "takeup_survey", "categorical": ["village"], **PLUG_IN}
    first = units[units["delay"] == 0].dropna(subset=controls)
    analysis = netmtp.prepare(
        first, exposure="intensive", covariates=controls, learner=LinearRegression(), **options
    )
    assert questions.contrast(analysis, "set:1", "set:0")["difference"].estimate == pytest.approx(
        0.1408242, abs=1e-6
    )

    controls += ["intensive", "risk_averse", "disaster_prob", "network_obs"]
    chosen = (units["delay"] == 1) & (units["info_none"] == 1) & units[controls].notna().all(axis=1)
    options |= {"covariates": controls, "categorical": ["village", "network_obs"]}
    share = netmtp.prepare(
        units[chosen], exposure="network_rate_preintensive", learner=LinearRegression(), **options
    )
    assert share.result(0.1).effect.estimate == pytest.approx(0.02911853, abs=1e-7)

    theirs = make_column_selector("^(?!n_neighbours|total_weight)")
    line = make_pipeline(make_column_transformer(("passthrough", theirs)), LinearRegression())
    options |= {"among": chosen.to_numpy(), "covariate_summary": [], "directed": True}
    friends = netmtp.prepare(units, edges, exposure="first_intensive", learner=line, **options)
    effect = questions.contrast(friends, "set:1", "set:0")["difference"].estimate
    assert effect / friends.study.network.total_weight[chosen].mean() == pytest.approx(
        0.2928497, abs=1e-6
    )


@pytest.mark.slow
def test_the_vaccine_trials_effects(shared):
    units, edges, figures = read(shared / "inferference_vaccine")
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["X1", "X2"], "summary": "mean"}
    analysis = netmtp.prepare(units, edges, **roles, **ONCE)
    weights = 1 / units.groupby("group")["Y"].transform("size").to_numpy()
    found = questions.interference(analysis, "chance:0.6", "chance:0.3", weights=weights)
    wanted = [
        f for f in figures if f["alpha2"] == 0.6 and (f["alpha1"] == 0.3 or f["effect"] == "direct")
    ]
    assert len(wanted) == 4
    for figure in wanted:  # Theirs are the falls in risk.
        assert np.abs(found[figure["effect"]].estimate + figure["value"]) < figure["se"]
    assert found.warnings == ()
