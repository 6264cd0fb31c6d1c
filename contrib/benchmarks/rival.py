"""Time netmtp against graphdml, each with its defaults and free to use every core.

Needs `pip install graphdml`. Run it on an otherwise idle machine: graphdml suffers most from a busy
one.
"""

import argparse
import warnings

import graphdml
from measuring import report, seconds
from workloads import ROLES, analyse, lattice, random_links, table, warm_up, yes_no_table

from netmtp import simulate


def on_a_map(matrix):
    """The paper's model, with a smooth field in its errors, which calls for several splits."""
    data = table(matrix)
    shared = simulate.Design(simulate.Smooth(outcome_rho=0.7), matrix, 0).draw()
    return data.assign(Y=data["Y"] + 2 * (shared.data["Y"] - shared.fitted))


KINDS = {
    "continuous": (random_links, table, 0.25),
    "yes_no": (random_links, yes_no_table, "chance:0.6"),
    "map": (lattice, on_a_map, 0.25),
}


def with_graphdml(data, matrix):
    columns = (data[name].to_numpy(float) for name in (ROLES["covariates"], "A", "Y"))
    with warnings.catch_warnings(action="ignore"):
        return graphdml.GraphDML(random_state=0).fit(graphdml.GraphData(*columns, matrix))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, nargs="+", default=[1600, 10_000, 100_000])
    parser.add_argument("--only", nargs="+", choices=KINDS, default=list(KINDS))
    options = parser.parse_args()
    warm_up()
    with_graphdml(table(small := random_links(500)), small)
    print("| measure | graphdml | netmtp | ratio | target |\n| --- | --- | --- | --- | --- |")
    for n_units in options.units:
        for kind in options.only:
            links, draw, shift = KINDS[kind]
            data, repeats = draw(matrix := links(n_units)), 2 if n_units <= 10_000 else 1
            theirs = seconds(with_graphdml, data, matrix, repeats=repeats)
            ours = seconds(analyse, data, matrix, [shift], repeats=repeats)
            target = "≥ 4" if n_units >= 10_000 else "≥ 2.5" if kind == "map" else ""
            report(f"{kind}, {n_units:,} units", theirs, ours, target)


if __name__ == "__main__":
    main()
