"""Coverage when neighbourhoods share their errors, as they do on real maps."""

from pathlib import Path

import studies
import tables

import netmtp
from netmtp import simulate
from netmtp.simulate import Design, SharedErrors, graphs

LABELS = {
    "10 nearest": "10 nearest neighbours",
    "50 nearest": "50 nearest neighbours",
    "groups of 20": "groups of 20",
    "groups of 150": "groups of 150",
    "autoregression": "autoregression on a map",
    "network": "a real network",
}


def designs(seed):
    local, field = SharedErrors(), SharedErrors(outcome_share=0.7, exposure_share=0.3, rho=0.9)
    return {
        "10 nearest": Design(local, graphs.nearest(800, 10, seed), 0.2, "mean"),
        "50 nearest": Design(local, graphs.nearest(1000, 50, seed), 0.1, "mean"),
        "groups of 20": Design(local, graphs.groups(800, 20), 0.1, "mean"),
        "groups of 150": Design(local, graphs.groups(2700, 150), 0.05, "mean"),
        "autoregression": Design(field, graphs.planar(900, seed), 0.2, "mean"),
    }


def main(arguments=None):
    parser = studies.parser(__doc__)
    parser.add_argument("--network", type=Path, help="a real network's file, as one more design")
    parser.add_argument("--only", nargs="+", help="these designs")
    options = parser.parse_args(arguments)
    chosen = designs(options.seed)
    if options.network:
        model = SharedErrors(outcome_share=0.5, rho=0.9)
        chosen["network"] = simulate.Design(
            model, netmtp.read_network(options.network), 0.15, "mean"
        )
    chosen = {name: chosen[name] for name in options.only or chosen}
    table = studies.run("shared", chosen, netmtp.Workflow(), options)
    return {"shared": tables.coverage(table, chosen, LABELS)}


if __name__ == "__main__":
    main()
