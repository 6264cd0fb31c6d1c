"""Discrete exposures as users code them, and the study's other roles."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, shifts
from tests.worlds import YesNoWorld

WORLD = YesNoWorld(200)


def prepare(column=None, **options):
    data = WORLD.data.assign(**({} if column is None else {"A": column}), **options.pop("more", {}))
    settings = {"covariates": ["L1", "L2"], "learner": "linear", "exposure_learner": "linear"}
    return netmtp.prepare(data, WORLD.links, exposure="A", outcome="Y", **settings | options)


def words(no, yes):
    return np.where(WORLD.exposure, yes, no)


@pytest.fixture(scope="module")
def usual():
    return prepare().result("odds:2").effect


@pytest.mark.parametrize(
    "column",
    [
        WORLD.exposure == 1,
        pd.array(WORLD.exposure == 1, dtype="boolean"),
        WORLD.exposure + 1,
        words("0", "1"),
        words("No", " Yes"),
        words("FALSE", "TRUE"),
        words("N", "Y"),
        words("unvaccinated", "vaccinated"),
        words("placebo", "drug"),
        words("control", "Treated"),
        words("non-smoker", "smoker"),
        pd.Categorical(words("z", "a"), ["z", "a"], ordered=True),
    ],
    ids=lambda column: str(sorted(set(map(str, column)))),
)
def test_every_coding_of_yes_and_no_gives_one_answer(column, usual):
    found = prepare(column).result("odds:2").effect
    assert (found.estimate, found.std_error) == pytest.approx((usual.estimate, usual.std_error))


@pytest.mark.parametrize(
    "rule",
    [
        lambda a, data: (a == 1) | (data["L2"] == 1),
        lambda a, data: np.where(data["L2"], "YES", a),
        lambda a, data: np.where(data["A"] != "No", True, data["L2"]),
        shifts.Chance(lambda a, data: np.where(a, 1, data["L2"])),
        "selected:'set:1',where='L2 > 0'",
    ],
)
def test_a_rule_for_any_coding_is_right_on_words(rule):
    moved = prepare(words("no", "yes")).identify(rule).policy.exposure
    assert moved.tolist() == np.maximum(WORLD.exposure, WORLD.data["L2"]).tolist()


def test_a_level_called_none_and_a_stated_order_are_respected():
    assert prepare(words("None", "Drug")).identify(
        "chance:0.2,level=None"
    ).policy.exposure == pytest.approx(0.8)
    stated = pd.Categorical(words("insured", "uninsured"), ["insured", "uninsured"], ordered=True)
    assert prepare(stated).study.exposure_values.tolist() == WORLD.exposure.tolist()


def test_a_gap_is_outside_a_condition_and_its_negation():
    age = WORLD.data["L1"].where(WORLD.data["L2"] == 1)
    first, second = (
        prepare(among=among, more={"age": age}).study.members
        for among in ("age >= 0", "not age < 0")
    )
    assert first.tolist() == second.tolist() == (age >= 0).tolist()


@pytest.mark.parametrize("whole", [True, False])
def test_a_population_of_one_exposure_gets_spillover_alone(whole):
    chosen = (WORLD.exposure == 0) & (whole | (np.arange(200) > 10))
    estimand = prepare(among=chosen).identify("chance:0.5")
    assert not estimand.policy.shifted[chosen, 0].any()
    assert any("spillover alone" in text for text in estimand.identification.warnings) == whole


def test_a_labelled_file_is_read_by_its_labels(tmp_path, usual):
    path = tmp_path / "units.dta"
    table = WORLD.data.assign(A=2 - WORLD.exposure)
    table.to_stata(path, write_index=False, value_labels={"A": {1: "Yes", 2: "No"}})
    analysis = prepare().workflow.prepare(
        netmtp.Study(
            netmtp.read_table(path), WORLD.links, exposure="A", outcome="Y", covariates=["L1", "L2"]
        )
    )
    assert analysis.study.levels.labels == ("No", "Yes")
    assert analysis.result("odds:2").effect.estimate == pytest.approx(usual.estimate)
    assert analysis.identify("set:1").policy.exposure.all()
    assert analysis.study.using(covariates=["L1"]).levels == analysis.study.levels


def test_two_levels_without_a_sense_must_be_named(usual):
    analysis = prepare(words("M", "F"))
    for shift in ("odds:2", "chance:0.3", "set:1"):
        with pytest.raises(InputError, match="'F', 'M'"):
            analysis.identify(shift)
    moved = analysis.identify("chance:F=0.3").policy.own_chances
    assert moved[0].tolist() == pytest.approx([0.3, 0.7])
    assert analysis.result("odds:2,level=F").effect.estimate == pytest.approx(
        usual.estimate, abs=0.05
    )


THREE = WORLD.exposure + WORLD.data["L2"].to_numpy()[::-1]
NAMES = np.array(["low", "mid", "high"])


@pytest.mark.slow
def test_three_levels_as_numbers_or_words_give_one_answer():
    ordered = prepare(pd.Categorical(NAMES[THREE], NAMES, ordered=True))
    assert ordered.features.exposure_names == ("A_mid", "A_high", "A_mid_sum", "A_high_sum")
    found = [
        ordered.result("step:-1"),
        ordered.result(lambda a: np.where(a == "high", "mid", "low")),
        prepare(THREE).result("step:-1"),
        prepare(THREE, categorical=["A"]).result("bounded:-1,lower=0"),
    ]
    assert np.ptp([each.effect.estimate for each in found]) < 1e-9
    assert found[0].tables["levels"]["policy"].tolist() == pytest.approx(
        [(THREE < 2).mean(), (THREE == 2).mean(), 0]
    )


def test_few_whole_numbers_are_still_a_count():
    assert prepare(THREE).study.levels is None
    assert prepare(THREE).features.counts


def test_a_count_of_a_yes_no_exposure_counts_the_exposed():
    features = prepare(summary=["count", "share"]).features
    count = WORLD.links @ WORLD.exposure
    assert features.exposure_names == ("A", "A_count", "A_share")
    assert features.exposures[:, 1] == pytest.approx(count)
    assert features.exposures[:, 2] * WORLD.links.sum(axis=1) == pytest.approx(count)


@pytest.mark.parametrize(
    ("column", "options", "shift", "message"),
    [
        (None, {}, "set:2", r"no level '2'.*'0', '1'"),
        (None, {}, 1, "no level '2'.*set:1"),
        (None, {}, "multiplicative:0.5", "chance:0.3"),
        (words("no", "yes"), {}, 1, "Cannot add 1.*set:yes"),
        (None, {}, "chance:30", "from 0 to 1"),
        (None, {}, "chance:L1", "from 0 to 1.*'L1'"),
        (None, {}, "odds:0", "above 0"),
        (None, {}, "selected:'odds:2',where=L2", "column of factors"),
        (None, {}, lambda a: a > a.mean(), "other units' exposures"),
        (None, {}, lambda a, data: data.Y > 0, "depends on the outcome"),
        (None, {}, lambda a: np.random.default_rng().integers(2, size=len(a)), "Chance"),
        (None, {"density_ratio": "riesz"}, "set:1", "cannot weigh a discrete"),
        (NAMES[THREE], {}, "step:1", "no order"),
        (NAMES[THREE], {}, "chance:0.3", "by level"),
        (NAMES[THREE], {}, "chance:low=0.3", "add up to 1"),
        (WORLD.data["L1"] + WORLD.exposure, {}, "set:1", "needs a discrete exposure"),
        (WORLD.data["L1"] + WORLD.exposure, {"propensity": 0.5}, 1, "too many values"),
        (None, {"propensity": "A"}, "set:1", "left to chance"),
        (None, {"conditional": True}, "odds:2", "conditional="),
        (None, {"among": lambda data: data.A == 0}, 0, "by the exposure"),
        (None, {"among": lambda data: data.age > 0}, 0, "function in among= failed"),
        (None, {"among": WORLD.data["Y"].to_numpy() > 1}, 0, "by their outcome"),
        (None, {}, lambda data: data["L1"] > 0, "second argument"),
        (words("no", "yes"), {}, lambda a: a == "ys", "no level 'ys'"),
        (NAMES[THREE], {}, lambda a: np.where(a > "low", "mid", a), "no order"),
        (None, {"propensity": 50}, "set:1", "from 0 to 1"),
        (None, {"propensity": "L2"}, "set:1", "no chance"),
        (np.where(THREE == 2, "unknown", words("no", "yes")), {}, "set:1", "missing for"),
        (np.arange(200).astype(str).astype(object) + "x" + NAMES[THREE], {}, 0, "200 levels"),
        (None, {"among": "A == 1"}, 0, "by the exposure"),
        (None, {"among": "L2 == 7"}, 0, "No unit has"),
        (None, {"among": "L1"}, 0, "0s and 1s"),
        (None, {"among": "__import__('os')"}, 0, "Cannot read"),
        (None, {"among": "L1 > 99"}, 0, "no unit"),
        (None, {"at_risk": "p"}, 0, "whole numbers"),
        (None, {"at_risk": "p", "more": {"Y": THREE - 1}}, 0, "missing="),
        (None, {"at_risk": "L2", "more": {"Y": THREE}}, 0, "among="),
    ],
)
def test_refusals_name_the_remedy(column, options, shift, message):
    with pytest.raises(InputError, match=message):
        prepare(column, **options).identify(shift)


@pytest.mark.parametrize(
    "among",
    [
        "L1 > -0.5 and not kind in ['c']",
        "L1 > -0.5 and (kind == 'A' or 'kind' == 'b')",
        "chosen",
        lambda data: data["chosen"],
    ],
)
def test_ways_to_choose_the_population(among):
    kind = np.array(list("abc"))[THREE]
    chosen = (WORLD.data["L1"] > -0.5) & (kind != "c")
    study = prepare(among=among, more={"kind": kind, "chosen": chosen}).study
    assert study.members.tolist() == study.using().members.tolist() == chosen.tolist()


def test_only_the_population_needs_covariates():
    gaps = {"L1": WORLD.data["L1"].where(WORLD.data["L2"] == 1)}
    assert np.isfinite(prepare(among="L2", more=gaps).result("odds:2").effect.std_error)
    gaps["place"] = (WORLD.data.index // 5).where(WORLD.data["L2"] == 1)
    assert prepare(among="L2", more=gaps, variance="cluster:place").result("odds:2").effect.dof < 40
    with pytest.raises(InputError, match="'L1' is missing"):
        prepare(among="p > 0.3", more=gaps)


@pytest.mark.parametrize(
    ("propensity", "doubted"), [("p", False), (0.45, False), (0.1, True), ("q", True)]
)
def test_a_propensity_that_the_exposures_belie_is_doubted(propensity, doubted):
    world = YesNoWorld(600)
    world.data["q"] = 1 - world.chance
    warnings = world.prepare(propensity=propensity).identify("odds:1.2").identification.warnings
    assert any("do not follow the propensity" in text for text in warnings) == doubted


@pytest.mark.parametrize(("count", "doubted"), [(9, True), (10, False)])
def test_a_rare_level_is_doubted(count, doubted):
    column = np.where(np.arange(200) < count, "yse", words("no", "yes"))
    warnings = (
        prepare(column).identify(shifts.Partly(shifts.Set("no"), 0.1)).identification.warnings
    )
    assert any("'yse'" in text for text in warnings) == doubted
