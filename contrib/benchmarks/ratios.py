"""Compare every density ratio on the paper's design, and print a Markdown table.

    python contrib/benchmarks/ratios.py [--units 900] [--replicates 60] [--seed 0]

It needs the plugins netmtp-kernel and netmtp-boost. All ratios share each replicate's outcome
and exposure models, which are the defaults.
"""

import argparse
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import track

import netmtp
from netmtp import simulate

RATIOS = (
    "auto",
    "residual",
    "location_scale",
    "location_scale:kernel",
    "riesz",
    "classifier",
    "classifier:boost",
    "kmm",
    "kliep",
    "lsif",
    "boosted_riesz",
)


def replicate(design: simulate.Design, seed: list[int], truth: float) -> Iterator[dict]:
    """Each ratio's figures on one draw."""
    draw = design.draw(seed)
    shared = netmtp.Workflow(targeting="tmle", variance="network").prepare(draw.study)
    estimand = shared.identify(design.shift)
    shared.estimate(estimand)  # This fits the shared models, so that no ratio is charged for them.
    flat_error = np.abs(1 - draw.weight).mean()
    known = netmtp.ratios.Known(lambda columns: draw.weight)
    for name, ratio in {"the true ratio": known, **dict(zip(RATIOS, RATIOS, strict=True))}.items():
        analysis, start = shared.using(density_ratio=ratio), time.process_time()
        estimates = analysis.estimate(estimand)
        seconds, effect = time.process_time() - start, analysis.infer(estimates).effect
        yield {
            "ratio": name,
            "weights": np.abs(estimates.weight - draw.weight).mean() / flat_error,
            "error": effect.estimate - truth,
            "covers": effect.ci_low <= truth <= effect.ci_high,
            "width": effect.ci_high - effect.ci_low,
            "seconds": seconds,
        }


def table(rows: pd.DataFrame) -> Iterator[str]:
    """The lines of the table, with Monte Carlo standard errors after ±."""
    yield "| ratio | weights' error | bias | RMSE | coverage | width | relative time |"
    yield "| --- |" + " ---: |" * 6
    default_time = rows.loc[rows["ratio"] == "auto", "seconds"].median()
    for name, cell in rows.groupby("ratio", sort=False):
        figures = (
            f"`{name}`" if name in RATIOS else name,
            f"{cell['weights'].mean():.2f}",
            f"{cell['error'].mean():.3f} ± {cell['error'].sem():.3f}",
            f"{np.sqrt(np.mean(cell['error'] ** 2)):.3f}",
            f"{cell['covers'].sum()}/{len(cell)}",
            f"{cell['width'].mean():.2f}",
            f"{cell['seconds'].median() / default_time:.1f}",
        )
        yield f"| {' | '.join(figures)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for option, default in {"--units": 900, "--replicates": 60, "--seed": 0}.items():
        parser.add_argument(option, type=int, default=default)
    options = parser.parse_args()
    for ratio in RATIOS:
        try:
            netmtp.Workflow().create("density_ratio", ratio)
        except netmtp.InputError as error:
            parser.error(f"{error} Install plugins/netmtp-kernel and plugins/netmtp-boost.")
    design = simulate.design("erdos_renyi", options.units, options.seed)
    truth = design.truth().effect
    numbers = track(range(options.replicates), "Simulating", console=Console(stderr=True))
    rows = [row for number in numbers for row in replicate(design, [options.seed, number], truth)]
    print(f"The true effect is {truth:.3f}.\n")
    print("\n".join(table(pd.DataFrame(rows))))


if __name__ == "__main__":
    main()
