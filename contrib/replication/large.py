"""Coverage in studies large enough for the default library to save on its fits."""

import studies
import tables

import netmtp
from netmtp import simulate

DESIGNS = ("erdos_renyi", "smooth_map", "binary", "yes_no", "counts")


def main(arguments=None):
    parser = studies.parser(__doc__, replicates=50)
    parser.add_argument("--units", type=int, default=10_000)
    parser.add_argument("--only", nargs="+", choices=simulate.DESIGNS, help="these designs")
    options = parser.parse_args(arguments)
    names = options.only or DESIGNS
    designs = {name: simulate.design(name, options.units, seed=options.seed) for name in names}
    table = studies.run("large", designs, netmtp.Workflow(), options)
    return {"large": tables.coverage(table, designs, {})}


if __name__ == "__main__":
    main()
