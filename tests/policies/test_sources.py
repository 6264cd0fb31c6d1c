"""An exposure that lies in a table of sources."""

import pickle

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, paper, questions
from netmtp.report import write_report
from tests.policies.designs import QUICK, near, of_plants, plants


@pytest.fixture(scope="module")
def world():
    return plants()


@pytest.fixture(scope="module")
def analysis(world):
    return of_plants(*world[:3])


def test_the_effect_is_found_and_the_sources_are_counted(analysis, world):
    result, weights = analysis.result(-0.2), world[3]
    assert near(result.effect, -0.1 * weights.sum(axis=1).mean())
    assert not result.warnings
    reach = weights.sum(axis=0) / weights.sum()
    assert result.diagnostics["effective_sources"] == pytest.approx(1 / (reach @ reach))
    assert result.tables["sources"]["source"][0] == f"p{reach.argmax()}"


def test_a_matrix_and_a_shuffled_edge_list_give_one_answer(analysis, world):
    units, edges, sources, weights = world
    shuffled = (each.sample(frac=1, random_state=1) for each in (units, edges, sources))
    for other in of_plants(*shuffled), of_plants(units, weights, sources):
        found = other.result(-0.2).effect
        assert found.estimate == pytest.approx(analysis.result(-0.2).effect.estimate, rel=1e-5)


@pytest.mark.slow
def test_intervals_cover_when_the_sources_pass_on_errors():
    covered = []
    for seed in range(40):
        *tables, weights = plants(seed, shared=1.5)
        effect = of_plants(*tables, folds=netmtp.Folds(5, repeats=1)).result(-0.2).effect
        covered.append(effect.ci_low <= -0.1 * weights.sum(axis=1).mean() <= effect.ci_high)
    assert np.mean(covered) >= 0.87


def laws(periods=1):
    rng, state = np.random.default_rng(2), np.repeat(np.arange(40), 10)
    law, mood = 1 * (rng.random((periods, 40)) < 0.5), rng.normal(size=(periods, 40))
    years = np.arange(periods)
    states = pd.DataFrame({"state": np.tile(np.arange(40), periods), "law": law.ravel()})
    towns = pd.DataFrame(
        {"town": np.tile(np.arange(400), periods), "state": np.tile(state, periods)}
    )
    towns["Y"] = (law + 0.5 * mood)[:, state].ravel() + rng.normal(size=len(towns))
    roles = {"exposure": "law", "outcome": "Y", "id": "town", "source_id": "state", **QUICK}
    return towns.assign(year=years.repeat(400)), states.assign(year=years.repeat(40)), roles


def test_a_law_has_the_error_of_a_comparison_of_states():
    towns, states, roles = laws()
    analysis = netmtp.prepare(towns, "state", sources=states, propensity=0.5, **roles)
    found = questions.contrast(analysis, "set:1", "set:0")["difference"]
    means = towns.groupby("state")["Y"].mean().groupby(states["law"])
    error = (means.var() / means.size()).sum() ** 0.5
    assert found.estimate == pytest.approx(means.mean().diff()[1], abs=error)
    assert 0.9 * error < found.std_error < 1.6 * error
    assert questions.randomisation_test(analysis, draws=199)["no effect"] < 0.02


def test_a_panel_of_laws():
    towns, states, roles = laws(4)
    analysis = netmtp.prepare(towns, "state", sources=states, time="year", **roles)
    assert near(questions.contrast(analysis, "set:1", "set:0")["difference"], 1)


def test_a_count_from_sources_has_a_rate_ratio(world):
    units, edges, sources, weights = world
    rate = 0.01 * np.exp(0.2 * weights @ (sources["A"] - 5))
    units = units.assign(people=2000, Y=np.random.default_rng(0).poisson(2000 * rate))
    result = of_plants(units, edges, sources, at_risk="people").result(-0.2)
    assert near(
        result.rates["rate ratio"], np.average(np.exp(-0.04 * weights.sum(axis=1)), weights=rate)
    )


