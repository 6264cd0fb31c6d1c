"""What does twice the number of units cost? Each size is analysed in a process of its own.

    python contrib/benchmarks/scaling.py random --units 5000000 10000000

Memory is that process's peak, with the data that it simulates. Needs Linux or macOS.
"""

import argparse
from math import log2

from measuring import apart, peak, seconds
from workloads import analyse, lattice, panel, random_links, table, warm_up, yes_no_table

import netmtp

KINDS = ("random", "lattice", "yes_no", "panel")


def cost(kind, n_units):
    """Seconds and GiB."""
    warm_up()
    matrix = lattice(n_units) if kind == "lattice" else random_links(n_units)
    if kind == "panel":
        spent = seconds(netmtp.Workflow().run, panel(matrix), 0.25)
    elif kind == "yes_no":
        spent = seconds(analyse, yes_no_table(matrix), matrix, ["chance:0.6"])
    else:
        spent = seconds(analyse, table(matrix), matrix)
    return spent, peak() / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", help=f"any of: {', '.join(KINDS)}")
    parser.add_argument("--units", type=int, nargs="+", default=[100_000 * 2**k for k in range(5)])
    options = parser.parse_args()
    if unknown := set(options.kinds) - set(KINDS):
        parser.error(f"no such kind: {', '.join(unknown)}")
    print("| kind | units | time | GiB | for each doubling (≤ 2.3) |\n" + "| --- " * 5 + "|")
    for kind in options.kinds or KINDS:
        last = None
        for n_units in sorted(set(options.units)):
            spent, memory = apart(cost, kind, n_units)
            growth = f"{(spent / last[1]) ** (1 / log2(n_units / last[0])):.2f}" if last else ""
            print(f"| {kind} | {n_units:,} | {spent:.1f} s | {memory:.2f} | {growth} |", flush=True)
            last = n_units, spent


if __name__ == "__main__":
    main()
