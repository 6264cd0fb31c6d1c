"""Levels compare by meaning in a rule, or the comparison is refused."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, Study
from tests.panels.worlds import feedback, prepare

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(200, 3)), columns=["A", "L", "Y"]).assign(
    sex=RNG.choice(["female", "male"], 200),
    smokes=RNG.integers(2, size=200),
    income=RNG.choice(["low", "medium", "high"], 200),
    age=RNG.choice(["5-9", "10-19", "20+"], 200),
    town=RNG.choice(["Ayr", "Bath", "Cork"], 200),
)
DOSES = pd.qcut(TABLE.A, 3, ["low", "medium", "high"])


def moved(rule, table=TABLE, **options):
    analysis = netmtp.prepare(table, exposure="A", outcome="Y", covariates=["L"], **options)
    return analysis.identify(rule).policy.exposure


@pytest.mark.parametrize(
    ("chosen", "meant"),
    [
        (lambda d: d["sex"] == "Male", TABLE.sex == "male"),
        (lambda d: d.sex.isin(["MALE", "other"]), TABLE.sex == "male"),
        (lambda d: d["smokes"] != "yes", TABLE.smokes == 0),
        (lambda d: d["smokes"].isin(["1"]), TABLE.smokes == 1),
        (lambda d: d["income"] >= "medium", TABLE.income != "low"),
        (lambda d: d["age"].between("10-19", "20+"), TABLE.age != "5-9"),
    ],
)
def test_a_covariate_is_compared_by_meaning(chosen, meant):
    np.testing.assert_array_equal(moved(lambda a, d: a + chosen(d)), TABLE.A + meant)
    assert Study(TABLE, exposure="A", outcome="Y", among=chosen).members.tolist() == meant.tolist()


@pytest.mark.parametrize(
    "chosen",
    [
        lambda d: d["sex"] == 1,
        lambda d: d["L"] == "high",
        lambda d: d["town"] > "Bath",
        lambda d: d["income"] != "lwo",
        lambda d: d["income"].isin(["high", "medum"]),
    ],
)
def test_a_comparison_without_a_meaning_is_refused(chosen):
    with pytest.raises(InputError, match="level"):
        moved(lambda a, d: a + chosen(d))


@pytest.mark.parametrize("words", [("no", "yes"), ("Control", "Treated"), ("OFF", "ON")])
def test_the_exposure_is_found_by_any_spelling_or_the_lookup_is_refused(words):
    exposed = TABLE.A > 0
    table = TABLE.assign(A=np.take(words, 1 * exposed))
    for chosen in (
        lambda a, d: d["A"].isin([1]),
        lambda a, d: d["A"].isin([words[1].swapcase()]),
        lambda a, d: d["A"].map({0: False, True: True}),
        lambda a, d: np.array([each in {words[1]} for each in a]),
    ):
        found = moved(lambda a, d, f=chosen: np.where(f(a, d) | (d.smokes == 1), 1, 0), table)
        np.testing.assert_array_equal(found, exposed | (TABLE.smokes == 1))
    for rule in (lambda a: 1 * pd.Series(a).isin([1]).to_numpy(), lambda a: [x in {1} for x in a]):
        with pytest.raises(InputError, match="looks up the levels"):
            moved(rule, table)


def test_a_lag_is_found_by_any_spelling():
    table = feedback(60, 3).assign(A=lambda d: 1 * (d.A > 0), Y=lambda d: 1 * (d.Y > 0))
    worded = table.replace({"A": {0: "off", 1: "on"}, "Y": {0: "no", 1: "yes"}})

    def rule(exposed, ill):
        return lambda a, d: np.where(d["A_lag1"].isin([exposed]) & (d["Y_lag1"] == ill), 1, a)

    right = prepare(table).identify(rule(1, 1)).policy.exposure
    for spelt in (rule(1, "yes"), rule("On", 1)):
        np.testing.assert_array_equal(prepare(worded).identify(spelt).policy.exposure, right)


def test_levels_that_the_alphabet_ordered_have_no_order_until_it_is_given(tmp_path):
    careless = TABLE.assign(A=pd.Categorical(DOSES.astype(str), ordered=True))
    labels = {"A": {1: "high", 2: "low", 3: "medium"}}
    coded = TABLE.assign(A=careless.A.cat.codes + 1)
    coded.to_stata(tmp_path / "encoded.dta", write_index=False, value_labels=labels)
    encoded, right = (
        netmtp.read_table(tmp_path / "encoded.dta"),
        moved("step:1", TABLE.assign(A=DOSES)),
    )
    for table in (careless, encoded):
        with pytest.raises(InputError, match=r"no order.*order="):
            moved("step:1", table, categorical=["A"])
        found = moved("step:1", table, order={"A": ["low", "medium", "high"]})
        np.testing.assert_array_equal(found, right)
    assert "alphabetical order" in Study(encoded, exposure="A", outcome="Y").warnings[0]


@pytest.mark.parametrize("letters", ["SML", "LMH"])
def test_initials_are_not_in_the_order_of_the_alphabet(letters):
    careless = pd.Categorical(np.take(list(letters), DOSES.cat.codes), ordered=True)
    with pytest.raises(InputError, match="no order"):
        moved("step:1", TABLE.assign(A=careless))


def test_an_alphabetical_order_of_unknown_words_is_doubted_only_if_it_is_used():
    table = TABLE.assign(A=pd.Categorical(TABLE.town, ordered=True))
    analysis = netmtp.prepare(table, exposure="A", outcome="Y")
    assert "of the alphabet" in " ".join(analysis.identify("step:1").identification.warnings)
    assert "alphabet" not in " ".join(analysis.identify("set:Ayr").identification.warnings)


@pytest.mark.parametrize(
    "doses",
    [
        ["0 mg", "5 mg", "10 mg"],
        ["0,25 mg", "0,5 mg", "1 mg"],
        [".5 mg", "1 mg", "2 mg"],
        ["500 IU", "1,000 IU", "2,000 IU"],
        ["1/4 tablet", "½ tablet", "1 1/2 tablets"],
    ],
)
def test_doses_with_units_are_in_the_order_of_their_amounts(doses):
    table = TABLE.assign(A=np.take(doses, DOSES.cat.codes))
    high = moved(lambda a, d: a + (d["dose"] >= doses[1]), TABLE.assign(dose=table.A))
    np.testing.assert_array_equal(high, TABLE.A + (DOSES != "low"))
    found = moved("step:1", table, categorical=["A"])
    np.testing.assert_array_equal(found, np.minimum(DOSES.cat.codes + 1, 2))
