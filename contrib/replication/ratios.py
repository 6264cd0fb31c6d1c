"""Every density ratio on the paper's design.

It needs the plugins netmtp-kernel and netmtp-boost. All ratios share each replicate's outcome
and exposure models, which are the defaults.
"""

import time

import numpy as np
import pandas as pd
import studies
import tables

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


def replicate(settings, seed):
    """Each ratio's figures on one draw."""
    design, truth = settings
    draw, rows = design.draw(seed), []
    shared = netmtp.Workflow(targeting="tmle", variance="network", n_jobs=1).prepare(draw.study)
    estimand = shared.identify(design.shift)
    shared.estimate(estimand)  # This fits the shared models, so that no ratio is charged for them.
    flat_error = np.abs(1 - draw.weight).mean()
    known = netmtp.ratios.Known(lambda columns: draw.weight)
    for name, ratio in {"the true ratio": known, **{f"`{name}`": name for name in RATIOS}}.items():
        analysis, start = shared.using(density_ratio=ratio), time.process_time()
        estimates = analysis.estimate(estimand)
        seconds, effect = time.process_time() - start, analysis.infer(estimates).effect
        weights = np.abs(estimates.weight - draw.weight).mean() / flat_error
        covers = bool(effect.ci_low <= truth <= effect.ci_high)
        error, width = effect.estimate - truth, effect.ci_high - effect.ci_low
        rows.append([name, weights, error, error**2, covers, width, seconds])
    return rows


def main(arguments=None):
    parser = studies.parser(__doc__.splitlines()[0], replicates=30)
    parser.add_argument("--units", type=int, default=900)
    options = parser.parse_args(arguments)
    for ratio in RATIOS:
        try:
            netmtp.Workflow().create("density_ratio", ratio)
        except netmtp.InputError as error:
            parser.error(f"{error} Install plugins/netmtp-kernel and plugins/netmtp-boost.")
    design = simulate.design("erdos_renyi", options.units, options.seed)
    truth, seeds = design.truth().effect, [[options.seed, k] for k in range(options.replicates)]
    found = studies.each(f"ratios-{options.units}", replicate, (design, truth), seeds, options)
    names = ["ratio", "weights", "bias", "mse", "coverage", "width", "seconds"]
    groups = pd.DataFrame([row for rows in found for row in rows], columns=names).groupby(
        "ratio", sort=False
    )
    table, seconds = (
        groups.mean().join(groups.sem().add_suffix("_mcse")),
        groups["seconds"].median(),
    )
    table.to_csv(options.out / "ratios.csv")
    columns = {
        "ratio": table.index,
        "weights' error": tables.numbers(table["weights"], 2),
        "bias": tables.with_error(table, "bias", 3),
        "RMSE": tables.numbers(np.sqrt(table["mse"])),
        "coverage": [f"{count}/{len(found)}" for count in groups["coverage"].sum()],
        "width": tables.numbers(table["width"], 2),
        "relative time": tables.numbers(seconds / seconds["`auto`"], 1),
    }
    return {"ratios": tables.markdown(columns), "ratios truth": tables.number(truth)}


if __name__ == "__main__":
    main()
