"""The time of many sources against that of a tenth as many; and of choosing whom to treat."""

import numpy as np
import pandas as pd
from measuring import apart, peak, report, seconds
from scipy import sparse
from scipy.spatial import KDTree

import netmtp

ROLES = {"exposure": "A", "outcome": "Y", "covariates": ["L"]}


def of_sources(n, count, links=5):
    """The seconds and the MiB of an estimate, in which each unit has its nearest sources."""
    rng = np.random.default_rng(0)
    lengths, near = KDTree(rng.random((count, 2))).query(rng.random((n, 2)), links)
    cells = np.exp(-lengths / lengths.mean()).ravel(), near.ravel(), links * np.arange(n + 1)
    weights, (A, hidden) = sparse.csr_array(cells, (n, count)), rng.normal(size=(2, count))
    units = pd.DataFrame({"L": rng.normal(size=n)})
    units["Y"] = weights @ (0.5 * A + 0.5 * hidden) + units["L"] + rng.normal(size=n)
    sources = pd.DataFrame({"A": A})
    return seconds(
        lambda: netmtp.estimate(units, weights, sources=sources, shift=-0.2, **ROLES)
    ), peak()


def of_choosing(n):
    """The seconds of a choice, with its models, and those of an estimate."""
    rng = np.random.default_rng(0)
    network = netmtp.simulate.graphs.erdos_renyi(n)
    table = pd.DataFrame({"L": rng.normal(size=n), "A": 1 * (rng.random(n) < 1 / 3)})
    table["Y"] = table["A"] * table["L"] + 0.25 * (network.matrix @ table["A"]) + rng.normal(size=n)

    def prepared():
        return netmtp.prepare(table, network, propensity=1 / 3, **ROLES)

    estimate = seconds(lambda: prepared().result("set:1"), repeats=2)
    return seconds(
        lambda: netmtp.questions.allocate(prepared(), "set:1", reference="set:0", budget=0.2)
    ), estimate


if __name__ == "__main__":
    (large, most), (small, _) = apart(of_sources, 10**6, 10**4), apart(of_sources, 10**5, 10**3)
    report(f"a million units and 10,000 sources ({most:,.0f} MiB)", large, small, "about 10")
    report("choosing among 100,000 units", *apart(of_choosing, 10**5), "at most 5")
