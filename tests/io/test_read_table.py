import numpy as np
import pandas as pd
import pytest

from netmtp.data.tables import numerals
from netmtp.io.tables import cells
from netmtp.io.tables.read import read_table
from netmtp.runtime import InputError


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def assert_same(frame, units):
    assert frame[list(units)].to_dict("list") == units.to_dict("list")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", ","), (",", ",")])
def test_encodings_separators_and_decimal_marks(encoding, sep, decimal, units, write):
    assert_same(read_table(write(csv(units, sep=sep, decimal=decimal), encoding=encoding)), units)


LAYOUTS = {
    "crlf": lambda d: csv(d, lineterminator="\r\n"),
    "cr": lambda d: csv(d, lineterminator="\r"),
    "title": lambda d: "Counties, by region\n\n" + csv(d),
    "padded title": lambda d: "Counties;;;;\nSaved;today;;;\n;;;;\n" + csv(d, sep=";"),
    "comments": lambda d: "# one, two, three, four, five\n" + csv(d),
    "blank rows": lambda d: "\n" + csv(d).replace("\n", "\n\n,,,,\n"),
    "footnote": lambda d: csv(d) + "\nSource: a survey\nand a census\n",
    "trailing separators": lambda d: csv(d).replace("\n", ",\n"),
    "padding": lambda d: csv(d, sep=";").replace(";", " ; "),
    "declared separator": lambda d: "sep=:\n" + csv(d, sep=":"),
    "spaces": lambda d: csv(d, sep=" "),
    "savetxt": lambda d: "# Counties\n# " + csv(d, sep=" "),
    "write.csv": lambda d: csv(d, index=True),
    "write.table": lambda d: csv(d, index=True, index_label=False, sep="\t"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, units, write):
    frame = read_table(write(LAYOUTS[layout](units)), id="ID")
    assert_same(frame, units)
    assert list(frame.index) == list(units["id"])
    assert set(frame) <= {*units, "row_name"}


@pytest.mark.parametrize(
    ("suffix", "method", "library"),
    [("xlsx", "to_excel", "openpyxl"), ("parquet", "to_parquet", "pyarrow"), ("dta", "", "pandas")],
)
def test_binary_formats(suffix, method, library, units, tmp_path):
    pytest.importorskip(library)
    path = tmp_path / f"units.{suffix}"
    if method:
        getattr(units.set_index("id"), method)(path)
    else:
        units.to_stata(path, version=118, write_index=False)
    assert_same(read_table(path, id="id"), units)


def test_sheets_and_unsaved_formulas(units, tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        units.assign(Y="=B2*2").to_excel(book, sheet_name="draft", index=False)
        units.to_excel(book, sheet_name="final", index=False, startrow=2, startcol=1)
    with pytest.raises(InputError, match=r"'draft', 'final'.*sheet="):
        read_table(path)
    with pytest.raises(InputError, match=r"formulas in 'C2'"):
        read_table(path, sheet=0)
    assert_same(read_table(path, sheet="final"), units)


def test_stata_labels_on_some_values_make_no_category(units, study, tmp_path):
    path = tmp_path / "units.dta"
    units[["A", "Y", "L"]].to_stata(path, value_labels={"L": {9: "refused"}})
    with pytest.raises(InputError, match="must hold numbers, but has 'refused'"):
        study(read_table(path), covariates=["L"])


def test_ids_keep_their_spelling(write):
    path = write("id,big,x\n1.10,9007199254740993,1\n1.1,9007199254740992,2\nNA,1,3\n")
    frame = read_table(path, id="id")
    assert list(frame["id"]) == ["1.10", "1.1", "NA"]
    assert frame["big"].iloc[0] == "9007199254740993"
    with pytest.raises(InputError, match=r"file\.csv: .*repeats the ids '1'"):
        read_table(write("id,x\n1,2\n1,3\n"), id="id")


def test_numbers_are_exact(write):
    values = np.random.default_rng(0).normal(size=(300, 2)) * [1, 1e-30]
    assert (read_table(write(csv(pd.DataFrame(values, columns=["a", "b"])))) == values).all(
        axis=None
    )


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ('x,y\n"1,234",0.5\n7,1\n', {}, [1234, 7]),
        ("x;y\n1,234;0,5\n7;1\n", {}, [1.234, 7]),
        ("x;y\n1.234;0,5\n7;1\n", {}, [1234, 7]),
        ("x,y\n1.234,5\n7,1\n", {}, [1.234, 7]),
        ("x;y\n1.234;5\n7;1\n", {"decimal": ","}, [1234, 7]),
        ("x;y\n1,234;5\n7;1\n", {"decimal": "."}, [1234, 7]),
        ("x;y\n1,234;5\n7;1\n", {}, ["1,234", "7"]),
        ("x,y\nn/a,1\n.,2\n3,3\n", {}, [np.nan, np.nan, 3]),
        ("x,y\nTRUE,1\nfalse,2\n", {}, [True, False]),
        ("a,b\nx,y\n1,2\n", {"skip_rows": 1}, [1]),
        ("x\n1\n2\n", {}, [1, 2]),
    ],
)
def test_spellings_of_values(text, options, expected, write):
    np.testing.assert_array_equal(read_table(write(text), **options)["x"], expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x;y\n1.234;5\n7;1\n", "decimals or thousands"),
        ("a,b,c\n1,2,3\n4,5\n7,8,9\n", "Line 3 has 2 cells"),
        ("a,b\n1,2,5\n2,3,5\n", "Line 2 has 3 cells"),
        ('a,b\n1,"x\n2,y\n', "quotation marks from line 2"),
        ("a,b\nx,1\ny,2\nTotal,3\n", "'Total', so is not a unit"),
        ("a,b\nx,1\ny,3\nMean,2\n", "'Mean', so is not a unit"),
        ("a,b\n1,2\nNote: more\n3,4\n", "goes on in line 4"),
        ("a,b\n", "no rows"),
        (" \n", "empty"),
        (b"\x1f\x8b\x08\x00\x00abcdefgh", "not text"),
        (b"a,b\n\x81,1\n", "encoding="),
        (b"a,b\n\xcc\xee\xf1\xea\xe2\xe0,1\n", "encoding="),
        ("a,b\né,1\n".encode() + "é,2\n".encode("cp1252"), "line 3 .*encoding="),
    ],
)
def test_refusals_name_the_file_and_the_cause(content, message, write):
    with pytest.raises(InputError, match=rf"file\.csv: .*{message}"):
        read_table(write(content))


def test_a_guessed_encoding_reaches_the_studys_notices(units, write, study):
    path = write(csv(units), encoding="cp1252")
    assert "Windows-1252" in study(read_table(path), id="id").notices[0]
    assert read_table(path, encoding="cp1252").attrs["notices"] == ()


def test_wrong_paths_and_options(write, tmp_path):
    path = write("a,b\n1,2\n", "units.csv")
    with pytest.raises(InputError, match=r"Did you mean 'units\.csv'"):
        read_table(tmp_path / "unit.csv")
    with pytest.raises(InputError, match="folder"):
        read_table(tmp_path)
    for option in ("sheet", "encoding", "separator", "decimal", "skip_rows"):
        with pytest.raises(InputError, match=option):
            read_table(path, **{option: "wrong"})


def test_a_long_file_is_whole_across_batches(write, monkeypatch):
    monkeypatch.setattr(cells, "_BATCH", 10)
    monkeypatch.setattr(numerals, "_BATCH", 700)
    long = pd.DataFrame({"k": range(2500), "x": [*np.arange(2499) / 4, np.nan]})
    pd.testing.assert_frame_equal(read_table(write(csv(long, sep=";", decimal=","))), long)
