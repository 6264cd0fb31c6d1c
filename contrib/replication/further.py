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
    table = studies.run(name, designs, workflow, options)
    effect, mean = (table[table["quantity"] == quantity] for quantity in ("effect", "mean"))
    columns = {
        "design": effect["design"],
        "n": [designs[name].network.n_units for name in effect["design"]],
        "effect": effect["truth"].map("{:.3f}".format),
        "bias": studies.with_error(effect, "bias", 3),
        "coverage": studies.with_error(effect, "coverage", 3),
        "width ratio": studies.with_error(effect, "width_ratio", 2),
        "mean: coverage": studies.with_error(mean, "coverage", 3),
        "mean: width ratio": studies.with_error(mean, "width_ratio", 2),
    }
    studies.print_table("Further designs", columns)


if __name__ == "__main__":
    main()
