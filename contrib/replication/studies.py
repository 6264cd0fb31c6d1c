"""What the replication scripts share: their options, their comparators and their tables."""

import argparse
from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.progress import Progress

import netmtp
from netmtp import simulate

SEED = 2412
"""The seed of the documented figures. The defaults were tuned on other seeds."""


def parser(description):
    """The options that every study takes."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--replicates", type=int, default=200)
    options.add_argument("--jobs", type=int, default=-1, help="worker processes")
    options.add_argument("--scheduler", help="a Dask scheduler's address")
    options.add_argument("--seed", type=int, default=SEED)
    options.add_argument("--out", type=Path, default=Path("replication-output"))
    return options


def run(name, designs, methods, options, replicates=None):
    """Run a study, or resume it from its journal, and summarise it."""
    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(name)
        rows = simulate.run(
            designs,
            methods,
            replicates=replicates or options.replicates,
            seed=options.seed,
            journal=options.out / f"{name}.journal",
            n_jobs=options.jobs,
            client=options.scheduler,
            progress=lambda event: bar.update(task, completed=event.done, total=event.total),
        )
    table = simulate.performance(rows)
    table.to_csv(options.out / f"{name}.csv", index=False)
    return table


class WithoutInterference:
    """A workflow run as if there were no network."""

    def __init__(self, **settings):
        self.settings = settings

    def __call__(self, study, shift):
        return netmtp.Workflow(**self.settings).run(study.with_network(None), shift)


def with_error(table, name, digits):
    """A column as text, each figure with its Monte Carlo error."""
    pairs = zip(table[name], table[f"{name}_mcse"], strict=True)
    return ["" if pd.isna(x) else f"{x:.{digits}f} ± {error:.{digits}f}" for x, error in pairs]


def print_table(title, columns):
    """Print columns of text as Markdown."""
    rows = [columns, ["---"] * len(columns), *zip(*columns.values(), strict=True)]
    print(f"\n{title}\n")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")


def print_coverage(title, table, designs):
    """A row for each design, with the coverage of the effect and of the mean."""
    effect, mean = (table[table["quantity"] == quantity] for quantity in ("effect", "mean"))
    columns = {
        "design": effect["design"],
        "n": [designs[name].network.n_units for name in effect["design"]],
        "effect": effect["truth"].map("{:.3f}".format),
        "bias": with_error(effect, "bias", 3),
        "coverage": with_error(effect, "coverage", 3),
        "width ratio": with_error(effect, "width_ratio", 2),
        "mean: coverage": with_error(mean, "coverage", 3),
        "mean: width ratio": with_error(mean, "width_ratio", 2),
        "warned": effect["warned"].map("{:.0%}".format),
    }
    print_table(title, columns)
