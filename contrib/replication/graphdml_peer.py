"""The error of netmtp and of graphdml, on designs where both estimate the same effects.

Needs `pip install graphdml`. The outcome is partially linear, as graphdml assumes.
"""

import warnings

import attrs
import graphdml
import numpy as np
import studies
import tables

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
    analysis = netmtp.Workflow(n_jobs=1).prepare(draw.study)
    own = (f"separate:own='set:{level}'" for level in (1, 0))
    direct = questions.contrast(analysis, *own)["difference"].estimate
    everyone = questions.contrast(analysis, "set:1", "set:0")["difference"].estimate
    columns = (draw.data[name].to_numpy(float) for name in (COVARIATES, "A", "Y"))
    with warnings.catch_warnings(action="ignore"):
        peer = graphdml.GraphDML(random_state=0).fit(graphdml.GraphData(*columns, links))
    return [direct - DIRECT, float(peer.ade_ - DIRECT), everyone - total, float(peer.ate_ - total)]


def main(arguments=None):
    options = studies.parser(__doc__, replicates=30).parse_args(arguments)
    network = simulate.graphs.erdos_renyi(1500, degree=3, seed=options.seed)
    design = simulate.Design(PartiallyLinear(), network, "set:1")
    seeds = [[options.seed, k] for k in range(options.replicates)]
    found = np.array(
        studies.each(f"graphdml-{graphdml.__version__}", errors, design, seeds, options)
    )
    columns = {
        "effect": np.repeat(["direct", "everyone against no one"], 2),
        "tool": ["netmtp", f"graphdml {graphdml.__version__}"] * 2,
        "bias": tables.numbers(found.mean(axis=0)),
        "RMSE": tables.numbers(np.sqrt((found**2).mean(axis=0))),
    }
    return {"graphdml": tables.markdown(columns)}


if __name__ == "__main__":
    main()
