"""Reading in bulk gives what reading row by row gives, to the last bit and the last word."""

import itertools
import os
import random
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from netmtp import InputError, read_network, read_table
from netmtp.data.tables.numbering import Numbering, find_texts
from netmtp.io.tables import bulk, read
from netmtp.io.tables.blocks import parse_block
from netmtp.io.tables.grid import IrregularError, find_grid
from netmtp.io.tables.numbers import GAPS, Numbers

IDS = ["{}", "{:05}", "unit_{}", "é {}", "7{}000", "1{:011}", "9{:019}"]
VALUES = [
    lambda rng: str(rng.randrange(100)),
    lambda rng: f"{rng.random():.2f}",
    lambda rng: repr(rng.expovariate(1) * 10.0 ** rng.randrange(-30, 9)),
    lambda rng: rng.choice(["1", "25", "", "NA"]),
    lambda rng: f"{rng.uniform(1, 99):.3f}",
    lambda rng: rng.choice([repr(rng.gauss(0, 1)), "", "n/a", "-0"]),
    lambda rng: rng.choice(["north", "far, south", 'a "b"', "Zürich", ""]),
    lambda rng: rng.choice(["TRUE", "false"]),
    lambda rng: f"{rng.randrange(20):02}",
    lambda rng: rng.choice(["1", "3", "1.3", "2.3"]),
    lambda rng: "",
]
ODD_CELLS = [
    *[
        "007",
        "+0007",
        "0007 ",
        "00",
        "-0",
        "+5",
        "1e5",
        "1.0",
        "1.",
        ".5",
        "1,5",
        "1.234",
        "1,234",
        "1.234,5",
        "1e400",
        "1e-400",
        "inf",
        "-Infinity",
        "INF",
    ],
    *[
        "nan",
        "NaN",
        "nA",
        "NULL",
        ".",
        "-",
        "true",
        "5%",
        "1_0",
        "0x1",
        "1e",
        "1d5",
        "9007199254740993",
        "0000000000000001",
    ],
    *['"', 'a"b', '"a"b', '"a""b"', '""', '"1"', '"a\nb"', '"a,;\tb"', "\0", "\x1a", "\ufeff1"],
    *["", " ", " 1", "1 ", "1 000", "1e 5", ' "1"', "\xa0", "x\u2003", "\u22121", "9" * 30, "\t"],
]
CODES = ["Suppressed", -9, "-9", 25, "NA", -99.5, "1,000", "099", "north", 0]
NEAR_CODES = [*map(str, CODES), "SUPPRESSED", "suPPressed", "-9.0", "-9.000", "-09", "1000", " -9"]
ODD_LINES = ["", " ", "---", "Total", "# a note", "Source: us", "This is a note.", "(3 rows)", "*"]


def random_file(rng, network, codes=()):
    """The bytes of a table or an edge list, which is clean or has a fault or two, and options."""
    separator, rows = rng.choice(",,,;;\t| "), random_rows(rng, network)
    for code in rng.sample(codes, rng.randrange(1, 4)) if codes else ():
        place = rng.randrange(1, len(rows[0]))
        for row in rng.sample(rows[rng.choice([1, -7]) :], 3):
            row[place] = code
    if rng.random() < (0.6 if separator == ";" else 0.1):
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    quoted = rng.choice(['[",;| ]', '[",;| ]', '[",;| a-df-zA-Z]', "^"])
    rows = [[quote(cell) if re.search(quoted, cell) else cell for cell in row] for row in rows]
    if rng.random() < 0.15:
        names = [quote(str(k)) for k in range(1, len(rows))]
        rows = [
            rng.choice([[], ['""']]) + rows[0],
            *map(list.__add__, ([n] for n in names), rows[1:]),
        ]
    for _ in range(rng.choice([0, 1, 1, 2])):
        spoil(rng, rows)
    end = rng.choice(["\n", "\n", "\r\n", "\r"])
    text = end.join(map(separator.join, rows)) + end * rng.choice([0, 1, 1, 2])
    encoding = rng.choice(["utf-8"] * 5 + ["utf-8-sig", "utf-16", "cp1252"])
    options = (
        {"directed": rng.choice([True, None])} if network else {"id": rng.choice(["id", None])}
    )
    if rng.random() < 0.15:
        options |= rng.choice([{"decimal": "."}, {"decimal": ","}, {"skip_rows": 0}])
    return text.encode(encoding, errors="replace"), options


