"""The paper's California analysis: three methods, two policies, and a grid of each."""

import argparse
from pathlib import Path

import studies
import zcta
from matplotlib.figure import Figure

import netmtp
from netmtp import questions, report

EXPOSURE, OUTCOME = "ZEV_2019_pct", "no2"
NOT_COVARIATES = (EXPOSURE, OUTCOME, "n2_2019", "p__2013")
PUBLISHED = {
    "additive:1": ("-0.044", "-0.032", "-0.0154065"),
    "multiplicative:1.2": ("-0.048", "-0.033", "-0.0268932"),
}
"""Network TMLE on the commuting flows, TMLE without interference, and linear regression."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    zcta.add_options(parser)
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    parser.add_argument("--out", type=Path, default=Path("replication-output"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    units, networks, label = zcta.read(options.folder, options.flows)
    study = netmtp.Study(
        units,
        list(networks.values())[-1],
        exposure=EXPOSURE,
        outcome=OUTCOME,
        covariates=[name for name in units if name not in NOT_COVARIATES],
        summary=[netmtp.Over("mean", network, name=name) for name, network in networks.items()],
    )
    workflow = netmtp.Workflow(n_jobs=options.jobs)
    analyses = {
        f"network TMLE ({label})": workflow.prepare(study),
        "TMLE without interference": workflow.prepare(study.with_network(None)),
    }
    drawing = Figure(figsize=(13, 8), layout="constrained")
    rows = drawing.subplots(len(PUBLISHED), len(analyses))
    for axes, (shift, published) in zip(rows, PUBLISHED.items(), strict=True):
        results = {name: analysis.result(shift) for name, analysis in analyses.items()}
        effects = [result.effect for result in results.values()]
        effects.append(questions.regression(study, shift)["effect"])
        columns = {
            "method": [*results, "linear regression"],
            "effect": [f"{effect.estimate:.6g}" for effect in effects],
            "95% interval": [f"{e.ci_low:.3f} to {e.ci_high:.3f}" for e in effects],
            "published": published,
        }
        studies.print_table(shift, columns)
        for ax, (name, analysis) in zip(axes, analyses.items(), strict=True):
            for warning in results[name].warnings:
                print(f"\n- {name}: {warning}")
            report.plot_curve(questions.curve(analysis, shift), ax, band="bonferroni")
            ax.set_title(name, pad=24)
    drawing.savefig(options.out / "california.png", dpi=100)


if __name__ == "__main__":
    main()
