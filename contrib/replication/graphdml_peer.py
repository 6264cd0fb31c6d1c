"""The error of netmtp and of graphdml, on designs where both estimate the same effects.

Needs `pip install graphdml`. The outcome is partially linear, as graphdml assumes.
"""

import warnings

import attrs
import graphdml
import numpy as np
import pandas as pd
import studies
from joblib import Parallel, delayed

import netmtp
from netmtp import questions, simulate

DIRECT, PEER = 1.0, 0.5
COVARIATES = ["L1", "L2", "L3"]


@attrs.frozen
class PartiallyLinear(simulate.YesNo):
    """`YesNo`'s exposure and confounding, with one direct effect and one for each neighbour."""

    outcome_share: float = 0.0

    def mean_given(self, columns):
        rest = super().mean_given({**columns, "A": 0, "A_mean": 0})
        return DIRECT * columns["A"] + PEER * columns["A_sum"] + rest


def errors(design, seed):
    """Each tool's error in the direct effect, and in that of everyone against no one."""
    draw, links = design.draw(seed), design.network.links
    total = DIRECT + PEER * design.network.degree.mean()
    analysis = netmtp.Workflow().prepare(draw.study)
    own = (f"separate:own='set:{level}'" for level in (1, 0))
    direct = questions.contrast(analysis, *own)["difference"].estimate
    everyone = questions.contrast(analysis, "set:1", "set:0")["difference"].estimate
    columns = (draw.data[name].to_numpy(float) for name in (COVARIATES, "A", "Y"))
    with warnings.catch_warnings(action="ignore"):
        peer = graphdml.GraphDML(random_state=0).fit(graphdml.GraphData(*columns, links))
    return {
        ("direct", "netmtp"): direct - DIRECT,
        ("direct", "graphdml"): peer.ade_ - DIRECT,
        ("everyone against no one", "netmtp"): everyone - total,
        ("everyone against no one", "graphdml"): peer.ate_ - total,
    }


def main():
    options = studies.parser(__doc__).parse_args()
    network = simulate.graphs.erdos_renyi(1500, degree=3, seed=options.seed)
    design = simulate.Design(PartiallyLinear(), network, "set:1")
    runs = (delayed(errors)(design, [options.seed, k]) for k in range(options.replicates))
    table = pd.DataFrame(Parallel(options.jobs)(runs))
    effects, tools = zip(*table.columns, strict=True)
    columns = {
        "effect": effects,
        "tool": tools,
        "bias": table.mean().map("{:.3f}".format),
        "RMSE": np.sqrt((table**2).mean()).map("{:.3f}".format),
    }
    studies.print_table(f"Against graphdml {graphdml.__version__}", columns)


if __name__ == "__main__":
    main()