def coded_file(rng):
    """A table in which some cells are codes or nearly so, and options that name some codes."""
    raw, options = random_file(rng, False, NEAR_CODES)
    named = rng.sample(CODES, rng.randrange(1, 6))
    return raw, options | {"missing": rng.choice([named, {"a": named}, [{"a": CODES}, *named]])}


def quote(cell):
    return '"' + cell.replace('"', '""') + '"'


def random_rows(rng, network):
    size, spell = rng.choice([8, 330, 330, 330]), rng.choice(IDS).format
    if not network:
        makers = rng.sample(VALUES, rng.randrange(1, 4))
        body = [[spell(k), *(make(rng) for make in makers)] for k in range(size)]
        return [["id", *"abc"[: len(makers)]], *body]
    makers = rng.sample(VALUES[:5], rng.randrange(2))
    pairs = (divmod(k, 40) for k in rng.sample(range(1600), size))
    body = [[*map(spell, pair), *(make(rng) for make in makers)] for pair in pairs]
    names = rng.choice([["from", "to", "weight"]] * 3 + [["Target", "Source", "note"], []])
    return [names[: len(body[0])], *body] if names else body


def spoil(rng, rows):
    """Put one fault at the top, at the bottom, or below the lines that give the dialect."""
    place = rng.choice([0, 1, -1, -1, *rng.choices(range(-min(len(rows), 25), 0), k=6)])
    row, kind = rows[place], rng.random()
    if kind < 0.65:
        row[rng.randrange(len(row))] = rng.choice(ODD_CELLS)
    elif kind < 0.75:
        rows[place] = rng.choice([row[:-1] or row, [*row, ""], [*row, "1"], rows[0][:]])
    elif kind < 0.8:
        row[0] = rng.choice(ODD_LINES)
    else:
        line = [rng.choice(ODD_LINES), *[""] * rng.choice([0, len(row) - 1])]
        rows.insert(len(rows) if place == -1 else place, line)


def outcome(reader, path, options):
    """All that can be seen of a table or a network, or else the refusal."""
    try:
        found = reader(path, **options)
    except InputError as error:
        return str(error)
    if isinstance(found, pd.DataFrame):
        parts = [found.index, found.columns, *(values for _, values in found.items())]
        return found.attrs, [described(part) for part in parts]
    parts = [found.ids, found.matrix.data, found.matrix.indices, found.matrix.indptr]
    return found.notices, [described(part) for part in parts if part is not None]


def described(values):
    return type(values), repr(values.dtype), getattr(values, "name", ""), repr(values.tolist())


def refuse(*arguments, **options):
    raise IrregularError


@pytest.mark.parametrize("seed", range(64))
def test_both_routes_agree(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(bulk, "_BLOCK", 64)
    monkeypatch.setattr(bulk, "_BLOCK_PER_COLUMN", 64)
    path, reader = tmp_path / "file.csv", read_network if seed % 2 else read_table
    raw, options = random_file(random.Random(seed), reader is read_network)
    path.write_bytes(raw)
    quick = outcome(reader, path, options)
    monkeypatch.setattr(read, "surveyed", refuse)
    assert quick == outcome(reader, path, options)


@pytest.mark.parametrize("seed", range(48))
def test_both_routes_empty_the_same_codes(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(bulk, "_BLOCK", 64)
    monkeypatch.setattr(bulk, "_BLOCK_PER_COLUMN", 256)
    raw, options = coded_file(random.Random(seed))
    (path := tmp_path / "file.csv").write_bytes(raw)
    quick = outcome(read_table, path, options)
    monkeypatch.setattr(read, "surveyed", refuse)
    assert quick == outcome(read_table, path, options)


def test_codes_are_emptied_in_bulk(tmp_path, monkeypatch):
    monkeypatch.setattr(read, "read_delimited", refuse)
    monkeypatch.setattr(bulk, "_as_text", lambda survey, places: refuse() if places else {})
    rows = "01,Suppressed,-9,x\n02,1.5,4,n/k\n-9,SUPPRESSED,-9.0,y\n04,NA,7,x\n"
    (path := tmp_path / "file.csv").write_text("id,a,b,c\n" + rows)
    table = read_table(path, id="id", missing=["Suppressed", -9, {"c": "n/k"}])
    assert table.isna().sum().tolist() == [0, 3, 2, 1]
    assert (table["a"].sum(), table["b"].sum(), table.index[2]) == (1.5, 11, "-9")
    assert "'Suppressed', 'SUPPRESSED' was read as missing, as asked, for 2" in str(table.attrs)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,weight\n01,02,0.30000000000000004\n02,01,1e-3\n03,01,2\n04,01,2\n\n",
        '\ufeff"";"from";"to"\r\n"1";"a;b";"é"\r\n"2";"é";"""c"""\r\n"3";"d";"é"\r\n"4";"e";"é"',
        "1 2\n2 1\n3 1\n4 1\n",
        "from\tto\tnote\n1\t2\t\n2\t1\tNA\n3\t1\tx\n4\t\t\n",
    ],
)
def test_clean_files_are_not_read_row_by_row(text, tmp_path, monkeypatch):
    monkeypatch.setattr(read, "read_delimited", refuse)
    (path := tmp_path / "file.csv").write_bytes(text.encode())
    assert len(read_table(path)) >= 3
    assert read_network(path, directed=True).matrix.nnz >= 3


