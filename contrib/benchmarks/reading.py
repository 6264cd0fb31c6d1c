"""Does ten times the data take about ten times the time and memory to read?

    python contrib/benchmarks/reading.py [--units 100000] [--repeats 3]

A `Study` is built from each form of network, with six weighted links for each unit, at the given
size and at ten times that. Every measurement has a process of its own. Time is processor time,
the least of the repeats; memory is the rise in the process's peak. Needs Linux or macOS.

Reading CSV files of several kinds is then timed against `pandas.read_csv`, at both sizes.
"""

import argparse
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from measuring import apart, peak, processor_seconds, report
from scipy import sparse

import netmtp

FORMS = ("sparse matrix", "edge-list frame", "CSV files")
DEGREE = 6
CODES = ["Suppressed", -999]
KINDS = {
    "plain": {},
    "word ids": {"words": True},
    "full-precision floats": {"digits": 17},
    "missing=": {"coded": True},
    "all three": {"words": True, "digits": 17, "coded": True},
}


def inputs(n_units: int, words: bool = False, digits: int = 6, coded: bool = False) -> tuple:
    """A table in a random order, and one network as an edge list and as a matrix."""
    rng = np.random.default_rng(0)
    ids = 10**8 + rng.permutation(n_units)
    ids = np.char.add("tract-", ids.astype(str)) if words else ids
    table = pd.DataFrame(rng.normal(size=(n_units, 3)).round(digits), columns=["A", "Y", "L"])
    table = table.assign(id=ids, region=rng.choice(["north", "south", "west"], n_units))
    for name, code in zip("YL", CODES, strict=True) if coded else ():
        table[name] = table[name].astype(object).mask(rng.random(n_units) < 0.05, code)
    to = rng.permutation(n_units).repeat(DEGREE)
    steps = rng.integers(1, n_units // DEGREE, size=(n_units, DEGREE)).cumsum(axis=1)
    source = (to + steps.ravel()) % n_units
    weight = rng.uniform(0.1, 1, len(to)).round(digits - 2)
    edges = pd.DataFrame({"from": ids[source], "to": ids[to], "weight": weight})
    return table, edges, sparse.csr_array((weight, (to, source)), shape=(n_units, n_units))


def write_files(folder: Path, table: pd.DataFrame, edges: pd.DataFrame) -> None:
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / "units.csv", index=False)
    edges.to_csv(folder / "edges.csv", index=False)


def write_inputs(folder: Path, n_units: int) -> None:
    """One table and one network in every form."""
    table, edges, matrix = inputs(n_units)
    write_files(folder, table, edges)
    pd.to_pickle((table, matrix), folder / FORMS[0])
    pd.to_pickle((table, edges), folder / FORMS[1])


def build(folder: Path, loaded: Any) -> None:
    """Build a study from objects that are loaded already, or else from the CSV files."""
    table, network = loaded or (
        netmtp.read_table(folder / "units.csv", id="id"),
        netmtp.read_network(folder / "edges.csv", directed=True),
    )
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L", "region"], "id": "id"}
    study = netmtp.Study(table, network, directed=True, **roles)
    assert (study.network.degree == DEGREE).all()


def measure(folder: Path, form: str) -> tuple[float, float]:
    """The seconds and MiB that one build takes, after a tiny one has made the imports."""
    build(folder.parent / "tiny", None)
    loaded = pd.read_pickle(folder / form) if (folder / form).exists() else None
    memory, start = peak(), time.process_time()
    build(folder, loaded)
    return time.process_time() - start, peak() - memory


def against_pandas(folder: Path, kind: str, n_units: int, repeats: int) -> None:
    """Report the time to read a table and its edge list, against pandas' time."""
    build(folder.parent / "tiny", None)
    write_files(folder, *inputs(n_units, **KINDS[kind])[:2])
    units, edges = folder / "units.csv", folder / "edges.csv"
    codes = CODES if KINDS[kind].get("coded") else []
    ours = (
        partial(netmtp.read_table, units, id="id", missing=codes),
        partial(netmtp.read_network, edges),
    )
    theirs = partial(pd.read_csv, units, na_values=codes), partial(pd.read_csv, edges)
    times = [[processor_seconds(read, repeats) for read in each] for each in (ours, theirs)]
    alone = " and ".join(f"{top / bottom:.1f}" for top, bottom in zip(*times, strict=True))
    report(f"{kind}, {n_units:,} units (table and links: {alone})", *map(sum, times), "≤ 4")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--units", type=int, default=100_000, help="the smaller size")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    sizes = options.units, 10 * options.units
    print(f"{sizes[0]:,} and {sizes[1]:,} units, with {DEGREE} links each")
    print(f"{'':16}{'seconds':>16}{'ratio':>7}{'MiB':>16}{'ratio':>7}")
    with TemporaryDirectory() as name:
        write_inputs(Path(name, "tiny"), 100)
        folders = [Path(name, str(size)) for size in sizes]
        for folder, size in zip(folders, sizes, strict=True):
            apart(write_inputs, folder, size)
        for form in FORMS:
            small, large = (
                np.min([apart(measure, folder, form) for _ in range(options.repeats)], axis=0)
                for folder in folders
            )
            ratio = large / np.where(small > 0, small, np.nan)
            print(
                f"{form:16}{small[0]:8.2f}{large[0]:8.2f}{ratio[0]:7.1f}"
                f"{small[1]:8.0f}{large[1]:8.0f}{ratio[1]:7.1f}",
                flush=True,
            )
        for folder, size in zip(folders, sizes, strict=True):
            for kind in KINDS:
                apart(against_pandas, folder, kind, size, options.repeats)


if __name__ == "__main__":
    main()
