"""Whole analyses of discrete exposures, study populations and counts."""

import attrs
import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.ensemble import RandomForestRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from typer.testing import CliRunner

import netmtp
from netmtp import questions, simulate
from netmtp.cli.app import app
from netmtp.report import write_report
from tests.worlds import CHEAP, ROLES, Told, World, YesNoWorld, no_links


def holds(interval, truth, errors=3):
    return abs(interval.estimate - truth) < errors * interval.std_error


@pytest.fixture(scope="module")
def world():
    return YesNoWorld(2000, seed=1)


@pytest.fixture(scope="module")
def truth(world):
    return world.under(*np.full((2, 2000), 0.6)).mean()


@pytest.mark.parametrize("targeting", ["balanced", "tmle", "tmle:form=covariate", "onestep"])
@pytest.mark.parametrize("wrong", ["learner", "exposure_learner"])
def test_either_model_may_be_wrong(world, truth, targeting, wrong):
    models = {"learner": Told(world.mean), wrong: "constant"}
    assert holds(world.prepare(targeting=targeting, **models).result("chance:0.6").mean, truth)


def test_with_no_network_it_is_the_textbook_doubly_robust_estimator():
    world = YesNoWorld(500, links=no_links(500))
    data, analysis = world.data, world.prepare(targeting="onestep", folds=1, variance="independent")
    columns = sm.add_constant(data[["A", "L1", "L2"]])
    line = sm.OLS(data["Y"], columns).fit()
    chance = sm.Logit(data["A"], columns.drop(columns="A")).fit(disp=0).predict()
    weight = data["A"] / chance - (1 - data["A"]) / (1 - chance)
    scores = line.params["A"] + weight * line.resid
    found = questions.contrast(analysis, "set:1", "set:0")["difference"]
    assert (found.estimate, found.std_error) == pytest.approx(
        (scores.mean(), scores.sem()), rel=1e-5
    )


def test_logistic_tmle_averages_after_it_updates():
    world = YesNoWorld(300, links=no_links(300))
    world.data["Y"] = 1 * (world.data["Y"] > 1)
    analysis = world.prepare(
        propensity="p", learner=Told(lambda X: 0.1 + 0.5 * X["A"]), targeting="tmle"
    )
    weight = np.where(world.exposure, 0.3 / world.chance, 0.7 / (1 - world.chance))
    logits = np.log([1 / 9, 1.5])
    fit = sm.GLM(
        world.data["Y"],
        np.ones(300),
        sm.families.Binomial(),
        offset=logits[world.exposure],
        var_weights=weight,
    ).fit()
    expected = 1 / (1 + np.exp(-logits - fit.params.item())) @ [0.7, 0.3]
    assert analysis.result("chance:0.3").mean.estimate == pytest.approx(expected)


def test_a_few_neighbours_that_are_sure_to_be_exposed_do_not_swamp_a_mild_policy():
    world, sure = YesNoWorld(1500), np.arange(1500) < 30
    drawn = np.random.default_rng(1).random(1500) < 0.4
    world.data = world.data.assign(A=1 * (sure | drawn), p=np.where(sure, 0.999, 0.4))
    policies = [f"separate:neighbours='chance:{chance}'" for chance in (0.4, 0.6)]
    mild, bold = world.prepare(propensity="p").results(policies)
    assert mild.effect.std_error < bold.effect.std_error


def test_an_experiment_fits_no_exposure_model():
    result = (
        YesNoWorld(200)
        .prepare(propensity="p", exposure_learner=Told(lambda X: 1 / 0))
        .result("odds:2")
    )
    assert set(result.learners["model"]) == {"outcome"}
    assert "random assignment" in result.summary()


@pytest.mark.slow
def test_the_four_effects_match_brute_force():
    world = YesNoWorld(300)
    analysis = world.prepare(learner=Told(world.mean), targeting="plugin")
    found, ones = questions.interference(analysis, "chance:0.6", "chance:0.2"), np.ones(300)

    def mean(own, others):
        return world.under(own * ones, others * ones).mean()

    expected = {
        "direct": mean(1, 0.6) - mean(0, 0.6),
        "indirect": mean(0, 0.6) - mean(0, 0.2),
        "total": mean(1, 0.6) - mean(0, 0.2),
        "overall": mean(0.6, 0.6) - mean(0.2, 0.2),
    }
    assert {row: found[row].estimate for row in expected} == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("shift", ["chance:0.7", "odds:3", "set:0"])
def test_a_curve_ends_at_its_policy(shift):
    analysis = YesNoWorld(200).prepare()
    table = questions.curve(analysis, shift, points=3).to_frame()
    end = table.iloc[0 if shift == "set:0" else -1]
    assert len(table) == 3
    assert end.name == float(shift.partition(":")[2])
    assert end["estimate"] == pytest.approx(analysis.result(shift).effect.estimate)


@pytest.mark.parametrize("targeting", ["balanced", "tmle"])
def test_the_population_is_averaged_and_the_rest_are_only_neighbours(targeting):
    world = YesNoWorld(1200)
    inside, options = world.data["L1"] > 0, {"among": "L1 > 0", "targeting": targeting}
    truth = world.under(*np.full((2, 1200), 0.6))
    result = world.prepare(**options).result("chance:0.6")
    assert holds(result.mean, truth[inside].mean())
    assert not holds(result.mean, truth.mean())
    assert result.observed.estimate == pytest.approx(world.data["Y"][inside].mean())
    world.data["Y"] = world.data["Y"].where(inside)
    again = world.prepare(**options).result("chance:0.6")
    assert (again.effect, again.warnings) == (result.effect, ())


