"""Exports as they come, and one study through every format."""

import csv

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars
import pyarrow
import pyreadstat
import pytest
from scipy import io, sparse

import netmtp
from netmtp import InputError, read_network, read_table

BODY = "01,1.5,2\n02,2.5,3\n03,0.5,7\n"


@pytest.mark.parametrize(
    "text",
    [
        f"id,A,Y\nGeography,Estimate!!Dose,Estimate!!Rate\n{BODY}",
        f"id,A,Y\n,mg,mg\n{BODY}",
        f'id,A,Y\nWho?,How much?,How well?\n"{{""Id"":""x""}}",QID1,QID2\n{BODY}',
        f'id,A,Y\n{BODY}"---"\nDataset: deaths, by county\n' + "A caveat\n" * 150,
        f"id,A,Y\n{BODY}\nFigures for the last year are provisional.,,\n",
    ],
)
def test_rows_around_the_table(write, text):
    table = read_table(write(text), id="id")
    assert list(table.index) == ["01", "02", "03"] and table["A"].tolist() == [1.5, 2.5, 0.5]
    assert "Skipped" in table.attrs["notices"][0]


@pytest.mark.parametrize("first", ["x,Suppressed,Unreliable", "x,n/a,n/a", "04,low,high"])
def test_a_unit_without_numbers_is_no_header(write, first):
    assert len(read_table(write(f"id,A,Y\n{first}\n{BODY}"), id="id")) == 4


def test_a_table_that_goes_on_below_a_rule_is_refused(write):
    with pytest.raises(InputError, match="goes on"):
        read_table(write(f"id,A,Y\n{BODY}---\n04,1.5,2\n"))


def test_a_long_cell(write):
    limit, outline = csv.field_size_limit(), "POLYGON ((" + "1.25 2.5, " * 30_000 + "0 0))"
    table = read_table(write(f'wkt,A\n"{outline}",1.5\nPOINT (0 0),2.5\n'))
    assert table["wkt"][0] == outline and csv.field_size_limit() == limit


@pytest.mark.parametrize(
    "text",
    [
        '"Añasco, PR"\t01001\t"Añasco, PR"\t01001\n\t\t"B, AL"\t01003\n'
        '\t01003\t"Añasco, PR"\t01001\n\t\t"B, AL"\t01003\n"C, HI"\t15001\t"C, HI"\t15001\n',
        "County Name|County GEOID|Neighbor Name|Neighbor GEOID|Length\n"
        "A, AL|01001|B, AL|01003|5\nB, AL|01003|A, AL|01001|5\nC, HI|15001|||\n",
        "countyname,fipscounty,neighborname,fipsneighbor\n"
        "A,01001,A,01001\nA,01001,B,01003\nB,01003,A,01001\nC,15001,C,15001\n",
    ],
)
def test_county_adjacency(links, write, text):
    network = read_network(write(text, "adjacency.txt", "latin-1"))
    assert links(network) == {("01001", "01003"): 1, ("01003", "01001"): 1}
    assert list(network.ids) == ["01001", "01003", "15001"]


