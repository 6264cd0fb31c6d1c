"""Claims beyond a limit are refused before memory is taken, and large inputs stay lean."""

import tracemalloc
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from netmtp import InputError, read_network, read_table
from netmtp.runtime.limits import LIMITS

MARKET = "%%MatrixMarket matrix "


@contextmanager
def taking_at_most(size):
    read_network(np.eye(2))  # Imports are not the reader's memory.
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.gal", "1000000000\n1 0\n", "limit is 100,000,000"),
        ("a.gwt", "0 1000000000 map id\n1 2 1\n", "limit is 100,000,000"),
        ("a.mtx", MARKET + "coordinate real general\n1000000000 1000000000 0\n", "limit"),
        ("a.mtx", MARKET + "array real general\n1000000 1000000\n1\n", "limit"),
        ("a.gal", "90000000\n1 0\n", "the file lists 1"),
        ("a.gal", "1\n1 1000000000\n1\n", "another number follows"),
        ("a.mtx", MARKET + "coordinate real general\n9 9 1000000000\n1 2 1\n", "promises"),
    ],
)
def test_a_false_claim_takes_no_memory(name, text, message, write):
    with taking_at_most(10**6), pytest.raises(InputError, match=message):
        read_network(write(text, name))


@pytest.mark.parametrize("what", LIMITS)
def test_each_limit_is_kept(what, write, monkeypatch):
    path = write("from,to\n1,2\n2,1\n3,4\n4,3\n")
    monkeypatch.setitem(LIMITS, what, 3)
    for read in [read_network] if what == "links" else [read_network, read_table]:
        with pytest.raises(InputError, match=f"{what}, and the limit is 3"):
            read(path)


@pytest.mark.parametrize("form", ["matrix", "edges"])
def test_a_study_takes_little_memory_for_each_link(form, table, study):
    n = 50_000
    to = np.arange(n).repeat(6)
    source = (to + np.tile([-3, -2, -1, 1, 2, 3], n)) % n
    network = pd.DataFrame({"from": source, "to": to})
    if form == "matrix":
        network = sparse.csr_array((np.ones(6 * n), (to, source)))
    units = table(np.random.default_rng(0).permutation(n))
    with taking_at_most(150 * 6 * n):
        assert (study(units, network, id="id").network.degree == 6).all()
