"""The paper's synthetic study: three graphs at four sizes, with its figure."""

import numpy as np
import pandas as pd
import studies
from matplotlib.figure import Figure

import netmtp
from netmtp import simulate

SIZES = (100, 400, 900, 1600)
PUBLISHED_COVERAGE = {
    "erdos_renyi": (0.82, 0.90, 0.94, 0.94),
    "scale_free": (0.76, 0.88, 0.91, 0.94),
    "watts_strogatz": (0.82, 0.94, 0.92, 0.93),
}
"""Of the mean, at each size, from the authors' result files."""
TITLES = {
    "erdos_renyi": "Erdős–Rényi",
    "scale_free": "scale-free",
    "watts_strogatz": "Watts–Strogatz",
}
COMPARATORS = {
    "TMLE without interference": studies.WithoutInterference(),
    "linear regression": netmtp.questions.regression,
}


def print_tables(table):
    for quantity, cells in table[table["method"] == "network TMLE"].groupby("quantity"):
        columns = {"graph": cells["graph"].map(TITLES), "n": cells["n"]}
        if quantity == "mean":
            published = zip(cells["graph"], cells["n"], strict=True)
            columns["published coverage"] = [
                f"{PUBLISHED_COVERAGE[graph][SIZES.index(n)]:.2f}" for graph, n in published
            ]
        columns |= {
            "coverage": studies.with_error(cells, "coverage", 3),
            "width": cells["width"].map("{:.2f}".format),
            "width ratio": studies.with_error(cells, "width_ratio", 2),
            "bias": studies.with_error(cells, "paired_bias", 3),
            "MSE ratio": studies.with_error(cells, "mse_ratio", 2),
        }
        if quantity == "effect":
            columns["warned"] = cells["warned"].map("{:.0%}".format)
        studies.print_table(f"The {quantity}", columns)


def figure(table):
    """Bias, MSE and coverage of the effect against n, a column for each graph."""
    effect = table[table["quantity"] == "effect"]
    drawing = Figure(figsize=(9, 6.5), layout="constrained")
    axes = drawing.subplots(3, len(TITLES), sharex=True, sharey="row")
    for column, (graph, title) in zip(axes.T, TITLES.items(), strict=True):
        for method, cells in effect[effect["graph"] == graph].groupby("method", sort=False):
            for ax, name in zip(column, ("bias", "mse", "coverage"), strict=True):
                error = 1.96 * cells[f"{name}_mcse"]
                ax.errorbar(cells["n"], cells[name], error, marker="o", ms=4, label=method)
        column[0].set_title(title)
        column[0].axhline(0, color="grey", lw=0.8)
        column[1].set_yscale("log")
        column[2].axhline(0.95, color="grey", lw=0.8)
        column[2].set(xlabel="units", xticks=np.unique(effect["n"]))
    for ax, label in zip(axes[:, 0], ("bias", "MSE", "coverage"), strict=True):
        ax.set_ylabel(f"{label} of the effect")
    drawing.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return drawing


def main():
    parser = studies.parser(__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", choices=SIZES, default=SIZES)
    parser.add_argument("--graphs", nargs="+", choices=TITLES, default=TITLES)
    parser.add_argument("--comparator-replicates", type=int, default=30, help="0 for none")
    options = parser.parse_args()
    designs = {
        f"{graph} {n}": simulate.design(graph, n, seed=options.seed)
        for graph in options.graphs
        for n in options.sizes
    }
    tables = [studies.run("synthetic", designs, {"network TMLE": netmtp.Workflow()}, options)]
    if replicates := options.comparator_replicates:
        tables.append(studies.run("comparators", designs, COMPARATORS, options, replicates))
    table = pd.concat(tables, ignore_index=True)
    names = table["design"].str.split()
    table = table.assign(graph=names.str[0], n=names.str[1].astype(int))
    print_tables(table)
    figure(table).savefig(options.out / "synthetic.png", dpi=100)


if __name__ == "__main__":
    main()
