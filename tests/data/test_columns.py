import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from netmtp.data import Over
from netmtp.runtime import InputError

FORMS = {
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow dtypes": lambda frame: (
        pytest.importorskip("pyarrow") and frame.convert_dtypes(dtype_backend="pyarrow")
    ),
    "objects": lambda frame: frame.astype(object),
    "text": lambda frame: frame.astype(str),
    "decimals": lambda frame: frame.assign(A=frame["A"].map(Decimal)),
    "categorical": lambda frame: frame.astype({"id": "category", "región": "category"}),
    "polars": lambda frame: pytest.importorskip("polars").DataFrame(frame.to_dict("list")),
    "arrow": lambda frame: pytest.importorskip("pyarrow").Table.from_pandas(frame),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_table_gives_the_same_study(form, units, study):
    edges = pd.DataFrame({"from": ["48001"], "to": ["01003"]})
    found = study(FORMS[form](units), edges, id="id", covariates=["L", "región"], directed=True)
    assert_array_equal(found.exposure_values, units["A"])
    assert_array_equal(found.data["A"], units["A"])
    assert_array_equal(found.covariate_values["L"]["L"], units["L"])
    assert_array_equal(found.covariate_values["región"]["región_Añasco"], [1, 0, 1, 0, 0, 0])
    assert found.network.degree.tolist() == [0, 1, 0, 0, 0, 0]


def test_the_callers_table_is_left_alone_and_the_study_pickles(units, study):
    text = units.astype(str)
    found = study(text, np.ones((6, 6)), id="id", covariates=["L"])
    pd.testing.assert_frame_equal(text, units.astype(str))
    copy = pickle.loads(pickle.dumps(found))
    assert copy.network.degree.tolist() == [5] * 6
    assert copy.summaries[0].network is copy.network
    assert copy.with_network(None).covariates == ("L",)


def test_padded_and_recased_names_are_found_with_a_notice(units, study):
    renamed = units.rename(columns={"A": " a ", "L": "l"})
    found = study(renamed, np.ones((6, 6)), covariates=["L"], summary=Over("sum", columns=["L"]))
    assert (found.exposure, found.covariates, found.summaries[0].columns) == (" a ", ("l",), ("l",))
    assert "The column 'l' was used for 'L'." in found.notices


def test_an_exact_name_wins_and_an_unclear_one_is_refused(units, study):
    both = units.assign(ab=units["L"], AB=units["L"] ** 2)
    assert study(both, covariates=["AB"]).covariates == ("AB",)
    with pytest.raises(InputError, match="2 columns that could be 'Ab'"):
        study(both, covariates=["Ab"])


def test_repeated_names_are_refused_only_when_used(units, study):
    twice = pd.concat([units, units["L"]], axis=1)
    assert study(twice).n_units == 6
    with pytest.raises(InputError, match="2 columns that could be 'L'"):
        study(twice, covariates=["L"])


def test_names_need_not_be_text(units, study):
    found = study(units.set_axis(range(5), axis=1), id=0, exposure=1, outcome=2, covariates=[3])
    assert_array_equal(found.data[found.exposure], units["A"])
    assert found.covariates == ("3",)


def test_a_misspelt_name_gets_the_nearest(units, study):
    with pytest.raises(InputError, match="Did you mean 'región'"):
        study(units, covariates=["region"])


def test_levels_do_not_depend_on_row_order(units, study):
    units["g"] = ["b", " a", "c", "a ", "b", "b"]
    units["flag"] = [True, False, True, True, False, False]
    for frame in (units, units[::-1], units.astype({"g": "category"})):
        encoded = study(frame, covariates=["g", "flag"]).covariate_values
        assert {name: v.sum() for name, v in encoded["g"].items()} == {"g_a": 2, "g_b": 3, "g_c": 1}
        assert [*encoded["g"], *encoded["flag"]] == ["g_a", "g_b", "g_c", "flag_False", "flag_True"]


