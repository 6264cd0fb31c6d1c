"""The effect of nobody having adopted."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import netmtp
from netmtp import InputError, questions, simulate
from tests.adoption.worlds import ROLES, dummies, imputed, prepare, staggered


def ring(n):
    return pd.DataFrame({"from": np.arange(n), "to": (np.arange(n) + 1) % n})


def blocks(n=120, **options):
    """Runs of ten units on a ring adopt together. `near` is the share of neighbours that have."""
    table = staggered(n, dates=np.repeat([2, 99, 4, 99], 10), **options)
    A = table.A.to_numpy().reshape(-1, n)
    return table.assign(near=((np.roll(A, 1, 1) + np.roll(A, -1, 1)) / 2).ravel())


def on_a_ring(table, **options):
    network = ring(table.id.nunique())
    return prepare(table.drop(columns="near"), network, directed=False, summary="mean", **options)


@pytest.mark.parametrize("kept", [1.0, 0.85])
def test_it_is_least_squares_on_the_clean_rows(kept):
    table = staggered()
    table = table[(table.t == 0) | (np.random.default_rng(1).random(len(table)) < kept)]
    result = prepare(table).result("set:0")
    expected = -(imputed(table, table.A == 0) * table.A).mean()
    assert result.effect.estimate == pytest.approx(expected)
    weighted = np.average(result.units.outcome, weights=result.units.weight)
    assert weighted == pytest.approx(result.mean.estimate)
    assert result.warnings == ()


def test_the_neighbours_of_adopters_are_no_comparison():
    table = blocks()
    table["Y"] += 2 * table.near
    clean = (table.A == 0) & (table.near == 0)
    found = on_a_ring(table).result("set:0").effect.estimate
    assert found == pytest.approx(-(imputed(table, clean) * ~clean).mean())


def test_without_noise_any_course_is_found_exactly():
    table = blocks(noise=0)
    extra = table.A * np.cos(table.t * table.start) + 0.7 * table.near
    analysis = on_a_ring(table.assign(Y=table.Y + extra))
    assert analysis.result("set:0").effect.estimate == pytest.approx(-(table.effect + extra).mean())
    assert analysis.ask("decompose", "set:0")["spillover"].estimate == pytest.approx(
        -0.7 * table.near.mean()
    )


def test_the_standard_error_is_that_of_the_weights():
    table = staggered(3000)
    result = prepare(table).result("set:0")
    exact = np.linalg.norm(result.units.weight - 1) / len(table)
    assert result.effect.std_error == pytest.approx(exact, rel=0.05)


def test_counts_are_a_poisson_regression_on_the_clean_rows():
    table, rng = staggered(60), np.random.default_rng(0)
    table["N"] = rng.integers(50, 500, 60)[table.id]
    table["Y"] = rng.poisson(table.N * np.exp(table.Y / 5 - 2))
    X, clean = dummies(table, "id", "t")[:, :-1], table.A == 0
    fit = sm.GLM(table.Y[clean], X[clean], sm.families.Poisson(), exposure=table.N[clean]).fit()
    expected = ((fit.predict(X, exposure=table.N) - table.Y) * table.A).sum()
    result = prepare(table, at_risk="N").result("set:0")
    assert result.rates["events"].estimate == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("recoded", "shift"),
    [
        (lambda t: t.A * (1 + t.L.abs() + t.t / 7), "set:0"),
        (lambda t: t.A * (1 + t.L.abs()), "multiplicative:0"),
        (lambda t: t.A * (1 + t.id % 2), "set:0"),
        (lambda t: 1 - t.A, "set:1"),
        (lambda t: t.A.map({0: "no", 1: "yes"}), "set:no"),
    ],
)
def test_doses_and_other_codings_give_the_same_effect(recoded, shift):
    table = staggered()
    found = prepare(table.assign(A=recoded(table))).result(shift)
    assert found.effect.estimate == pytest.approx(prepare(table).result("set:0").effect.estimate)


def test_a_trend_that_bends_with_covariates_is_allowed_for():
    design = simulate.Reform(simulate.graphs.planar(3000), spillover=0, bent=True)
    draw = design.draw(3)
    truth, study = np.mean(draw.fitted_shifted - draw.fitted), draw.study.with_network(None)
    adjusted, plain = (
        netmtp.Workflow().run(each, "set:0") for each in (study, study.using(covariates=[]))
    )
    assert adjusted.effect.estimate == pytest.approx(truth, abs=3 * adjusted.effect.std_error)
    assert abs(plain.effect.estimate - truth) > 5 * plain.effect.std_error
    assert plain.warnings and not adjusted.warnings


def test_a_learned_reach_takes_in_a_spillover_that_fades():
    options = {"regions": 60, "fading": 0.8, "spillover": 4, "summary": "decay"}
    draw = simulate.Reform(simulate.graphs.planar(1500), **options).draw(1)
    truth = np.mean(draw.fitted_shifted - draw.fitted)
    flow = netmtp.Workflow(learner="linear", exposure_learner="linear")
    learned, fixed = (flow.run(draw.study.using(summary=s), "set:0") for s in ("decay", "mean"))
    assert learned.effect.ci_low < truth < learned.effect.ci_high
    assert fixed.effect.ci_low > truth
    assert "summary='decay'" in " ".join(fixed.warnings)


def test_anticipation_moves_the_start():
    table = staggered(noise=0.1)
    early = table.t == table.start - 1
    table["Y"] += early
    assert "anticipation=1" in " ".join(prepare(table).result("set:0").warnings)
    touched = early | (table.A == 1)
    found = prepare(table, anticipation=1).result("set:0").effect.estimate
    assert found == pytest.approx(-(imputed(table, ~touched) * touched).mean())


def test_rows_that_cannot_be_imputed_are_left_out_and_named():
    table = staggered(dates=(0, 2, 4))
    result = prepare(table).result("set:0")
    kept = table[(table.start > 0) & (table.t < 4)]
    assert list(result.units.index) == list(zip(kept.id, kept.t, strict=True))
    assert result.effect.estimate == pytest.approx(-(imputed(kept, kept.A == 0) * kept.A).mean())
    assert "only the rows that have clean comparisons" in result.question
    said = " ".join(result.notices)
    assert "40 units that had no clean period" in said and "comparisons in t '4', '5'" in said


def test_a_lone_straggler_is_no_comparison():
    result = prepare(staggered(121, dates=[2] * 60 + [4] * 60 + [99])).result("set:0")
    assert result.units.drop(120, level=0).index.get_level_values("t").max() == 3
    alone = prepare(staggered(121, dates=[2] * 120 + [99])).result("set:0")
    assert (alone.warnings[0].heading, alone.warnings[0].rank) == (
        "Few clean comparisons",
        "serious",
    )


@pytest.mark.parametrize(("column", "warned"), [("state", True), ("cohort", False)])
def test_a_few_states_with_a_date_each_are_too_few_clusters(column, warned):
    table = staggered()
    table[column] = table.start.map({2: "Ohio", 4: "Utah", 99: "Iowa"})
    headings = [warning.heading for warning in prepare(table).result("set:0").warnings]
    assert headings == ["Too few clusters"] * warned


def test_a_unit_that_goes_back_is_named():
    table = staggered()
    table.loc[(table.id == 3) & (table.t == 5), "A"] = 0
    result = prepare(table, learner="linear", exposure_learner="linear").result("set:0")
    assert any("goes back, and it does for '3'" in warning for warning in result.warnings)


def test_an_adoption_in_a_gap_may_already_reach_the_neighbours():
    table = blocks(noise=0)
    table = table.assign(Y=table.Y + table.near)[table.t != table.start]
    found = on_a_ring(table).result("set:0").effect.estimate
    assert found == pytest.approx(-(table.effect + table.near).mean())


def test_counts_that_are_too_sparse_are_refused():
    table = staggered().assign(N=1, Y=0)
    table.loc[(table.id < 60) & (table.t == np.where(table.start == 99, 5, 0)), "Y"] = 1
    with pytest.raises(InputError, match="too few events"):
        prepare(table, at_risk="N").result("set:0")


def test_with_no_clean_comparison_it_is_refused():
    with pytest.raises(InputError, match=r"No clean comparison.*nearest neighbours"):
        prepare(staggered(dates=(2, 99)), ring(120), directed=False).result("set:0")
    with pytest.raises(InputError, match="comparison='not_yet'"):
        prepare(staggered(dates=(2, 4)), comparison="never").result("set:0")


@pytest.mark.parametrize(("shift", "options"), [("set:1", {}), ("set:0", {"targeting": "tmle"})])
def test_any_other_analysis_of_staggered_adoption_is_warned_of(shift, options):
    result = prepare(staggered(), learner="linear", exposure_learner="linear", **options).result(
        shift
    )
    assert "Staggered adoption" in [warning.heading for warning in result.warnings]


def test_subgroups_periods_and_contrasts_are_of_the_same_effects():
    table = staggered()
    analysis = prepare(table.assign(odd=table.id % 2, flag=table.id < 50))
    effects = -imputed(table, table.A == 0) * table.A
    found = questions.subgroups(analysis, "set:0", by="flag").to_frame()["estimate"]
    assert found.iloc[:2].tolist() == pytest.approx(effects.groupby(table.id < 50).mean().tolist())
    found = questions.by_period(analysis, "set:0").to_frame()["estimate"]
    assert found.tolist() == pytest.approx(effects.groupby(table.t).mean().tolist())
    difference = questions.contrast(analysis, "set:0")["difference"]
    assert difference.estimate == pytest.approx(effects.mean())
    assert difference.std_error == pytest.approx(analysis.result("set:0").effect.std_error)


QUESTIONS = [
    *("by_lag", "by_period", "compare", "contrast", "curve", "decompose", "event_study"),
    *("interference", "missing_links:0.1", "place", "plant", "reach", "robustness", "sensitivity"),
]


@pytest.mark.parametrize("question", QUESTIONS)
def test_each_question_is_answered_or_refused(question):
    quick = {"learner": "linear", "exposure_learner": "linear", "folds": 2}
    analysis = on_a_ring(blocks(periods=17 if question == "by_period" else 6), **quick)
    try:
        assert len(analysis.ask(question, "set:0").to_frame())
    except InputError:
        assert question in ("by_lag", "place", "plant", "reach", "sensitivity")


def test_the_report_the_paragraph_and_the_file_tell_of_it(tmp_path):
    analysis = on_a_ring(blocks(), covariates=["L"], base_period="last")
    result = analysis.result("set:0")
    result.save(tmp_path / "result")
    text = netmtp.paper.methods(netmtp.load_result(tmp_path / "result")).text
    assert "60 units adopted it, at 2 dates" in text and "own last period" in text
    assert "Borusyak" in text and "window" not in text
    netmtp.report.write_report(analysis, tmp_path / "report.html", shift="set:0")
    assert "Event study" in (tmp_path / "report.html").read_text("utf-8")


def by_region(table):
    return table.assign(region=table.id // 30, Y=table.Y + np.sin(table.t * (table.id // 30)))


def test_each_region_may_have_its_own_shocks():
    table = by_region(staggered())
    expected = imputed(table, table.A == 0, ("id", ["t", "region"])) * table.A
    found = prepare(table, shocks="region").result("set:0").effect.estimate
    assert found == pytest.approx(-expected.mean())


def test_so_it_may_with_any_exposure():
    table, rng = staggered(), np.random.default_rng(1)
    shock = rng.normal(size=(6, 4))[table.t, table.id // 30]
    A = shock + rng.normal(size=len(table))
    table = table.assign(region=table.id // 30, A=A, Y=A + 3 * shock + table.Y - table.effect)
    linear = {"learner": "linear", "targeting": "plugin", "folds": 1}
    X = np.column_stack([table.A, dummies(table, "id", ["t", "region"])])
    slope = prepare(table, shocks="region", **linear).result(1).effect.estimate
    assert slope == pytest.approx(np.linalg.lstsq(X, table.Y)[0][0], abs=1e-6)
    result = prepare(table, shocks="region").result(0.3)
    assert result.effect.estimate == pytest.approx(0.3, abs=3 * result.effect.std_error)
    assert result.effect.std_error < 0.03 and result.warnings == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"comparison": "nobody"}, "comparison"),
        ({"base_period": 3}, "base_period"),
        ({"anticipation": -1}, "anticipation must be a whole number"),
        ({"anticipation": 1, "unit_effects": False}, "anticipation= is for a panel with unit_eff"),
        ({"shocks": "t"}, "'t' changes"),
        ({"shocks": "start"}, "cannot be told from their shocks"),
        ({"shocks": "gappy"}, "'gappy' is missing for '0'"),
    ],
)
def test_options_that_cannot_be_meant_are_refused(options, message):
    table = staggered()
    with pytest.raises(InputError, match=message):
        netmtp.prepare(table.assign(gappy=(table.id % 2).mask(table.id == 0)), **ROLES | options)