@pytest.mark.parametrize("twin", ["0100000", "100000.0", "+100000", "1e+05"])
@pytest.mark.parametrize("other", ["2", "3f", "b"])
def test_a_late_second_spelling_is_kept_apart(twin, other, tmp_path):
    rows = "".join(f"100000,{k}\n" for k in range(10, 330))
    (path := tmp_path / "file.csv").write_text(f"from,to\n{rows}{other},{twin}\n")
    network = read_network(path, directed=True)
    assert network.ids[-1] == twin
    assert f"kept apart, such as '100000', '{twin}'" in network.notices[0]


@pytest.mark.skipif(not Path("/dev/fd").exists(), reason="needs a path for a pipe")
def test_a_pipe_is_read_whole():
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as pipe:
        pipe.write("id,a\n1,2\n3,4\n")
    with os.fdopen(reading):
        assert read_table(f"/dev/fd/{reading}")["a"].tolist() == [2, 4]


def parsed(cells, mark="."):
    """The numbers of each cell, parsed as a column of its own; None if they are not trusted."""
    grid = find_grid(";".join(cells) + "\n", ";", len(cells))
    block = parse_block(grid, ";", (), dict.fromkeys(range(len(cells)), GAPS), mark=mark)
    return [v[0] if Numbers(mark, True).add(v, grid, k) else None for k, v in block.items()]


@pytest.mark.parametrize("mark", ".,")
def test_pandas_is_trusted_with_plain_numbers_alone(mark):
    inner = itertools.product(["1", "-", mark], *[["", *"1.,e-+ d_"]] * 2, ["1", mark])
    cells = sorted(set(map("".join, inner)))
    for cell, value in zip(cells, parsed(cells, mark), strict=True):
        if value is not None:
            assert re.fullmatch(f"[-+0-9e{mark}]+", cell)
            assert value == float(cell.replace(",", "."))


def test_pandas_rounds_as_python_does():
    rng = np.random.default_rng(0)
    values = rng.random(3000) * 10.0 ** rng.integers(-320, 15, 3000)
    cells = [form.format(value) for value in values for form in ("{}", "{:.25e}", "{:.30f}")]
    grid = find_grid("".join(f"{cell},0\n" for cell in cells), ",", 2)
    assert parse_block(grid, ",", (), {0: GAPS})[0].tolist() == list(map(float, cells))


def test_numbering_survives_growth_and_longer_strings():
    rng, numbering = np.random.default_rng(0), Numbering()
    batches = [rng.integers(10**k, size=5**k).astype(f"S{8 * (k // 3)}") for k in (3, 5, 7, 4)]
    numbers = [numbering.number(batch) for batch in batches]
    assert len(set(numbering.distinct)) == len(numbering.distinct)
    assert (numbering.distinct[np.concatenate(numbers)] == np.concatenate(batches)).all()


@pytest.mark.parametrize("dtype", [str, object, "string"])
def test_tidy_texts_are_found_as_pandas_finds_them(dtype):
    table = pd.Index(["1", "01", "a b", "abcdefgh", "abcdefghi"], dtype=dtype)
    ids = pd.Index(["abcdefghi", "A b", "01", "abcdefgh", "abcdefghijklmnopq", "01"], dtype=dtype)
    assert find_texts(ids, table).tolist() == table.get_indexer(ids).tolist()
    for odd in ("", " 1", "1\n1", "1\0", "é", "1"):
        assert find_texts(ids, table.append(pd.Index([odd], dtype=dtype))) is None
