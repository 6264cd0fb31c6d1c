"""The paper's synthetic study: three graphs at four sizes, with its figure."""

import numpy as np
import pandas as pd
import studies
import tables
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
    "netmtp without the network": studies.WithoutInterference(),
    "linear regression": netmtp.questions.regression,
}


def figures(table):
    """The default's tables, and what they show of the smallest studies."""
    effect, mean = tables.by_quantity(table[table["method"] == "netmtp"])

    def columns(cells):
        return {
            "coverage": tables.with_error(cells, "coverage", 3),
            "width": tables.numbers(cells["width"], 2),
            "width ratio": tables.with_error(cells, "width_ratio", 2),
        }

    rows = {"network": mean["graph"].map(TITLES), "units": tables.numbers(mean["n"], 0)}
    published = [PUBLISHED_COVERAGE[row.graph][SIZES.index(row.n)] for row in mean.itertuples()]
    of_mean = rows | {"published coverage": tables.numbers(published, 2)} | columns(mean)
    of_mean["bias"] = tables.with_error(mean, "paired_bias", 3)
    of_effect = rows | columns(effect)
    for shown, cells in ((of_mean, mean), (of_effect, effect)):
        shown["MSE ratio"] = tables.with_error(cells, "mse_ratio", 2)
    of_effect["warned"] = effect["warned"].map("{:.0%}".format)
    small = effect[effect["n"] == effect["n"].min()]
    return {
        "synthetic mean": tables.markdown(of_mean),
        "synthetic effect": tables.markdown(of_effect),
        "small bias": tables.number((small["paired_bias"] / small["variance"] ** 0.5).mean(), 1),
        "small width": tables.number(small["width_ratio"].mean(), 1),
    }


def plot(table):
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


def main(arguments=None):
    parser = studies.parser(__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", choices=SIZES, default=SIZES)
    parser.add_argument("--graphs", nargs="+", choices=TITLES, default=TITLES)
    parser.add_argument("--comparator-replicates", type=int, default=20, help="0 for none")
    options = parser.parse_args(arguments)
    designs = {
        f"{graph} {n}": simulate.design(graph, n, seed=options.seed)
        for graph in options.graphs
        for n in options.sizes
    }
    parts = [studies.run("synthetic", designs, {"netmtp": netmtp.Workflow()}, options)]
    if replicates := options.comparator_replicates:
        replicates = min(replicates, options.replicates)
        parts.append(studies.run("comparators", designs, COMPARATORS, options, replicates))
    table = pd.concat(parts, ignore_index=True)
    names = table["design"].str.split()
    table = table.assign(graph=names.str[0], n=names.str[1].astype(int))
    plot(table).savefig(options.out / "synthetic.png", dpi=100)
    return figures(table)


if __name__ == "__main__":
    main()