def test_one_level_in_two_unicode_forms_is_one_and_near_twins_are_noted(units, study):
    units["g"] = ["Doña Ana", "Don\u0303a\u00a0Ana", "town", "Town.", "town", "town"]
    found = study(units, covariates=["g"])
    assert found.covariate_values["g"]["g_Doña Ana"].tolist() == [1, 1, 0, 0, 0, 0]
    assert "'Town.', 'town'" in found.notices[0]


def test_a_neighbour_sum_of_a_level_is_a_count(units, study):
    found = study(units, 1 - np.eye(6), covariates=["región"])
    counts = found.network.matrix @ found.covariate_values["región"]["región_Añasco"]
    assert counts.tolist() == [1, 2, 1, 2, 2, 2]


@pytest.mark.parametrize(
    "values",
    [
        ["01", "06", "10"],
        ["18-24", "25-34", "65+"],
        ["1st", "2nd", "3rd"],
        ["None", "Some", "All"],
        ["Zone 1", "Zone 2", "Zone 3"],
        pd.Categorical([1, 2, 3]),
    ],
)
def test_codes_and_bands_are_levels(values, units, study):
    units["x"] = pd.Series(values).repeat(2).array
    assert len(study(units, covariates=["x"]).covariate_values["x"]) == 3


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "7"], [1234.5, 7]),
        (["1.234,5", "7"], [1234.5, 7]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1.234", "2.500"], [1.234, 2.5]),
        (["1\u00a0234", " \u22123e2 "], [1234, -300]),
        ([1.5, "2"], [1.5, 2]),
    ],
)
def test_numbers_written_as_text_are_read(cells, expected, units, study):
    found = study(units.assign(x=cells * 3), covariates=["x"])
    assert found.covariate_values["x"]["x"].tolist() == expected * 3


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        *[(cell, "missing for 1 units: '48001'") for cell in ("n/a", ".", "NA", "", None)],
        *[(cell, "must hold numbers") for cell in ("5%", "$5", "<5", "-", "unknown", "1_0")],
        ("1,234", "decimals or thousands"),
        ("inf", "infinite"),
    ],
)
@pytest.mark.parametrize("name", ["A", "L"])
def test_a_spoilt_number_never_makes_a_category(cell, message, name, units, study):
    units[name] = ["2", "7", "1", "8", "2", cell]
    with pytest.raises(InputError, match=f"'{name}' .*{message}"):
        study(units, id="id", covariates=["L"])


@pytest.mark.parametrize("cells", [["5%", "6%"], ["5 km", "6 km"], ["1.5", "2,5"]])
def test_a_column_of_decorated_numbers_is_refused(cells, units, study):
    with pytest.raises(InputError, match="must hold numbers"):
        study(units.assign(x=cells * 3), covariates=["x"])


@pytest.mark.parametrize(
    "values",
    [
        pd.date_range("2020", periods=6),
        pd.date_range("2020", periods=6).date,
        pd.to_timedelta(range(6), "D"),
        pd.period_range("2020-01", periods=6, freq="M"),
        ["2020-01-05", "2020-02-05"] * 3,
        ["1/2/2020", "3/4/2020"] * 3,
        [[1], [2]] * 3,
        np.arange(6) * 1j,
    ],
)
def test_dates_and_the_like_are_refused(values, units, study):
    with pytest.raises(InputError, match="neither numbers nor levels"):
        study(units.assign(x=values), covariates=["x"])


def test_an_id_like_covariate_is_refused(table, study):
    with pytest.raises(InputError, match="100 levels in 100 units"):
        study(table([f"unit {k}" for k in range(100)]), covariates=["id"])


@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_a_missing_level_is_refused_or_marked(dtype, units, study):
    units["g"] = pd.Series(["a", "b", None, "a", "a", "b"], dtype=dtype)
    with pytest.raises(InputError, match=r"'g' is missing for 1 units: '02010'.*impute=True"):
        study(units, id="id", covariates=["g"])
    encoded = study(units, covariates=["g"], impute=True).covariate_values["g"]
    assert encoded["g_missing"].tolist() == [0, 0, 1, 0, 0, 0]
    assert sum(encoded.values()).tolist() == [1] * 6


