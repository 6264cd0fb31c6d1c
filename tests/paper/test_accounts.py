"""Each component describes itself, and the paragraph holds what was run and nothing else."""

import attrs
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import netmtp
from netmtp import Account, Folds, Reference, learners, paper, ratios, stages, targeting, variances

WORDS = {
    "summary": {
        "sum": "on the sum of",
        "mean": "on the mean of",
        "share": "on the share of",
        "decay": "How much further the exposure reached was learned",
        "two_step": "on the two-step summary of",
        "count:0": "on the count (of those over 0.0) of",
        "max": "on the maximum of",
        "min": "on the minimum of",
        "top": "on the largest values of",
        np.median: "on the summary 'median' of",
    },
    "learner": {
        "super:[ridge,constant]": "that mixed ridge regression and a constant",
        "discrete:[ridge,constant]": "that chose among ridge regression and a constant",
        "linear": "by a main-terms",
        "ridge": "by ridge regression.",
        "adaptive": "adaptively chosen terms",
        "boost:3": "by boosted trees (trees = 3)",
        "quick_boost": "by boosted trees.",
        "forest:3": "a random forest (trees = 3)",
        "constant": "by a constant.",
    },
    "density_ratio": {
        "auto": "a mix of classifiers",
        "residual": "from a classifier of the exposure model's residuals",
        "classifier": "observed against shifted",
        "location_scale": "a location-scale model",
        "riesz": "Riesz regression",
        "chances": "chances of each level",
        lambda columns: np.ones(len(columns)): "a function that we supplied",
    },
    "targeting": {
        "balanced": "balancing weights",
        "tmle": "targeted maximum likelihood",
        "onestep": "the one-step estimator",
        "sdr": "sequentially doubly robust",
        "plugin": "model alone (a plug-in",
        "ipw": "inverse probability weighting",
    },
    "variance": {
        "prewhitened": "a prewhitened variance",
        "network": "a few links apart",
        "hac": "network HAC",
        "scpc": "principal components",
        "paper": "up to two links apart",
        "independent": "treats the units as independent",
        "cluster:group": "cluster-robust variance (by 'group')",
    },
}
"""What a reader must be told of each built-in, and of no other of its kind."""
STUDIES = {
    "linear": [],
    "binary": [],
    "missing_outcomes": ["missing at random"],
    "counts": ["the number at risk"],
    "yes_no": [],
    "two_stage": ["known by design"],
    "lasting": ["Effects of each unit", "As a placebo"],
    "survival": ["had had the event", "No placebo was run"],
}
CHEAP = {"folds": Folds(2, repeats=1), "scale_learner": "constant", "missing_learner": "ridge"}


def test_every_built_in_is_listed():
    registry = netmtp.Registry(plugins=False)
    for kind, told in WORDS.items():
        listed = {type(registry.create(kind, spec)) for spec in told}
        factories = (registry.factory(kind, name) for name in registry.names(kind))
        assert {each for each in factories if isinstance(each, type)} == listed


@pytest.mark.parametrize("design", STUDIES)
@pytest.mark.slow
def test_the_paragraph_names_each_component_that_ran_and_no_other(design):
    drawn = netmtp.simulate.design(design, 160)
    study = drawn.draw(seed=1).study
    groups = np.unique(study.data.index, return_inverse=True)[1] % 12
    study = study.using(data=study.data.assign(group=groups))
    usual = netmtp.Workflow(**CHEAP, learner="ridge", exposure_learner="ridge").prepare(study)
    refused = []
    for kind, spec in ((kind, spec) for kind, told in WORDS.items() for spec in told):
        changes = dict.fromkeys(("exposure_learner", "missing_learner", kind), spec)
        try:
            if kind == "summary":
                analysis = usual.workflow.prepare(study.using(summary=spec))
            else:
                analysis = usual.using(**changes if kind == "learner" else {kind: spec})
            text = paper.methods(analysis.result(drawn.shift)).text
        except netmtp.InputError:
            refused.append(spec)
            continue
        text = (
            text.replace("spread was modelled by a constant.", "") if spec != "constant" else text
        )
        ran = ["chances" if spec == "auto" and study.levels else spec]
        ran = ["mean", *ran] if spec == "decay" else ran  # That is its near summary.
        said = [other for other, words in WORDS[kind].items() if words in text.partition("“")[0]]
        assert said == ran or (spec == "count:0" and "on the count of" in text), text
        assert [words for words in STUDIES[design] if words not in text] == []
    only = {"residual", "location_scale", "riesz"} if study.levels else {"chances"}
    assert set(refused) == only


def test_a_component_gives_its_own_words_settings_and_sources(quick, tmp_path):
    @attrs.frozen
    class Damped(targeting.OneStep):
        account = Account(
            "damped",
            "a damped estimator",
            [Reference("damping", "Our group", 2001, "Damping", "Dampers & Co")],
            wording={"rate": "at the rate {value}"},
        )
        rate: float = 1.0

    quick(targeting=Damped(0.5)).result(0.1).save(tmp_path / "a.netmtp")
    result = netmtp.load_result(tmp_path / "a.netmtp")
    methods = paper.methods(result)
    assert "by a damped estimator (at the rate 0.5; Our group, 2001)" in methods.text
    assert r"journal = {Dampers \& Co}" in methods.to_bibtex()
    assert "Estimator: damped (at the rate 0.5)" in paper.table(result).notes[0]


