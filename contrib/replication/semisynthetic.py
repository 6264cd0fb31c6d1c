"""The paper's three semi-synthetic tables, on the California covariates."""

import studies
import tables
import zcta

import netmtp
from netmtp import simulate

ALPHAS = (-2, 3, -5)
GLMS = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "linear"}
METHODS = {
    "netmtp, GLMs": netmtp.Workflow(**GLMS),
    "netmtp, super learner": netmtp.Workflow(),
    "netmtp without the network": studies.WithoutInterference(**GLMS),
    "linear regression": netmtp.questions.regression,
}
PUBLISHED_COVERAGE = {
    -2: (0.962, 0.940, 0.548, 0.550),
    3: (0.940, 0.945, 0.320, 0.310),
    -5: (0.940, 0.945, 0.918, 0.910),
}
"""Of the mean on the commuting flows, for each method in turn."""


def main(arguments=None):
    parser = studies.parser(__doc__, replicates=50)
    zcta.add_options(parser)
    parser.add_argument("--alphas", type=int, nargs="+", choices=ALPHAS, default=ALPHAS)
    options = parser.parse_args(arguments)
    units, networks, label = zcta.read(options.folder, options.flows)
    flows = list(networks.values())[-1]
    heavy = netmtp.summaries.Sum(min_share=0.025, weighted=False, include_self=False)
    network = netmtp.Network.from_matrix(heavy.matrix(flows, units))
    designs = {
        alpha: simulate.Design(
            simulate.SemiSynthetic(units.loc[:, "pop":"D4C"], alpha), network, 0.5
        )
        for alpha in options.alphas
    }
    named = {f"alpha {alpha}": design for alpha, design in designs.items()}
    table = studies.run("semisynthetic", named, METHODS, options)
    effect, mean = tables.by_quantity(table)
    percent = mean[["bias", "bias_mcse"]].div(mean["truth"].abs() / 100, axis=0)
    columns = {
        "α": [tables.number(alpha, 0) for alpha in designs for _ in METHODS],
        "method": mean["method"],
        "bias (%)": tables.with_error(percent, "bias", 2),
        "variance": tables.numbers(mean["variance"], 2),
        "width": tables.numbers(mean["width"], 2),
        "coverage": tables.with_error(mean, "coverage", 3),
        "published coverage": tables.numbers(x for k in designs for x in PUBLISHED_COVERAGE[k]),
        "coverage of the effect": tables.with_error(effect, "coverage", 3),
    }
    print(f"On {label}:")
    return {"semisynthetic": tables.markdown(columns)}


if __name__ == "__main__":
    main()