def test_the_reach_is_learned_from_two_sets_of_coordinates():
    rng = np.random.default_rng(3)
    homes, sites = rng.random((900, 2)), rng.random((120, 2))
    weights = np.exp(-np.linalg.norm(homes[:, None] - sites, axis=2) / 0.04)
    sources = pd.DataFrame(sites, columns=["x", "y"]).assign(A=rng.normal(size=120))
    units = pd.DataFrame(homes, columns=["x", "y"])
    units["Y"] = weights @ sources["A"] + 0.3 * rng.normal(size=900)
    roles = {"exposure": "A", "outcome": "Y", "coordinates": ["x", "y"], "summary": "decay"}
    analysis = netmtp.prepare(units, sources=sources, **roles, **QUICK)
    assert near(analysis.result(0.2).effect, 0.2 * weights.sum(axis=1).mean())
    rings = questions.reach(analysis, 0.2).to_frame()
    assert rings["estimate"].sum() == pytest.approx(analysis.result(0.2).effect.estimate)


def test_bad_tables_are_refused_by_name(world):
    units, edges, sources, _ = world
    with pytest.raises(InputError, match="'p0'"):
        of_plants(units, edges, sources[1:])
    with pytest.raises(InputError, match="'p7'"):
        of_plants(units, edges, sources.assign(A=sources["A"].mask(sources.index == 7)))
    with pytest.raises(InputError, match="'SO2'"):
        of_plants(units, edges, sources).result({"SO2": -1})


def test_questions_about_a_units_own_exposure_are_refused(analysis):
    with pytest.raises(InputError, match="all spillover"):
        questions.decompose(analysis, -0.2)


def test_results_reports_and_workers_serve_sources(analysis, tmp_path):
    result = analysis.result(-0.2)
    result.save(tmp_path / "saved")
    saved = netmtp.load_result(tmp_path / "saved")
    pd.testing.assert_frame_equal(saved.tables["sources"], result.tables["sources"])
    assert "60 sources" in paper.methods(saved).text
    write_report(analysis, tmp_path / "report.html", shift=-0.2)
    assert (
        "p" + str(result.tables["sources"]["source"][0])[1:]
        in (tmp_path / "report.html").read_text()
    )
    estimand = analysis.identify(-0.2)
    assert np.array_equal(
        pickle.loads(pickle.dumps(estimand)).policy.shifted, estimand.policy.shifted
    )


def test_a_planted_effect_is_found(analysis):
    planted = questions.plant(
        analysis.using(folds=netmtp.Folds(5, repeats=1)), -0.2, effect=-0.5, replicates=6
    )
    assert planted.truth == pytest.approx(-0.5)
    assert abs(planted.bias) < 2 * planted.spread < 0.25


def test_the_china_shock_has_the_published_slope_and_error(shared):
    """Adão, Kolesár and Morales's reduced form, with errors by three-digit industry."""
    folder = shared / "adh_china_shock"
    units, sources = (pd.read_csv(folder / f"{name}.csv") for name in ("units", "sources"))
    covariates = ["t2", "division", *units.filter(regex="^l_")]
    analysis = netmtp.prepare(
        units,
        folder / "edges.csv",
        sources=sources,
        source_id="source",
        source_clusters="sic3",
        id="id",
        exposure="shock_recovered",
        outcome="d_sh_empl",
        covariates=covariates,
        categorical=["division"],
        folds=netmtp.Folds(5, repeats=1),
        **QUICK,
    )
    answer = questions.regressions(analysis, 1, weights="weights")
    row, slope = (
        answer["least squares"],
        answer.coefficients.loc["least squares", "estimate"].item(),
    )
    assert slope == pytest.approx(-0.4885687, abs=1e-6)
    assert row.std_error * slope / row.estimate == pytest.approx(0.164, abs=5e-4)