def test_pajek_with_arcs_edges_and_lists(links, write):
    text = '*Vertices 4\n1 "a b" 0.1 0.2\n2 c\n*Arcs\n1 2 0.5 c Blue\n*Edges\n2 3\n*Arcslist\n3 1\n'
    network = read_network(write(text, "g.net"))
    assert links(network) == {("a b", "c"): 0.5, ("c", "3"): 1, ("3", "c"): 1, ("3", "a b"): 1}
    assert network.n_units == 4
    assert links(read_network(write("*Vertices 2\n*Matrix\n0 2\n0 0\n", "m.net"))) == {(1, 2): 2}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g.net", "*Vertices 2\n*Arcs\n1 3\n", "vertex 3"),
        ("g.net", "*Vertices 2\n*Arcs\n1 2 -1\n", "negative"),
        ("g.net", "*Vertices 2\n*Arcs\n1 2 1 [1-3]\n", "at one time"),
        ("g.net", "*Vertices 1\n*Matrix\n0\n*Matrix\n0\n", "second matrix"),
        ("g.net", "*Vertices 2000000000\n", "limit"),
        ("g.net", "*Vertices 2\n*Matrix\n0 1\n", "not complete"),
        ("g.net", "*Vertices 2\n*Partition x\n1\n", "no section"),
        ("g.gml", "graph [ node [ id 0 ] edge [ source 0 target 1 ] ]", "as GML"),
        ("g.gexf", "<gexf>", "as GEXF"),
        ("w.txt", "4\n1 0 1 0 0\n2 1 0 0 0\n3 0 0 0 0\n4 0 0 0 0\n5 0 0\n", "Line 6"),
        ("t.sav", "nonsense", "as SPSS"),
        ("t.sas7bdat", "nonsense", "as SAS"),
    ],
)
def test_damaged_files(write, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read_network(write(text, name))


def test_islands_as_programs_write_them(write):
    loops = nx.DiGraph([(1, 2, {"weight": 2}), (2, 1, {"weight": 2}), (3, 3, {"weight": 0})])
    scaled = np.array([[0, 1, 0], [1, 0, 0], [np.nan] * 3])
    for source in (
        write("3\n1 2 5\n2 1 5\n3 3 0\n", "w.gwt"),
        write("from,to\n1,2\n2,1\n3,\n"),
        write("focal,neighbor,weight\n1,2,1\n2,1,1\n3,3,0\n", "libpysal.csv"),
        loops,
        scaled,
    ):
        network = read_network(source, weights=False)
        assert network.matrix.toarray().sum(axis=1).tolist() == [1, 1, 0]
    with pytest.raises(InputError, match="no id in rows '3'"):
        read_network(write("from,to\n1,2\n2,1\n2,\n"))


def tables(data, folder):
    writers = {
        "t.csv": lambda p: data.to_csv(p, index=False),
        "t.txt": lambda p: data.to_csv(p, sep=";", decimal=",", encoding="utf-16", index=False),
        "t.xlsx": lambda p: data.to_excel(p, index=False),
        "t.parquet": data.to_parquet,
        "t.dta": lambda p: data.to_stata(p, write_index=False),
        "t.sav": lambda p: pyreadstat.write_sav(data, str(p)),
        "t.zsav": lambda p: pyreadstat.write_sav(data, str(p), compress=True),
        "t.por": lambda p: pyreadstat.write_por(data, str(p)),
        "t.xpt": lambda p: pyreadstat.write_xport(data, str(p)),
    }
    for name, write in writers.items():
        write(folder / name)
        yield name, read_table(folder / name, id="ID")
    yield from {"polars": polars.from_pandas(data), "arrow": pyarrow.table(data)}.items()


def networks(weights, ids, folder):
    """`weights[i, j]` is how much j reaches i. Formats without weights get only weights of 1."""
    to, source = weights.nonzero()
    edges = pd.DataFrame({"from": ids[source], "to": ids[to], "weight": weights[to, source]})
    graph = nx.DiGraph()
    graph.add_nodes_from(ids[::-1].tolist())
    graph.add_weighted_edges_from(edges.itertuples(index=False))
    matrix, n = pd.DataFrame(weights, ids, ids), len(ids)
    texts = {
        "n.gwt": f"{n}\n"
        + edges[["to", "from", "weight"]].to_csv(sep=" ", header=False, index=False),
        "stata.txt": f"{n}\n" + matrix.to_csv(sep=" ", header=False),
        "matrix.csv": matrix.to_csv(),
        "edges.csv": edges.to_csv(index=False),
    }
    if weights.max() == 1:
        listed = [(unit, ids[row > 0]) for unit, row in zip(ids, weights, strict=True)]
        texts["n.gal"] = f"{n}\n" + "".join(f"{u} {len(s)}\n{' '.join(s)}\n" for u, s in listed)
        texts["census.txt"] = "".join(
            f"x\t{u}\tx\t{u}\n" + "".join(f"\t\tx\t{each}\n" for each in s) for u, s in listed
        )
    writers = {name: lambda p, text=text: p.write_text(text) for name, text in texts.items()}
    writers |= {
        f"n.{kind}": lambda p, name=name: getattr(nx, f"write_{name}")(graph, p)
        for kind, name in {
            "graphml": "graphml",
            "gml": "gml",
            "gexf": "gexf",
            "net": "pajek",
        }.items()
    }
    writers |= {
        "n.mtx": lambda p: io.mmwrite(p, sparse.coo_array(weights)),
        "n.npz": lambda p: np.savez(p, weights=weights, ids=ids),
        "n.xlsx": lambda p: edges.to_excel(p, index=False),
        "n.parquet": edges.to_parquet,
        "n.dta": lambda p: edges.set_axis(["source", "target", "weight"], axis=1).to_stata(
            p, write_index=False
        ),
        "n.sav": lambda p: pyreadstat.write_sav(
            edges.set_axis(["src", "dst", "weight"], axis=1), str(p)
        ),
    }
    for name, write in writers.items():
        write(folder / name)
        yield name, folder / name
    named = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    objects = [edges, graph, named, matrix, weights, sparse.csc_array(weights)]
    yield from ((type(each).__module__, each) for each in objects)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_one_study_through_every_format(tmp_path, seed):
    rng, n = np.random.default_rng(seed), 40
    ids = np.array([f"{code:05}" for code in rng.choice(20_000, n, replace=False)])
    weights = (rng.random((n, n)) < 0.1) * (1 - np.eye(n)) * rng.integers(1, 2 + 3 * seed, (n, n))
    weights[3], weights[:, 3] = 0, 0
    L, e, noise = rng.normal(size=(3, n)).round(4)
    data = pd.DataFrame({"ID": ids, "L": L, "A": e, "Y": (e + weights @ e + noise).round(4)})
    data = data.assign(G=rng.choice(["north", "south"], n), Y=data["Y"].mask(data.index == 7))

    def answer(table, network):
        roles = {"exposure": "A", "outcome": "Y", "covariates": ["L", "G"], "id": "ID"}
        method = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}
        method |= {"folds": 1, "targeting": "onestep", "density_ratio": "location_scale"}
        analysis = netmtp.prepare(table, network, directed=True, **roles, **method)
        return analysis.estimate(analysis.identify(0.1)).influence_mean

    right = answer(data, weights)
    for name, table in tables(data, tmp_path):
        np.testing.assert_allclose(answer(table, weights), right, atol=1e-8, err_msg=name)
    for name, network in networks(weights, ids, tmp_path):
        np.testing.assert_allclose(answer(data, network), right, atol=1e-8, err_msg=name)
