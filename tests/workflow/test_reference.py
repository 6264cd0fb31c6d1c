"""Figures from R and from the paper, on real data."""

import json

import pandas as pd
import pytest

import netmtp

REGRESSION = {
    "learner": "linear",
    "targeting": "plugin",
    "folds": 1,
    "exposure_learner": "linear",
    "scale_learner": "constant",
}
CALIFORNIA = {"id": "ZCTA", "exposure": "ZEV_2019_pct", "outcome": "no2"}


@pytest.fixture(scope="module")
def california(shared):
    table = pd.read_csv(shared / "california" / "NO2_ZEV_ZCTAs.csv")
    unused = {*CALIFORNIA.values(), "n2_2019", "p__2013"}
    return table, {**CALIFORNIA, "covariates": [name for name in table if name not in unused]}


@pytest.mark.parametrize("name", ["columbus", "elect80"])
@pytest.mark.parametrize(("summary", "style"), [("sum", "B"), ("mean", "W")])
def test_a_linear_plug_in_gives_the_figures_of_r(shared, name, summary, style):
    reference = json.loads((shared / name / "reference.json").read_text())
    analysis = netmtp.prepare(
        pd.read_csv(shared / name / "units.csv", dtype={"id": str}),
        pd.read_csv(shared / name / "edges.csv", dtype=str),
        summary=summary,
        **{role: reference[role] for role in ("id", "exposure", "outcome", "covariates")},
        **REGRESSION,
    )
    for part, through in {"total": "both", "direct": "own", "spillover": "neighbours"}.items():
        effect = analysis.estimate(analysis.identify(1, through=through)).effect
        assert effect == pytest.approx(reference[style][part]["estimate"], rel=1e-7)


def test_the_published_regression(california):
    table, roles = california
    result = netmtp.estimate(table, None, shift=1, **roles, **REGRESSION)
    assert result.effect.estimate == pytest.approx(-0.0154065, abs=5e-8)


@pytest.mark.slow
def test_california_has_a_tight_interval_with_the_defaults(shared, california):
    table, roles = california
    network = shared / "california" / "zcta_adjacency.csv"
    result = netmtp.estimate(table, network, shift=1, summary="mean", **roles)
    assert abs(result.effect.estimate) < 0.1
    assert 0 < result.effect.std_error < 0.06
    assert (result.units.n_neighbours == 0).sum() == 11


@pytest.mark.parametrize("summary", ["sum", "mean"])
@pytest.mark.slow
def test_paris_is_told_plainly_how_little_can_be_learned(shared, summary):
    result = netmtp.estimate(
        pd.read_csv(shared / "paris_commuting" / "units.csv"),
        pd.read_csv(shared / "paris_commuting" / "edges.csv"),
        id="id",
        exposure="MED_INCOME",
        outcome="NB_COMPANY",
        covariates=["POPULATION", "AREA"],
        shift=500,
        summary=summary,
    )
    assert "Very little can be learned from this network" in str(result)
    assert any("71 units are few" in warning for warning in result.warnings)
