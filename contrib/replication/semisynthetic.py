"""The paper's three semi-synthetic tables, on the California covariates."""

import pandas as pd
import studies
import zcta

import netmtp
from netmtp import simulate

ALPHAS = (-2, 3, -5)
GLMS = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "linear"}
METHODS = {
    "network TMLE, GLMs": netmtp.Workflow(**GLMS),
    "network TMLE, super learner": netmtp.Workflow(),
    "TMLE without interference": studies.WithoutInterference(**GLMS),
    "linear regression": netmtp.questions.regression,
}
PUBLISHED_COVERAGE = {
    -2: (0.962, 0.940, 0.548, 0.550),
    3: (0.940, 0.945, 0.320, 0.310),
    -5: (0.940, 0.945, 0.918, 0.910),
}
"""Of the mean on the commuting flows, for each method in turn."""


def main():
    parser = studies.parser(__doc__)
    zcta.add_options(parser)
    parser.add_argument("--alphas", type=int, nargs="+", choices=ALPHAS, default=ALPHAS)
    options = parser.parse_args()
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
    for alpha in designs:
        cells = table[table["design"] == f"alpha {alpha}"]
        effect, mean = (cells[cells["quantity"] == quantity] for quantity in ("effect", "mean"))
        percent = mean[["bias", "bias_mcse"]].div(mean["truth"].abs() / 100, axis=0)
        columns = {
            "method": mean["method"],
            "bias (%)": studies.with_error(percent, "bias", 2),
            "variance": mean["variance"].map("{:.2f}".format),
            "width": mean["width"].map("{:.2f}".format),
            "coverage": studies.with_error(mean, "coverage", 3),
            "published coverage": pd.Series(PUBLISHED_COVERAGE[alpha]).map("{:.3f}".format),
            "effect: coverage": studies.with_error(effect, "coverage", 3),
        }
        studies.print_table(f"The mean with α = {alpha} ({label})", columns)


if __name__ == "__main__":
    main()
