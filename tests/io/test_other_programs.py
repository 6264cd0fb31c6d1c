"""Files as other programs write them."""

import datetime
import io
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow
import pyreadstat
import pytest
from scipy import io as scipy_io
from scipy import sparse

import netmtp
from netmtp import InputError, paper, read_network, read_table

GML = """Creator "a graph [ 1e5" graph [ directed 1
node [ id 0 name "a" ] node [ id 1 name "b" ] node [ id 2 name "c" ] {} ]"""
PAJEK = '*Vertices 3\n*Arcs :1 "likes"\n1 2 1\n*Arcs:2 "avoids"\n2 3 4\n*Arcs\n1: 3 1 2\n'


def test_gml_weights_may_have_a_bare_exponent_and_links_may_repeat(write, links):
    edges = "edge [ source 0 target 1 weight 3e-05 ] " * 2 + "edge [ source 1 target 2 weight 2E3 ]"
    network = read_network(write(GML.format(edges), "a.gml"))
    assert links(network) == {("a", "b"): 3e-5, ("b", "c"): 2000}


@pytest.mark.parametrize(
    "space", ["www.gexf.net/1.2draft", "gexf.net/1.3", "www.gexf.net/1.1draft"]
)
@pytest.mark.parametrize(("name", "option"), [("weight", None), ("Weight", None), ("flow", "flow")])
def test_gexf_weights_are_found_in_any_namespace(write, links, space, name, option):
    graph = nx.DiGraph([("a", "b", {name: 5.0}), ("b", "c", {name: 1.0})])
    text = "\n".join(nx.generate_gexf(graph)).replace("www.gexf.net/1.2draft", space)
    file = write(text.replace(' weight="1.0"', ""), "a.gexf")
    assert links(read_network(file, weight=option)) == {("a", "b"): 5, ("b", "c"): 1}
    assert ("'flow' were not used" in " ".join(read_network(file).notices)) == bool(option)


@pytest.mark.parametrize("kind", ["gml", "gexf", "graphml"])
def test_several_relations_are_noticed_and_one_can_be_kept(tmp_path, links, kind):
    graph = nx.MultiDiGraph([("a", "b", {"relation": "likes"}), ("b", "c", {"relation": "avoids"})])
    getattr(nx, f"write_{kind}")(graph, file := tmp_path / f"a.{kind}")
    assert "several kinds" in " ".join(read_network(file).notices)
    assert links(read_network(file, relation="avoids")) == {("b", "c"): 1}


def test_one_of_pajeks_relations_must_be_named(write, links):
    file = write(PAJEK, "a.net")
    with pytest.raises(InputError, match="relations 'likes', 'avoids'"):
        read_network(file)
    assert links(read_network(file, relation="likes")) == {(1, 2): 1, (3, 1): 2}
    assert links(read_network(file, relation=2)) == {(2, 3): 4}


def test_scipys_unsigned_integers_are_read(tmp_path):
    matrix = sparse.coo_array(np.array([[0, 2], [3, 0]], dtype=np.uint32))
    scipy_io.mmwrite(tmp_path / "a.mtx", matrix)
    assert read_network(tmp_path / "a.mtx").matrix.toarray().tolist() == [[0, 2], [3, 0]]


@pytest.mark.parametrize(
    ("word", "written", "told"),
    [("Mother's €", "cp1252", None), ("Año", "utf-8", None), ("Łódź", "cp1250", "cp1250")],
)
def test_an_old_stata_file_is_in_its_systems_encoding(tmp_path, word, written, told):
    stored = word.encode(written).decode("latin-1")
    labels = {"variable_labels": {"x": stored}, "value_labels": {"x": {1: stored}}}
    table = pd.DataFrame({"x": [1], "text": [stored]})
    table.to_stata(tmp_path / "a.dta", write_index=False, version=117, **labels)
    read = read_table(tmp_path / "a.dta", encoding=told)
    assert {*read.iloc[0], read.attrs["variable_labels"]["x"]} == {word}


@pytest.mark.parametrize("encoding", ["latin-1", "utf8", "cp1252", "latin_1"])
def test_spss_dates_and_labelled_text_are_read(tmp_path, encoding):
    seconds = (datetime.date(2020, 4, 1) - datetime.date(1582, 10, 14)).days * 86_400.0
    formats = {"q": "QYR8", "m": "MOYR8", "w": "WKYR10"}
    table = pd.DataFrame(dict.fromkeys(formats, seconds) | {"area": ["1", "2", "9"]})
    labels = {"area": {"1": "North", "2": "South", "9": "Refused"}}
    file = tmp_path / "a.sav"
    pyreadstat.write_sav(table, file, variable_format=formats, variable_value_labels=labels)
    read = read_table(file, encoding=encoding, missing={"area": ["9"]})
    assert all((pd.to_datetime(read[name]) == "2020-04-01").all() for name in formats)
    assert read["area"].cat.categories.tolist() == ["North", "South"]
    assert read_table(file, id="area").index.tolist() == ["1", "2", "9"]


def test_sas_labels_come_from_a_catalog_and_their_lack_is_noticed(tmp_path, monkeypatch):
    table = pd.DataFrame({"race": [1.0, 2.0], "month": 21915.0, "pay": [1.5, 2]})
    formats = {"race": "RACEF", "month": "MONYY7", "pay": "DOLLAR8.2"}
    pyreadstat.write_xport(table, file := tmp_path / "a.xpt", variable_format=formats)
    assert "columns 'race' have SAS formats" in read_table(file).attrs["notices"][0]
    (tmp_path / "formats.sas7bcat").write_bytes(b"damaged")
    with pytest.raises(InputError, match="a SAS catalog"):
        read_table(file)
    # No library writes catalogs.
    about = SimpleNamespace(value_labels={"RACEF": {1.0: "Asian", 2.0: "Black"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: (None, about))
    read = read_table(file)
    assert read["race"].tolist() == ["Asian", "Black"]
    assert (pd.to_datetime(read["month"]) == "2020-01-01").all()


@pytest.mark.parametrize("kind", ["parquet", "feather", "arrows"])
def test_an_index_of_ids_and_periods_is_kept(tmp_path, kind):
    table = pd.DataFrame({"id": ["a", "a"], "t": [1, 2], "x": [0.5, 1.5]})
    arrow, file = pyarrow.table(table.set_index(["id", "t"])), tmp_path / f"a.{kind}"
    if kind == "parquet":
        arrow.to_pandas().to_parquet(file)
    else:
        opened = pyarrow.ipc.new_file if kind == "feather" else pyarrow.ipc.new_stream
        with opened(str(file), arrow.schema) as writer:
            writer.write(arrow)
    assert read_table(file, id="id", time="t").to_dict("list") == table.to_dict("list")


def test_what_is_printed_fits_a_windows_code_page(table):
    quick = {"learner": "linear", "exposure_learner": "linear", "folds": 2}
    analysis = netmtp.prepare(
        table(range(60)), nx.star_graph(59), exposure="A", outcome="Y", **quick
    )
    result, file = analysis.result(-0.1), io.TextIOWrapper(io.BytesIO(), "cp1252")
    print(result, paper.table(result), paper.describe(analysis), paper.methods(result), file=file)
    file.seek(0)
    assert "square root of n" in " ".join(file.read().split())