def test_a_policy_that_acts_otherwise_is_not_described_in_its_parents_words(quick):
    halved = type("Halved", (netmtp.shifts.Additive,), {"apply": lambda self, a, _: a + 0.05})
    same = type("Same", (netmtp.shifts.Additive,), {})
    assert "to apply Halved(amount=0.1" in paper.methods(quick().result(halved(0.1))).text
    assert same(0.1).describe("A") == "add 0.1 to A"


def test_a_subclass_is_a_variant_and_a_namesake_is_not(quick):
    variant = type("Mine", (targeting.Balanced,), {})
    namesake = type("Balanced", (targeting.Targeting,), {"target": targeting.OneStep.target})
    first, second = (
        paper.methods(quick(targeting=k()).result(0.1)).text for k in (variant, namesake)
    )
    assert "Mine(place=True), a variant of an outcome model augmented" in first
    assert "estimator and variance are its own" in first
    assert "balancing" not in second
    assert "Its variance is its own" in second


def test_parts_are_named_to_any_depth_unless_they_did_not_run(quick):
    mix = ratios.Auto([ratios.Classifier(LogisticRegression()), ratios.Chances(), ratios.Riesz()])
    text = paper.methods(quick(density_ratio=mix).result(0.1)).text
    assert "a mix of a classifier of observed against shifted exposures fitted by Logistic" in text
    assert "from sklearn" in text
    assert "and Riesz regression" in text
    assert "chances of each level" not in text


def test_a_plugins_version_is_given_for_a_policy(quick):
    class Up(netmtp.Shift):
        def apply(self, exposure, data):
            return exposure + 0.1

    class Plugin:
        @netmtp.hookimpl
        def netmtp_shifts(self):
            return {"up": Up}

    registry = netmtp.Registry(plugins=False)
    registry.add_plugin(Plugin(), "netmtp-up", "7.7")
    assert "and netmtp-up 7.7" in paper.methods(quick(registry=registry).result("up")).text


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"density_ratio": "riesz"}, "no allowance for place"),
        ({"trim": 0.99}, "no allowance for place"),
        ({"targeting": "balanced:place=false"}, "no allowance for place"),
        ({"study": {"covariate_summary": []}}, "neighbours' covariates were not adjusted"),
        ({"design": "dropout", "study": {"history": 0}}, "saw no earlier period"),
    ],
)
def test_a_choice_that_drops_a_protection_says_so(quick, result, options, said):
    other = quick(**options, folds=2, missing_learner="linear").result(0.1)
    assert said in " ".join(other.notices)
    assert said in paper.methods(other).text
    assert said not in " ".join(result.notices) + paper.methods(result).text
    implied = options.keys() & {"density_ratio", "trim"}
    assert ("made the estimator TMLE" in " ".join(other.notices)) == bool(implied)


def test_a_result_made_in_stages_tells_what_ran_and_what_did_not(analysis):
    features = analysis.features
    estimand = stages.identify(features, netmtp.shifts.Additive(0.1))
    (split,) = stages.split(features, Folds(3), seed=0)
    fits = stages.fit(features, split, learner=learners.Ridge())
    predictions = stages.predict(estimand, fits, ratios.Classifier())
    estimates = stages.target(estimand, [predictions], targeting.TMLE())
    (result,) = stages.infer([estimates], variances.HAC())
    text = paper.methods(result).text
    for words in ("mean of its neighbours", "ridge", "in 3 folds", "HAC", "left out some"):
        assert words in text
    assert "with no diagnostic" in result.trust


def test_a_result_without_accounts_has_its_built_ins_made_again(quick):
    result = quick(targeting="tmle:form=covariate", learner="discrete:[ridge,linear]").result(0.1)
    design = {k: v for k, v in result.settings["design"].items() if k != "accounts"}
    older = attrs.evolve(result, settings={**result.settings, "design": design})
    assert paper.methods(older).text == paper.methods(result).text


def test_the_papers_preset_yields_to_any_argument():
    def chosen(**options):
        return netmtp.Workflow(preset="paper", **options).resolved()

    flow = chosen()
    assert flow.targeting == targeting.TMLE("logistic", "covariate")
    assert (flow.variance, flow.folds.blocks, flow.folds.repeats) == (variances.Paper(), False, 1)
    assert flow.learner.discrete
    assert flow.density_ratio.learner.discrete
    other = chosen(learner="super", variance="prewhitened", folds=3)
    assert (other.learner.discrete, other.variance) == (False, variances.Prewhitened())
    assert (other.folds.folds, other.folds.blocks, other.targeting) == (3, False, flow.targeting)
    with pytest.raises(netmtp.InputError, match="Did you mean 'paper'"):
        netmtp.Workflow(preset="papers")


def test_an_analysis_can_take_up_the_preset_and_put_it_down(analysis):
    preset = analysis.using(preset="paper")
    assert preset.workflow.variance == variances.Paper()
    assert preset.workflow.learner is analysis.workflow.learner  # That one was chosen.
    assert preset.using(preset=None).result(0.1).effect == analysis.result(0.1).effect
