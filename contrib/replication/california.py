"""The paper's California analysis: three methods, two policies, and a grid of each."""

from pathlib import Path

import pandas as pd
import studies
import tables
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
POLICIES = {
    "additive:1": "add one point to the share",
    "multiplicative:1.2": "multiply the share by 1.2",
}


def rows_of(shift, results, regression):
    """Each method's row of the table, beside its published figure."""
    effects = {name: result.effect for name, result in results.items()}
    effects["linear regression"] = regression["effect"]
    for (name, effect), published in zip(effects.items(), PUBLISHED[shift], strict=True):
        yield {
            "policy": POLICIES[shift],
            "method": name,
            "effect": tables.number(effect.estimate, len(published.partition(".")[2])),
            "95% interval": " to ".join(tables.numbers([effect.ci_low, effect.ci_high])),
            "published effect": published.replace("-", "−"),
        }


def on_part_of_the_flows(table, path, workflow):
    """Adding a point, and the most that the data support, with a fixed and a learned reach."""
    units, network = zcta.part_of_the_flows(table, path)
    roles = {"exposure": EXPOSURE, "outcome": OUTCOME}
    roles["covariates"] = [name for name in units if name not in NOT_COVARIATES]
    rows = []
    for summary in ("mean", "decay"):
        analysis = workflow.prepare(netmtp.Study(units, network, **roles, summary=summary))
        for result in analysis.results([1, 0.25]):
            effect = result.effect
            row = {"policy": result.settings["policy"].replace(EXPOSURE, "the share")}
            row |= {"summary": f"`{summary}`", "effect": tables.number(effect.estimate)}
            row["95% interval"] = " to ".join(tables.numbers([effect.ci_low, effect.ci_high]))
            rows.append(row | {"supported": "yes" if result.diagnostics["supported"] else "no"})
    return tables.markdown(pd.DataFrame(rows).to_dict("list"))


def main(arguments=None):
    parser = studies.parser(__doc__, replicates=None)
    zcta.add_options(parser)
    parser.add_argument("--part", type=Path, help="some of the real flows: h_zcta, w_zcta, jobs")
    options = parser.parse_args(arguments)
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
    workflow = netmtp.Workflow(n_jobs=options.jobs, client=options.scheduler)
    analyses = {
        f"netmtp, on {label}": workflow.prepare(study),
        "netmtp without the network": workflow.prepare(study.with_network(None)),
    }
    drawing = Figure(figsize=(13, 8), layout="constrained")
    grid, rows = drawing.subplots(len(PUBLISHED), len(analyses)), []
    for axes, shift in zip(grid, PUBLISHED, strict=True):
        results = {name: analysis.result(shift) for name, analysis in analyses.items()}
        rows += rows_of(shift, results, questions.regression(study, shift))
        for ax, (name, analysis) in zip(axes, analyses.items(), strict=True):
            for warning in results[name].warnings:
                print(f"- {name}: {warning}\n")
            report.plot_curve(questions.curve(analysis, shift), ax, band="bonferroni")
            ax.set_title(name, pad=24)
    drawing.savefig(options.out / "california.png", dpi=100)
    with_network, _ = analyses.values()
    added, scaled = map(with_network.largest_shift, PUBLISHED)
    part = options.part and on_part_of_the_flows(units, options.part, workflow)
    return {
        "california, part of the flows": part,
        "california": tables.markdown(pd.DataFrame(rows).to_dict("list")),
        "california support": f"add {added.amount:.3g} or multiply by {scaled.factor:.3g}",
    }


if __name__ == "__main__":
    main()
