import datetime
import decimal
import json
import os
import uuid
import zipfile
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, load_result

VERSION_1 = Path(__file__).with_name("version_1.netmtp")


def assert_same(loaded, result, column_type=True):
    for name in attrs.fields_dict(netmtp.Result).keys() - {"units", "tables", "diagnostics"}:
        assert repr(getattr(loaded, name)) == repr(getattr(result, name))
    np.testing.assert_equal(loaded.diagnostics, dict(result.diagnostics))
    assert list(loaded.tables) == list(result.tables)
    tables = ([each.units, *each.tables.values()] for each in (loaded, result))
    for pair in zip(*tables, strict=True):
        pd.testing.assert_frame_equal(*pair, check_exact=True, check_column_type=column_type)
    assert loaded.summary() == result.summary()


def round_trip(result, folder):
    result.save(folder / "result.netmtp")
    return load_result(folder / "result.netmtp")


def test_version_1_opens_in_every_release(result):
    """Never write this file again. A change of format gets a new version, and a file of its own."""
    assert_same(load_result(VERSION_1), result, column_type=False)


def test_a_fitted_result_loads_whole_without_its_plugin(tmp_path):
    class Nudge(netmtp.Shift):
        def apply(self, exposure, data):
            return exposure + 0.1

    registry = netmtp.Registry(plugins=False)
    registry.register("shift", "nudge", Nudge)
    cheap = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}
    study = netmtp.simulate.design("missing_outcomes", 200).draw().study
    result = netmtp.Workflow(registry=registry, **cheap).run(study, "nudge")
    loaded = round_trip(result, tmp_path)
    assert_same(loaded, result)
    assert "Nudge" in loaded.components["component"].tolist()
    assert loaded._repr_html_() == result._repr_html_()


@pytest.mark.parametrize(
    "values",
    [
        pd.Index([2**63 - 1, -1, 0]),
        pd.Index([2**80, 1, "1"]),
        pd.Index([1.5, np.nan, -0.0], dtype="float32"),
        pd.Index(["001", "NA", "\x00\ud7ff"]),
        pd.Index(["a", None, "nan"], dtype="str"),
        pd.Index(["a", None, ""], dtype="string"),
        pd.Index([1, None, 2**60 + 1], dtype="Int64"),
        pd.Index([True, None, False], dtype="boolean"),
        pd.Index([1, None, 3], dtype="int32[pyarrow]"),
        pd.Index([(0, 1), (0, "b"), (1, (2, 3))], tupleize_cols=False),
        pd.Index([datetime.date(2020, 1, 2), decimal.Decimal("1.10"), uuid.UUID(int=5)]),
        pd.Index([b"\xff", None, np.nan]),
        pd.CategoricalIndex(["b", None, "a"], categories=["b", "a", "c"], ordered=True),
        pd.CategoricalIndex(pd.cut([1, 2, 3], 2)),
        pd.DatetimeIndex(["2020-01-01", None, "2021-01-01 00:00:01"]),
        pd.DatetimeIndex(["2020-01-01", None, "2021-07-01"], tz="Europe/Paris"),
        pd.to_timedelta([1, 2, None], unit="s"),
        pd.period_range("2020-01", periods=3, freq="M"),
        pd.RangeIndex(10, 4, -2),
    ],
    ids=lambda values: str(values.dtype),
)
def test_ids_and_columns_keep_their_types(result, tmp_path, values):
    units = pd.DataFrame({"x": pd.Series(values), 2: pd.Series(values)}).set_axis(values)
    result = attrs.evolve(result, units=units)
    assert_same(round_trip(result, tmp_path), result)


def test_tables_of_any_shape_come_back(result, tmp_path):
    levels = pd.MultiIndex.from_product([["a", "b"], [1]], names=["x", None])
    tables = {
        "nested": pd.DataFrame([[1, 2], [3, 4]], levels, levels),
        "repeated": pd.DataFrame([[1, "x"], [2, "y"]], [0, 0], ["a", "a"]),
        "no rows": pd.DataFrame({"a": pd.Series(dtype=float), "b": pd.Series(dtype=object)}),
        "no columns": pd.DataFrame(index=["a"]),
    }
    result = attrs.evolve(result, tables=tables)
    assert_same(round_trip(result, tmp_path), result)


def test_a_damaged_file_is_refused_or_unchanged(result, tmp_path):
    path, rng = tmp_path / "result.netmtp", np.random.default_rng(0)
    result.save(path)
    whole, refused = path.read_bytes(), 0
    for trial in range(150):
        place, damaged = rng.integers(len(whole)), bytearray(whole)
        damaged[place] ^= rng.integers(1, 256)
        path.write_bytes(damaged if trial % 3 else whole[:place])
        try:
            assert_same(load_result(path), result)
        except InputError as error:
            assert "result.netmtp" in str(error)
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda document: document.update(version=2, netmtp="9.0"), r"9\.0.*newer"),
        (lambda document: document.update(format="other"), "something else"),
        (lambda document: document.pop("effect"), "effect"),
        (lambda document: document.update(warnings="text"), "list of texts"),
        (lambda document: document.update(question=None), "list of texts"),
        (lambda document: document["units"]["data"][0].update(dtype="O"), "object"),
        (lambda document: document["units"]["data"][0].update(dtype="<f4"), "length"),
    ],
)
def test_a_document_that_is_not_understood_is_refused(tmp_path, change, named):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(tmp_path / "new", "w") as new:
        change(document := json.loads(old.read("result.json")))
        for name in old.namelist():
            new.writestr(name, json.dumps(document) if name == "result.json" else old.read(name))
    with pytest.raises(InputError, match=named):
        load_result(tmp_path / "new")


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "No space left on device"), InputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch, fault, raised):
    def fail(_):
        raise fault

    (path := tmp_path / "result.netmtp").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        result.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_exported_units_keep_ids_and_digits_and_hold_no_formula(result, tmp_path):
    result.save_units(tmp_path / "units.csv")
    assert (tmp_path / "units.csv").read_text("utf-8").splitlines() == [
        "fips,weight,outcome,n_neighbours",
        "01001,0.30000000000000004,1.0,0",
        "'=1+1,1.0,,2",
        "é,-2.5,inf,1",
    ]
