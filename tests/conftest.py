"""Fixtures for the whole suite."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from netmtp.data import Study


@pytest.fixture(scope="session")
def shared():
    """The folder of real data sets that lies beside the repository, when it is there."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data sets are not beside this checkout")
    return folder


@pytest.fixture
def units():
    return pd.DataFrame(
        {
            "id": ["01001", "01003", "02010", "10005", "10007", "48001"],
            "A": [0.5, -1.25, 2.0, 3.5, 0.125, 1234.5],
            "Y": [1.5, 0.25, -2.0, 4.0, 9.5, 3.0],
            "L": [3, 1, 4, 1, 5, 9],
            "región": ["Añasco", "Doña Ana", "Añasco", "a, b", "Doña Ana", "a, b"],
        }
    )


@pytest.fixture
def study():
    def build(data, network=None, **options):
        return Study(data, network, **{"exposure": "A", "outcome": "Y", **options})

    return build


@pytest.fixture
def table():
    def build(ids):
        values = np.random.default_rng(0).normal(size=(len(ids), 2))
        return pd.DataFrame(values, columns=["A", "Y"]).assign(id=ids)

    return build


@pytest.fixture
def write(tmp_path):
    def save(content, name="file.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def links():
    def listed(network):
        entries = network.matrix.tocoo()
        ids = range(network.n_units) if network.ids is None else network.ids
        ends = zip(entries.col, entries.row, entries.data, strict=True)
        return {(ids[source], ids[to]): weight for source, to, weight in ends}

    return listed
