"""Random networks survive every format, and damaged files raise nothing but InputError."""

from contextlib import suppress

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from netmtp.io.networks.read import read_network
from netmtp.io.tables.read import read_table
from netmtp.runtime import InputError

IDS = ["007", "7", "10", "2", "b", "a", "NA", "1.10", "1.1", "é", "-3", "1e5", "nan", "a,b"]
SPLICES = [b"\n", b",", b'"', b" ", b"-", b"\0", b"\xff", b"9" * 25, b"nan", b";", b"\t", b"#"]


def random_network(rng):
    n = rng.integers(4, len(IDS))
    matrix = rng.exponential(size=(n, n)).round(6) * (rng.random((n, n)) < rng.uniform(0.1, 0.9))
    matrix[0, 1] = 0.5
    return matrix, [str(unit) for unit in rng.permutation(IDS)[:n]]


def edge_list(matrix, ids):
    to, source = matrix.nonzero()
    ids = np.array(ids)
    return pd.DataFrame({"from": ids[source], "to": ids[to], "weight": matrix[to, source]})


def graph(matrix, ids):
    return nx.relabel_nodes(nx.DiGraph(matrix.T), dict(enumerate(ids)))


def gal(path, matrix, ids):
    lines = [str(len(ids))]
    for unit, row in zip(ids, matrix, strict=True):
        lines += [f"{unit} {np.count_nonzero(row)}", " ".join(np.array(ids)[row > 0])]
    path.write_text("\n".join(lines), encoding="utf-8")


def gwt(path, matrix, ids):
    lines = [f"{to} {source} {weight}" for source, to, weight in edge_list(matrix, ids).values]
    path.write_text("\n".join([f"0 {len(ids)} map id", *lines]), encoding="utf-8")


WRITERS = {
    "edges.csv": lambda path, *net: edge_list(*net).to_csv(path, index=False),
    "edges.tsv": lambda path, *net: edge_list(*net).to_csv(
        path, sep="\t", decimal=",", encoding="utf-16"
    ),
    "edges.xlsx": lambda path, *net: edge_list(*net).to_excel(path, index=False),
    "edges.parquet": lambda path, *net: edge_list(*net).to_parquet(path),
    "edges.dta": lambda path, *net: (
        edge_list(*net)
        .rename(columns={"from": "source", "to": "target"})
        .to_stata(path, version=118, write_index=False, time_stamp=pd.Timestamp("2020"))
    ),
    "matrix.csv": lambda path, m, ids: pd.DataFrame(m, ids, ids).iloc[::-1].to_csv(path),
    "bare.txt": lambda path, m, ids: np.savetxt(path, m),
    "links.gal": gal,
    "links.gwt": gwt,
    "graph.graphml": lambda path, *net: nx.write_graphml(graph(*net), path),
    "sparse.mtx": lambda path, m, ids: io.mmwrite(path, sparse.coo_array(m)),
    "dense.mtx": lambda path, m, ids: io.mmwrite(path, m),
    "sparse.npz": lambda path, m, ids: sparse.save_npz(path, sparse.csc_array(m)),
    "dense.npz": lambda path, m, ids: np.savez(path, weights=m, ids=ids),
}


@pytest.fixture(params=WRITERS)
def path(request, tmp_path):
    for suffix, library in ((".xlsx", "openpyxl"), (".parquet", "pyarrow")):
        if request.param.endswith(suffix):
            pytest.importorskip(library)
    return tmp_path / request.param


@pytest.mark.parametrize("seed", range(4))
def test_a_network_survives_each_format(path, seed):
    matrix, ids = random_network(np.random.default_rng(seed))
    if seed % 3 == 0:
        matrix = (matrix + matrix.T).round(6)
    WRITERS[path.name](path, matrix, ids)
    found = read_network(path, directed=True).align(pd.Index(ids)).matrix.toarray()
    np.testing.assert_array_equal(found, matrix > 0 if path.suffix == ".gal" else matrix)


@pytest.mark.parametrize("seed", range(4))
def test_objects_agree(seed):
    matrix, ids = random_network(np.random.default_rng(seed))
    sources = [matrix, matrix.tolist(), sparse.lil_matrix(matrix), pd.DataFrame(matrix, ids, ids)]
    for source in [*sources, graph(matrix, ids), edge_list(matrix, ids)]:
        found = read_network(source, directed=True).align(pd.Index(ids))
        np.testing.assert_array_equal(found.matrix.toarray(), matrix)


def damage(content, rng):
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(rng.choice([min(60, len(content)), len(content)]) + 1)
        head, tail = content[:at], content[at:]
        content = [
            head,
            head + tail[rng.integers(1, 30) :],
            head + rng.bytes(1) + tail[1:],
            head + SPLICES[rng.integers(len(SPLICES))] + tail,
            head + tail[:40] + tail,
        ][rng.integers(5)]
    return content


def test_damaged_files_raise_only_input_errors(path):
    rng = np.random.default_rng(0)
    WRITERS[path.name](path, *random_network(rng))
    content = path.read_bytes()
    for _ in range(20):
        path.write_bytes(damage(content, rng))
        with suppress(InputError):
            weights = read_network(path, directed=True).matrix.data
            assert (np.isfinite(weights) & (weights > 0)).all()
        with suppress(InputError):
            read_table(path)
