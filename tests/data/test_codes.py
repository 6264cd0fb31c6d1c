"""Codes for "unknown": noticed whatever they are, never seen in honest data, and removable."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp.data.tables.codes import far_off

N = 300
QUICK = {"learner": "linear", "exposure_learner": "linear"}
CODED = {
    "census": (lambda r: r.normal(6e4, 1e4, N).round(), [-222222222, -666666666]),
    "schooling": (lambda r: r.integers(0, 21, N), [98]),
    "year": (lambda r: r.integers(1940, 2015, N), [0]),
    "yes or no": (lambda r: r.integers(0, 2, N), [7, 9]),
    "rating": (lambda r: r.integers(1, 6, N), [8, 9]),
    "income": (lambda r: r.lognormal(10, 1, N), [-1]),
    "both ends": (lambda r: r.integers(18, 90, N), [-1, 999]),
    "no usual code": (lambda r: r.normal(size=N), [37]),
}
HONEST = {
    "long tail": lambda r: r.lognormal(2, 1.5, N).round(),
    "many zeros": lambda r: r.normal(10, 1.5, N) * (r.random(N) < 0.6),
    "capped": lambda r: np.minimum(r.lognormal(11, 0.8, N), 350001).round(),
    "one for each state": lambda r: r.lognormal(15, 1.3, 30).round()[r.integers(30, size=N)],
    "doses": lambda r: r.choice([0, 1, 10, 100.0], N),
    "change": lambda r: r.poisson(3, N) - 1.0,
    "rare count": lambda r: r.poisson(0.1, N) * 1.0,
    "percent": lambda r: 100 * r.binomial(m := r.integers(1, 60, N), 0.1) / m,
}


@pytest.fixture
def data():
    L, e, noise, size = np.random.default_rng(0).normal(size=(4, N))
    return pd.DataFrame({"L": L, "A": L + e, "Y": 2 * L + e + noise, "size": 5 + size})


@pytest.mark.parametrize("kind", CODED)
def test_codes_are_found(kind):
    draw, codes = CODED[kind]
    for seed in range(10):
        values = draw(np.random.default_rng(seed)).astype(float)
        values[:6] = np.resize(codes, 6)
        assert far_off(values) == dict.fromkeys(codes, 6 // len(codes))


@pytest.mark.parametrize("kind", HONEST)
def test_honest_columns_have_none(kind):
    assert not any(far_off(HONEST[kind](np.random.default_rng(seed))) for seed in range(30))


def test_a_value_must_be_both_far_and_repeated():
    values = np.linspace(0, 10, 100) + 0.001
    assert far_off(np.r_[values, [16.5] * 3]) and not far_off(np.r_[values, [14.5] * 3])
    assert far_off(np.r_[values, 5000, 5000]) and not far_off(np.r_[values, 5000])
    assert far_off(np.r_[values, -999]) == {-999: 1}


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("A", {}),
        ("Y", {}),
        ("L", {}),
        ("size", {"coordinates": ["size"]}),
        ("size", {"summary": "mean:by=size"}),
        ("size", {"shift": lambda a, d: a + d["size"] / 100}),
    ],
)
def test_every_column_that_is_used_is_searched(data, column, options):
    def warnings(table, **more):
        ring = np.roll(np.eye(N), 1, 0) + np.roll(np.eye(N), -1, 0)
        roles = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "shift": 0.1}
        return " ".join(netmtp.estimate(table, ring, **roles | QUICK | more).warnings)

    coded = data.assign(**{column: data[column].mask(data.index % 60 == 0, 98)})
    assert f"Column {column!r} is 98 for 5 units" in warnings(coded, **options)
    assert not warnings(data.assign(unused=coded[column]))


def test_codes_among_link_weights(data, study):
    weights = np.random.default_rng(0).random(N)
    weights[:4] = 9999
    edges = pd.DataFrame({"from": range(N), "to": np.roll(range(N), 1), "weight": weights})
    assert "weight is 9999 for 4 links" in study(data, edges, directed=True).warnings[0]


def test_named_codes_are_emptied_but_not_in_ids(write):
    path = write("id;A;Y;kind\n-9;1,5;suppressed;a\n2;-9,0;2,5;-9\n3;9;-9;b\n4;-90;9;a\n")
    table = netmtp.read_table(path, id="id", missing=["Suppressed", -9, {"Y": 9}])
    assert list(table.index) == ["-9", "2", "3", "4"]
    np.testing.assert_array_equal(table["A"], [1.5, np.nan, 9, -90])
    np.testing.assert_array_equal(table["Y"], [np.nan, 2.5, np.nan, np.nan])
    assert table["kind"].isna().tolist() == [False, True, False, False]


@pytest.mark.parametrize("kind", [float, np.float32, "Float64", object, str, "category"])
def test_a_study_empties_codes_and_leaves_its_input_alone(data, study, kind):
    given = data.assign(Y=data["Y"].round(2).mask(data.index < 5, -99.9).astype(kind))
    found = study(given, missing={"Y": [-99.9]})
    assert (~found.observed).sum() == 5 and not found.warnings and given["Y"].notna().all()


@pytest.mark.parametrize("missing", [[[[1]]], {"nothing": [9]}, True])
def test_bad_codes_are_refused(data, study, missing):
    with pytest.raises(netmtp.InputError, match=r"missing must|no column"):
        study(data, missing=missing)
