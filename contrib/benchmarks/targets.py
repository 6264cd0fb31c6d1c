"""Measure netmtp against its speed targets, each as a ratio within one run.

Run it on an otherwise idle machine. Name targets to measure only those.
"""

import argparse
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from measuring import apart, peak, report, seconds
from scipy import sparse
from workloads import analyse, lattice, random_links, table, warm_up, yes_no_table

from netmtp import simulate


def shifts():
    for n_units in (1600, 10_000):
        matrix = random_links(n_units)
        run = partial(analyse, table(matrix), matrix)
        many, one = (seconds(run, each, repeats=3) for each in (np.linspace(0.02, 0.4, 20), [0.25]))
        report(f"twenty shifts against one, {n_units:,} units", many, one, "≤ 3")


def workers():
    warm_up(n_jobs=2)
    for n_units, repeats in ((1600, 3), (20_000, 1)):
        matrix, results = random_links(n_units), []

        def run(n_jobs, data=table(matrix), matrix=matrix, results=results):  # noqa: B008
            results.extend(analyse(data, matrix, n_jobs=n_jobs))

        one, two = (seconds(run, n_jobs, repeats=repeats) for n_jobs in (1, 2))
        assert results[0].effect == results[-1].effect
        assert results[0].units.equals(results[-1].units)
        report(f"one core against two workers, {n_units:,} units", one, two, "≥ 1.6")


def cost(n_units, hub, yes_no):
    """Seconds, and the whole process's peak in GiB."""
    warm_up()
    matrix = random_links(n_units, hub=hub)
    data, shift = (yes_no_table(matrix), "chance:0.6") if yes_no else (table(matrix), 0.25)
    return seconds(analyse, data, matrix, [shift], repeats=1 + (n_units < 50_000)), peak() / 1024


def hub():
    for n_units, yes_no in ((50_000, False), (5000, True), (50_000, True)):
        (joined, memory), (plain, _) = (
            apart(cost, n_units, each, yes_no) for each in (True, False)
        )
        what = f"a hub of {n_units:,} units ({memory:.2f} GiB) against none"
        kind, target = ("yes/no", "≤ 1.5") if yes_no else ("continuous", "≤ 3; 2 GiB")
        report(f"{what}, {kind}", joined, plain, target)


def dense():
    rng = np.random.default_rng(0)
    thin = random_links(1652)
    thick = sparse.random_array((1652, 1652), density=830_000 / 1652**2, rng=rng, format="csr")
    times = []
    for matrix in (thick, thin):
        data = simulate.Design(simulate.Synthetic(), matrix / matrix.sum() * thin.sum(), 0.25)
        times.append(seconds(analyse, data.draw().data, data.network.matrix, repeats=3))
    report("1,652 units with 830,000 links against 9,900", *times, "≤ 2")


def yes_no():
    matrix = random_links(100_000)
    data = table(matrix)
    weighted = matrix.multiply(np.random.default_rng(0).uniform(0.5, 1.5, len(data))).tocsr()
    measured = seconds(analyse, data, matrix)
    for links, kind in ((matrix, ""), (weighted, " on weighted links")):
        cut = yes_no_table(links)
        for shift in ("chance:0.6", "odds:2"):
            what = f"a yes/no exposure{kind} with {shift} against a continuous one, 100,000 units"
            report(what, seconds(analyse, cut, links, [shift]), measured, "≤ 2")


def cost_of(summary, n_units, where):
    """Seconds, and the peak in MiB. On "points", only `mean` is given the lattice's links."""
    warm_up()
    matrix = random_links(n_units) if where == "random links" else lattice(n_units)
    data, options = table(matrix), {"summary": summary}
    if where == "points":
        data[["x", "y"]] = np.column_stack(np.divmod(np.arange(len(data)), round(len(data) ** 0.5)))
        matrix, options["coordinates"] = None if summary == "decay" else matrix, ["x", "y"]
    return seconds(
        partial(analyse, data, matrix, **options), repeats=1 + 2 * (n_units < 5e4)
    ), peak()


def decay():
    for n_units in (1600, 100_000):
        for where in ("random links", "a lattice", "points"):
            learned, fixed = (apart(cost_of, each, n_units, where) for each in ("decay", "mean"))
            what = f"`decay` against `mean`, {n_units:,} units on {where}"
            report(f"{what} (memory × {learned[1] / fixed[1]:.2f})", learned[0], fixed[0], "≤ 3")


def startup():
    run = partial(subprocess.run, check=True, capture_output=True)
    commands = (
        [Path(sys.executable).with_name("netmtp"), "--help"],
        [sys.executable, "-c", "import pandas"],
    )
    report(
        "`netmtp --help` against importing pandas",
        *(seconds(run, c, repeats=7) for c in commands),
        "< 1",
    )


TARGETS = {f.__name__: f for f in (startup, dense, shifts, workers, hub, yes_no, decay)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"any of: {', '.join(TARGETS)}")
    names = parser.parse_args().targets or TARGETS
    if unknown := set(names) - set(TARGETS):
        parser.error(f"no such target: {', '.join(unknown)}")
    warm_up()
    print("| measure | first | second | ratio | target |\n| --- | --- | --- | --- | --- |")
    for name in names:
        TARGETS[name]()


if __name__ == "__main__":
    main()
