"""Coverage on designs that are harder than the paper's, each in its own way."""

from pathlib import Path

import studies

import netmtp
from netmtp import simulate

SIZES = {
    "flows": 1000,
    "skewed": 800,
    "binary": 800,
    "correlated_errors": 800,
    "neighbour_confounding": 800,
    "smooth_map": 800,
    "missing_outcomes": 800,
}


def main():
    parser = studies.parser(__doc__)
    parser.add_argument("--network", type=Path, help="a real network's file, as one more design")
    parser.add_argument("--only", nargs="+", choices=[*SIZES, "network"], help="these designs")
    parser.add_argument("--conditional", action="store_true", help="the effect in these very units")
    options = parser.parse_args()
    designs = {name: simulate.design(name, n, seed=options.seed) for name, n in SIZES.items()}
    if options.network:
        network = netmtp.read_network(options.network)
        designs["network"] = simulate.Design(simulate.Smooth(), network, 0.15, "mean")
    designs = {name: designs[name] for name in options.only or designs}
    workflow = netmtp.Workflow(conditional=options.conditional)
    name = "further-conditional" if options.conditional else "further"
    studies.print_coverage(
        "Further designs", studies.run(name, designs, workflow, options), designs
    )


if __name__ == "__main__":
    main()
