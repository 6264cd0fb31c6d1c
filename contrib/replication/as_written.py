"""The paper's estimator as written, on its synthetic study, beside the published figures."""

import studies
import tables

import netmtp
from netmtp import simulate

GRAPH, UNITS = "erdos_renyi", 1600
PUBLISHED = {"coverage": "0.94", "width": "2.04", "bias": "0.103"}
"""Of the mean, from the authors' result files."""


def main(arguments=None):
    options = studies.parser(__doc__, replicates=30).parse_args(arguments)
    designs = {f"{GRAPH} {UNITS}": simulate.design(GRAPH, UNITS, seed=options.seed)}
    table = studies.run("as-written", designs, {"paper": netmtp.Workflow(preset="paper")}, options)
    effect, mean = tables.by_quantity(table)
    found = {
        "coverage": tables.with_error(mean, "coverage", 2),
        "width": tables.numbers(mean["width"], 2),
        "bias": tables.with_error(mean, "paired_bias", 3),
    }
    columns = {"figures": ["published", '`preset="paper"`']}
    columns |= {name: [PUBLISHED[name], *cells] for name, cells in found.items()}
    columns["coverage of the effect"] = ["", *tables.with_error(effect, "coverage", 2)]
    return {"as written": tables.markdown(columns)}


if __name__ == "__main__":
    main()