def test_a_measured_exposure_takes_a_population_with_missing_outcomes():
    world = World(2500)
    inside = world.data["L2"] == 1
    world.data["Y"] = world.data["Y"].where(np.random.default_rng(0).random(2500) > 0.3)
    result = world.prepare(among="L2", missing_learner="linear").result(0.2)
    assert holds(
        result.effect,
        (world.mean(world.exposure + 0.2) - world.mean(world.exposure))[inside].mean(),
    )
    assert result.warnings == ()


def test_the_order_of_the_rows_changes_nothing():
    world, rows = YesNoWorld(200), np.random.default_rng(0).permutation(200)
    options = {**ROLES, **CHEAP, "summary": "max"}
    first = netmtp.estimate(world.data, world.links, shift="odds:2", **options)
    links = netmtp.Network.from_matrix(world.links, world.data.index)
    other = netmtp.estimate(
        world.data.iloc[rows].assign(id=rows), links, id="id", shift="odds:2", **options
    )
    assert attrs.astuple(other.effect) == pytest.approx(attrs.astuple(first.effect))


@pytest.fixture(scope="module")
def counts():
    return attrs.evolve(simulate.design("counts", 600), model=simulate.Counts(frailty=0)).draw(3)


def test_a_linear_model_of_counts_is_a_poisson_regression(counts, monkeypatch):
    monkeypatch.setattr("netmtp.families.count.dispersion", lambda *_: 0.0)
    analysis = netmtp.Workflow(**CHEAP, targeting="plugin", folds=1).prepare(counts.study)
    columns = sm.add_constant(analysis.identify(0).observed)
    fit = sm.GLM(counts.data["Y"], columns, sm.families.Poisson(), exposure=counts.data["N"]).fit()
    rates = analysis.result(0.25).rates
    ratio = np.exp(0.25 * fit.params[["A", "A_mean"]].sum())
    assert rates["rate ratio"].estimate == pytest.approx(ratio)
    assert rates["events"].estimate == pytest.approx((ratio - 1) * counts.data["Y"].sum())
    assert rates["rate as observed"].estimate == pytest.approx(
        counts.data["Y"].sum() / counts.data["N"].sum()
    )


@pytest.mark.parametrize(
    "options",
    [
        {"learner": "super"},
        {"learner": "super:[ridge,constant],nested=true", "targeting": "tmle"},
        {"learner": netmtp.learners.Formula("A + A_mean + L1 + L2")},
        {"learner": make_pipeline(StandardScaler(), RandomForestRegressor(5, min_samples_leaf=30))},
    ],
)
def test_any_learner_finds_a_rate_ratio(counts, options):
    flow = netmtp.Workflow(**CHEAP | options, folds=netmtp.Folds(repeats=1))
    result = flow.run(counts.study, 0.25)
    assert holds(result.rates["rate ratio"], np.exp(0.075))
    assert result.rates["rate ratio"].std_error < 0.05


def test_counts_are_not_read_as_binary_and_scale_with_their_unit(counts):
    def rates(factor):
        data = counts.data.assign(Y=counts.data["Y"].clip(upper=1), N=counts.data["N"] * factor)
        return netmtp.Workflow(**CHEAP).run(counts.study.using(data=data), 0.25).rates

    people, thousands = rates(1), rates(0.001)
    assert thousands["rate ratio"].ci_low == pytest.approx(people["rate ratio"].ci_low)
    assert thousands["rate difference"].estimate == pytest.approx(
        1000 * people["rate difference"].estimate
    )


@pytest.mark.parametrize("name", ["yes_no", "three_levels", "counts"])
@pytest.mark.slow
def test_every_question_the_report_and_a_saved_result_serve(name, tmp_path):
    design = simulate.design(name, 250)
    study = design.draw().study
    study = study.using(
        data=study.data.assign(other=study.data["A"].to_numpy()[::-1]), among="L2 > -1"
    )
    analysis = netmtp.Workflow(**CHEAP, folds=netmtp.Folds(3, repeats=1)).prepare(study)
    asked = ["contrast", "subgroups:L3", "control:exposure=other", "plant:replicates=2"]
    answers = [analysis.ask(each, design.shift) for each in [*asked, "compare", "decompose"]]
    assert all(np.isfinite(each.to_frame()["std_error"]).all() for each in answers)
    result = analysis.result(design.shift)
    result.save(tmp_path / "saved")
    loaded = netmtp.load_result(tmp_path / "saved")
    assert loaded.summary() == result.summary()
    write_report(loaded, tmp_path / "report.html")
    assert ("Rate ratio" in (tmp_path / "report.html").read_text("utf-8")) == (name == "counts")


def test_the_command_line_and_an_analysis_file_take_the_design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    world = YesNoWorld(200, links=no_links(200))
    data = world.data.assign(
        A=np.where(world.exposure, "yes", "no"), Y=world.data["Y"].abs().round(), N=50
    )
    data.to_csv("units.csv", index=False)
    flags = "--exposure A --outcome Y --covariates-except L2 --learner linear --shift set:yes"
    flags += " --propensity yes=p --at-risk N --among L1>-1 --save saved --save-analysis a.toml"
    ran = CliRunner().invoke(app, ["estimate", "units.csv", *flags.split()], catch_exceptions=False)
    assert ran.exit_code == 0, ran.output
    options = {"propensity": "p", "at_risk": "N", "among": "L1 > -1", "learner": "linear"}
    direct = netmtp.estimate(
        data, exposure="A", outcome="Y", covariates=["L1"], shift="set:1", **options
    )
    for result in (netmtp.load_result("saved"), netmtp.Recipe.read("a.toml").run()):
        assert result.effect.estimate == pytest.approx(direct.effect.estimate)