def test_imputing_fills_covariates_only(units, study):
    gappy = units.assign(L=pd.array([3, None, 4, 1, 5, 9], dtype="Int64"))
    found = study(gappy, covariates=["L"], impute=True)
    assert found.covariate_values["L"]["L"].tolist() == [3, 4, 4, 1, 5, 9]
    assert found.covariate_values["L"]["L_missing"].tolist() == [0, 1, 0, 0, 0, 0]
    assert "median" in found.notices[0]
    with pytest.raises(InputError, match="'L' is missing"):
        study(gappy, exposure="L", impute=True)
    with pytest.raises(InputError, match="'L' is infinite"):
        study(units.assign(L=[1, 2, 3, 4, 5, np.inf]), covariates=["L"], impute=True)
    with pytest.raises(InputError, match="missing for every unit"):
        study(units.assign(L=np.nan), covariates=["L"], impute=True)


def test_a_code_for_missing_is_pointed_out(units, study):
    assert "-999" in study(units.assign(L=[3, 1, -999, 1, 5, 9]), covariates=["L"]).warnings[0]


def test_a_unit_without_an_outcome_stays(units, study):
    found = study(units.assign(Y=["yes", "no", "n/a", "No", "yes", None]), 1 - np.eye(6))
    assert_array_equal(found.outcome_values, [1, 0, np.nan, 0, 1, np.nan])
    assert found.binary
    assert found.network.degree.tolist() == [5] * 6


@pytest.mark.parametrize(
    ("change", "roles", "message"),
    [
        ({}, {"covariates": ["A"]}, "exposure 'A' is among"),
        ({}, {"covariates": ["y"]}, "outcome 'Y' is among"),
        ({}, {"outcome": "A"}, "both the exposure and the outcome"),
        ({"L": lambda d: 3 - 0.1 * d.A}, {"covariates": ["L"]}, "copy of the exposure"),
        ({"L": lambda d: d.Y, "Y": lambda d: d.Y[1:]}, {"covariates": ["L"]}, "copy of the out"),
        ({"L": lambda d: d.A[1:]}, {"covariates": ["L"], "impute": True}, "copy of the exposure"),
        ({"Y": [0, 1] * 3, "L": ["ill", "well"] * 3}, {"covariates": ["L"]}, "copy of the out"),
        ({"Y": lambda d: d.A}, {}, "outcome 'Y' is a copy of the exposure"),
        ({}, {"impute": "no"}, "impute cannot be 'no'"),
        ({"g": ["NA", "EU"] * 3}, {"covariates": ["g"]}, "If 'NA' is a level"),
        ({"A": 2}, {}, "exposure 'A' is constant"),
        ({"Y": [1, 1, 1, 1, 1, None]}, {}, "outcome 'Y' is constant"),
        ({"Y": np.nan}, {}, "missing for every unit"),
        ({"g": ["a", "b"] * 3, "g_a": range(6)}, {"covariates": ["g", "g_a"]}, "called 'g_a'"),
        ({"id": ["a", "b", "c", "d", "e", "a "]}, {"id": "id"}, "repeats the ids 'a'"),
        ({"id": ["a", " ", "c", "d", "e", None]}, {"id": "id"}, "no id in rows '2', '6'"),
        ({"id": 2.0**60 + 1024 * np.arange(6)}, {"id": "id"}, "lose digits"),
    ],
)
def test_refusals_say_which(change, roles, message, units, study):
    with pytest.raises(InputError, match=message):
        study(units.assign(**change), **roles)


def test_what_is_not_a_table_is_refused(units, study):
    with pytest.raises(InputError, match="read_table"):
        study("units.csv")
    with pytest.raises(InputError, match="no rows"):
        study(units[:0])
