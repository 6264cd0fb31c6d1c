"""Coverage on panels, beside analyses that leave out the network, or time."""

import numpy as np
import studies
from scipy import sparse

import netmtp
from netmtp import simulate

SIZES = {"feedback": 600, "lasting": 500, "dropout": 600, "survival": 800}
LINEAR = dict.fromkeys(("learner", "exposure_learner", "missing_learner"), "ridge")
LINEAR |= {"scale_learner": "constant", "folds": netmtp.Folds(repeats=1)}


def without_time(study, shift):
    """Each row as a unit of its own, linked to the rows of its neighbours in the same period."""
    grid, rows = study.panel.grid, study.panel.grid.rows.ravel()
    links = sparse.block_diag([study.network.matrix] * len(grid.periods), "csr")
    kept = np.flatnonzero(rows >= 0)
    kept = kept[study.observed[rows[kept]]]
    table = study.data.iloc[rows[kept]].reset_index(drop=True)
    roles = {"exposure": "A", "outcome": "Y", "covariates": study.covariates, "summary": "mean"}
    return netmtp.estimate(table, links[kept][:, kept], **roles, shift=shift, **LINEAR)


def main():
    parser = studies.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=SIZES, help="these designs")
    parser.add_argument("--method", nargs="+", default=["default", "no network", "no time"])
    options = parser.parse_args()
    designs = {k: simulate.design(k, SIZES[k], seed=options.seed) for k in options.only or SIZES}
    methods = {
        "default": netmtp.Workflow(),
        "no network": studies.WithoutInterference(**LINEAR),
        "no time": without_time,
        "tmle": netmtp.Workflow(targeting="tmle", **LINEAR),
        "sdr": netmtp.Workflow(targeting="sdr", **LINEAR),
    }
    for name in options.method:
        table = studies.run("panels", designs, {name: methods[name]}, options)
        studies.print_coverage(f"Panels: {name}", table, designs)


if __name__ == "__main__":
    main()
