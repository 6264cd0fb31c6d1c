"""What a file states about its keys, types and direction is used, and never contradicted."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyreadstat
import pytest

import netmtp
from netmtp import InputError, read_network, read_table

N = 60
CODES = [f"{i // 10 + 1:02}{i % 10 * 2 + 1:03}" for i in range(N)]
RING = nx.cycle_graph(N)
LINKS = nx.to_numpy_array(RING)
BY_CODE = nx.relabel_nodes(RING, dict(enumerate(CODES)))
ORDER = np.random.default_rng(1).permutation(N)


def is_ring(study):
    return np.array_equal(study.network.matrix.toarray(), LINKS)


@pytest.fixture
def gal(write):
    ids = ORDER + 1
    records = "".join(f"{ids[i]} 2\n{ids[i - 1]} {ids[(i + 1) % N]}\n" for i in range(N))
    return read_network(write(f"0 {N} areas POLY_ID\n{records}", "queen.gal"))


def test_a_gal_files_key(gal, study, table):
    data = table(np.arange(N) + 1).assign(poly_id=ORDER + 1, fips=CODES)
    assert all(is_ring(study(data, gal, id=id)) for id in (None, "poly_id", "fips"))
    with pytest.raises(InputError, match="known by 'POLY_ID'"):
        study(data, gal, id="id")
    assert "keyed on 'POLY_ID'" in " ".join(study(table(ORDER + 1), gal, id="id").notices)


@pytest.mark.parametrize("attribute", ["name", "label", "fips"])
@pytest.mark.parametrize("id", [None, "fips"])
def test_nodes_that_carry_their_ids(study, table, attribute, id):
    graph = nx.relabel_nodes(RING, dict(enumerate(ORDER.tolist())))
    nx.set_node_attributes(graph, dict(zip(ORDER.tolist(), CODES, strict=True)), attribute)
    data = table(CODES).rename(columns={"id": "fips"})
    assert is_ring(study(data, graph, id=id))
    assert is_ring(study(data, igraph.Graph.from_networkx(graph), id="fips"))


def test_names_that_the_table_lacks_change_nothing(study, table):
    graph = RING.copy()
    nx.set_node_attributes(graph, dict(enumerate(CODES)), "name")
    nx.set_node_attributes(graph, dict(enumerate(ORDER.tolist())), "rank")
    assert is_ring(study(table(range(N)), graph, id="id"))


@pytest.mark.parametrize("parts", [str, int])
@pytest.mark.parametrize("spelling", ["{}{}", "{}-{}", "{}_{}"])
def test_ids_in_two_columns(study, table, parts, spelling):
    data = table(CODES).assign(
        state=[parts(c[:2]) for c in CODES], county=[parts(c[2:]) for c in CODES]
    )
    pairs = zip(data["state"], data["county"], strict=True)
    ids = CODES if spelling == "{}{}" else [spelling.format(*pair) for pair in pairs]
    assert is_ring(
        study(data, nx.relabel_nodes(RING, dict(enumerate(ids))), id=["state", "county"])
    )


def test_joined_ids_do_not_collide(write):
    table = read_table(write("a,b,Y\n1,11,0.5\n11,1,1.5\n"), id="a,b")
    assert list(table.index) == ["0111", "1101"]


def labelled(table, folder, kind):
    data = table(np.arange(N)).assign(
        died=np.arange(N) % 2, job=np.arange(N) % 3, rating=np.arange(N) % 7 + 1
    )
    data["age"] = np.where(np.arange(N) < 3, 98, np.arange(N) + 20)
    labels = {
        "id": {i: f"Town {i}" for i in range(N)},
        "died": {0: "Alive", 1: "Dead"},
        "job": {0: "farm", 1: "other", 2: "other"},
        "rating": {1: "poor", 7: "good"},
        "age": {98: "weiß nicht"},
    }
    path = folder / f"survey.{kind}"
    if kind == "dta":
        data.to_stata(path, write_index=False, value_labels=labels, version=118)
    else:
        pyreadstat.write_sav(data, str(path), variable_value_labels=labels)
    return path


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_value_labels(study, table, tmp_path, kind):
    path = labelled(table, tmp_path, kind)
    towns = nx.relabel_nodes(RING, lambda i: f"Town {i}")
    for data in (read_table(path), read_table(path, id="id")):
        assert is_ring(study(data, RING, id="id")) and is_ring(study(data, towns, id="id"))
    found = study(data, outcome="died", covariates=["job", "rating"])
    assert found.binary and found.outcome_values[:2].tolist() == [0, 1]
    assert list(found.covariate_values["job"]) == ["job_farm", "job_other (1)", "job_other (2)"]
    assert found.covariate_values["rating"]["rating"][:7].tolist() == [1, 2, 3, 4, 5, 6, 7]
    with pytest.raises(InputError, match="weiß nicht"):
        study(data, covariates=["age"])
    for code in (98, "weiß nicht"):
        assert (~study(read_table(path, missing=[code]), outcome="age").observed).sum() == 3


def test_an_outcome_labelled_unknown_is_refused(study, table, tmp_path):
    labels = {"Y": {0: "well", 1: "ill", 2: "Don't know"}}
    data = table(range(N)).assign(Y=np.arange(N) % 3)
    data.to_stata(tmp_path / "t.dta", value_labels=labels)
    with pytest.raises(InputError, match="Don't know"):
        study(read_table(tmp_path / "t.dta"))
    assert study(read_table(tmp_path / "t.dta", missing={"Y": 2})).binary


def test_categories(study, table, tmp_path):
    data = table(range(N)).assign(region=np.arange(N) % 3)
    data.astype({"region": "category"}).to_parquet(tmp_path / "t.parquet")
    stated = study(read_table(tmp_path / "t.parquet"), covariates=["region"])
    named = study(data, covariates=["region"], categorical=["region"])
    for found in (stated, named, named.with_network(None)):
        assert list(found.covariate_values["region"]) == ["region_0", "region_1", "region_2"]
    with pytest.raises(InputError, match="not categorical"):
        study(data, categorical=["Y"])


def test_a_workbooks_numbers_keep_their_values(study, tmp_path):
    cells = {"A": [1.125, 2.375, 3.625], "Y": [1.125, "2,5", 3], "B": ["1,250", "2,500", "3,750"]}
    pd.DataFrame(cells).to_excel(tmp_path / "t.xlsx", index=False, engine="openpyxl")
    table = read_table(tmp_path / "t.xlsx", decimal=",")
    assert table.T.to_numpy().tolist() == [cells["A"], [1.125, 2.5, 3], [1.25, 2.5, 3.75]]
    with pytest.raises(InputError, match="'Y' must hold numbers"):
        study(read_table(tmp_path / "t.xlsx"))


@pytest.mark.parametrize("value", [0, 3])
def test_formulas_need_saved_values(tmp_path, value):
    with pd.ExcelWriter(tmp_path / "t.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame({"a": [1], "b": [2], "c": [0]}).to_excel(book, index=False)
        book.sheets["Sheet1"].write_formula("C2", "=A2+B2", None, value)
    if value:
        assert read_table(tmp_path / "t.xlsx")["c"].tolist() == [3]
    else:
        with pytest.raises(InputError, match="formulas in 'C2'"):
            read_table(tmp_path / "t.xlsx")


def test_ticked_boxes_are_not_decimals(study, table, write):
    ticks, grades = ["1", "2", "1,3", "3", "2,3"], ["1", "2", "1,3", "3", "2,7"]
    data = table(range(N)).assign(ticks=np.resize(ticks, N), grade=np.resize(grades, N))
    data = read_table(write(data.to_csv(index=False)))
    assert data["grade"][:5].tolist() == [1, 2, 1.3, 3, 2.7]
    with pytest.raises(InputError, match="ticked boxes"):
        study(data, covariates=["ticks"])
    assert (
        len(study(data, covariates=["ticks"], categorical="ticks").covariate_values["ticks"]) == 5
    )


def test_gephis_type_column(links, write):
    rows = "Source,Target,Type,Id,Label\na,b,{},0,\nb,c,{},1,\n"
    both, one, mixed = (
        write(rows.format(*kinds), f"{k}.csv")
        for k, kinds in enumerate(
            [["Undirected"] * 2, ["Directed"] * 2, ["Directed", "Undirected"]]
        )
    )
    assert set(links(read_network(both))) == {("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")}
    assert set(links(read_network(one))) == {("a", "b"), ("b", "c")}
    assert set(links(read_network(mixed))) == {("a", "b"), ("b", "c"), ("c", "b")}
    with pytest.raises(InputError, match="'Type' says"):
        read_network(both, directed=True)


@pytest.mark.parametrize("weight", [1, 1 / 3])
def test_who_reaches_whom(study, table, weight):
    rng = np.random.default_rng(0)
    rows = [(i, (i + 1 + j) % N, weight) for i in range(N) for j in rng.permutation(N - 1)[:3]]
    edges, data = pd.DataFrame(rows, columns=["from", "to", "weight"]), table(range(N))
    wrong, right = (
        study(data, read_network(edges, directed=True, reverse=turn)) for turn in (False, True)
    )
    assert "reverse=True" in " ".join(wrong.notices)
    assert "reverse=True" not in " ".join(right.notices) and (right.network.degree == 3).all()
    source = right.network.links[[0]].indices[0]
    assert f"of '{source}' reaches the outcome of '0', but not" in " ".join(right.notices)
    assert not study(data, RING).notices


def test_options_reach_analysis_files(table, tmp_path):
    data = table(CODES).assign(state=[c[:2] for c in CODES], county=[c[2:] for c in CODES])
    data = data.assign(Y=data["Y"].mask(data.index < 4, -9), region=np.arange(N) % 3)
    data.drop(columns="id").to_csv(tmp_path / "units.csv", index=False)
    nx.write_gml(BY_CODE, tmp_path / "links.gml")
    netmtp.Recipe(
        data=tmp_path / "units.csv",
        network=tmp_path / "links.gml",
        id=["state", "county"],
        exposure="A",
        outcome="Y",
        covariates_except=[],
        categorical=["region"],
        missing=["Suppressed", {"Y": [-9]}],
    ).write(tmp_path / "analysis.toml")
    found = netmtp.Recipe.read(tmp_path / "analysis.toml").study()
    assert is_ring(found) and (~found.observed).sum() == 4
    assert {name: len(c) for name, c in found.covariate_values.items()} == {"region": 3}


def test_an_edge_lists_labelled_ends_are_their_labels(links, tmp_path):
    labels = {end: {1: "a", 2: "b"} for end in ("source", "target")}
    edges = pd.DataFrame({"source": [1, 2], "target": [2, 1]})
    edges.to_stata(tmp_path / "e.dta", write_index=False, value_labels=labels)
    assert set(links(read_network(tmp_path / "e.dta"))) == {("a", "b"), ("b", "a")}
