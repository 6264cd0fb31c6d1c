"""Time the panel of an analysis file against a cross-section of the same rows and links."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import report, seconds
from scipy import sparse
from workloads import warm_up

import netmtp


def as_cross_section(study):
    """Each row as a unit of its own, linked to the rows of its neighbours in the same period."""
    rows = study.panel.grid.rows
    links = sparse.block_diag([study.network.matrix] * len(rows), "csr")
    seen = rows.ravel() >= 0
    table = study.data.iloc[rows.ravel()[seen]].drop(columns=study.time).reset_index(drop=True)
    summary = [term.summary for term in study.summaries]
    changes = {"summary": summary, "covariate_summary": None, "time": None}
    return study.using(data=table, network=links[seen][:, seen], **changes)


def write_report(workflow, study, shift):
    with TemporaryDirectory() as folder:
        netmtp.report.write_report(workflow.prepare(study), Path(folder, "r.html"), shift=shift)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "analysis", type=Path, help="a TOML file with a time, a network and a shift"
    )
    recipe = netmtp.Recipe.read(parser.parse_args().analysis)
    workflow, panel, shift = recipe.workflow(), recipe.study(), recipe.settings["shift"]
    warm_up()
    for what, run in (("an estimate", netmtp.Workflow.run), ("a report", write_report)):
        times = (seconds(run, workflow, each, shift) for each in (panel, as_cross_section(panel)))
        report(
            f"{what} of a panel against a cross-section, {len(panel.data):,} rows", *times, "≤ 2"
        )


if __name__ == "__main__":
    main()
