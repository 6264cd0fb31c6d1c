"""Coverage on designs that are harder than the paper's, each in its own way."""

from pathlib import Path

import studies
import tables

import netmtp
from netmtp import simulate

DESIGNS = {
    "flows": (1000, "dense, directed flows"),
    "skewed": (800, "a skewed exposure"),
    "binary": (800, "a binary outcome"),
    "correlated_errors": (800, "errors correlated on a map"),
    "neighbour_confounding": (800, "confounding by neighbours' covariates"),
    "smooth_map": (800, "everything smooth on a map"),
    "missing_outcomes": (800, "missing outcomes"),
}


def main(arguments=None):
    parser = studies.parser(__doc__, replicates=200)
    parser.add_argument("--network", type=Path, help="a real network's file, as one more design")
    parser.add_argument("--only", nargs="+", choices=[*DESIGNS, "network"], help="these designs")
    parser.add_argument("--conditional", action="store_true", help="the effect in these very units")
    options = parser.parse_args(arguments)
    designs = {name: simulate.design(name, n, options.seed) for name, (n, _) in DESIGNS.items()}
    if options.network:
        network = netmtp.read_network(options.network)
        designs["network"] = simulate.Design(simulate.Smooth(), network, 0.15, "mean")
    designs = {name: designs[name] for name in options.only or designs}
    workflow = netmtp.Workflow(conditional=options.conditional)
    name = "further-conditional" if options.conditional else "further"
    table, labels = studies.run(name, designs, workflow, options), tables.labelled(DESIGNS)
    return {name: tables.coverage(table, designs, labels | {"network": "a real network"})}


if __name__ == "__main__":
    main()
