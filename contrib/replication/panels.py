"""Coverage on panels, beside analyses that leave out the network, or time."""

import numpy as np
import studies
import tables
from scipy import sparse

import netmtp
from netmtp import simulate

DESIGNS = {
    "feedback": (600, "feedback through neighbours"),
    "lasting": (500, "lasting traits of units"),
    "dropout": (600, "dropout"),
    "survival": (800, "a survival outcome"),
}
SIMPLER = {"no network": "without the network", "no time": "without time"}
SIMPLER_REPLICATES = 20
"""Their biases are so large that a few show them."""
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


def main(arguments=None):
    parser = studies.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=DESIGNS, help="these designs")
    parser.add_argument("--method", nargs="+", default=["default", *SIMPLER])
    options = parser.parse_args(arguments)
    designs = {k: simulate.design(k, DESIGNS[k][0], options.seed) for k in options.only or DESIGNS}
    methods = {
        "default": netmtp.Workflow(),
        "no network": studies.WithoutInterference(**LINEAR),
        "no time": without_time,
        "tmle": netmtp.Workflow(targeting="tmle", **LINEAR),
        "sdr": netmtp.Workflow(targeting="sdr", **LINEAR),
    }
    figures, simpler = {}, {}
    for name in options.method:
        count = min(options.replicates, SIMPLER_REPLICATES) if name in SIMPLER else None
        table = studies.run(f"panels-{name}", designs, {name: methods[name]}, options, count)
        if words := SIMPLER.get(name):
            effect, _ = tables.by_quantity(table)
            simpler[f"bias {words}"] = tables.with_error(effect, "bias", 3)
            simpler[f"coverage {words}"] = tables.numbers(effect["coverage"], 2)
        else:
            print(name)
            figures[f"panels {name}"] = tables.coverage(table, designs, tables.labelled(DESIGNS))
    if simpler:
        figures["panels simpler"] = tables.markdown(
            {"design": map("`{}`".format, designs)} | simpler
        )
    return figures


if __name__ == "__main__":
    main()
