"""Coverage of the one answer from three candidate networks, of which one is right."""

import numpy as np
import pandas as pd
import studies
import tables
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import distance_matrix

import netmtp
from netmtp import questions, simulate

SHIFT, SIDE = 0.25, 20
UNITS = SIDE**2
SPILLOVERS = {"strong": 1.0, "weak": 0.3}


def lattice(rng):
    """Contiguity by edges, by edges and corners, and within two steps."""
    cells = np.indices((SIDE, SIDE)).reshape(2, -1).T
    steps, kings = (distance_matrix(cells, cells, p) for p in (1, np.inf))
    links = {"rook": steps == 1, "queen": kings == 1, "two steps": (steps > 0) & (steps <= 2)}
    return {name: netmtp.Network.from_matrix(1.0 * each) for name, each in links.items()}


def nearest(rng):
    """Few and many nearest neighbours on one map, and a network that has nothing to do with it."""
    seed = int(rng.integers(2**31))
    found = {f"{k} nearest": simulate.graphs.nearest(UNITS, k, seed) for k in (4, 8)}
    return found | {"unrelated": simulate.graphs.watts_strogatz(UNITS, seed=seed)}


FAMILIES = {"rook, queen, two steps": lattice, "4 nearest, 8 nearest, unrelated": nearest}


def draw(network, spillover, rng):
    """A table whose covariates confound, and whose errors are shared, along the network.

    Every unit has neighbours, so the true effect is SHIFT × (1 + spillover).
    """
    mean = sparse.diags_array(1 / network.degree) @ network.links

    def shared(strength):
        system = sparse.csc_array(sparse.eye_array(UNITS) - strength * mean)
        errors = spsolve(system, rng.normal(size=UNITS))
        return errors / errors.std()

    first, second = rng.normal(size=(2, UNITS))
    exposure = 0.5 * first + mean @ first + 0.3 * second + shared(0.3)
    outcome = exposure + spillover * (mean @ exposure) + shared(0.5)
    outcome += first + mean @ first + np.sin(2 * second)
    return pd.DataFrame({"L1": first, "L2": second, "A": exposure, "Y": outcome})


def measured(settings, item):
    """One replicate's measures. The candidates take turns at being right."""
    (seed, cheap), (family, strength, number) = settings, item
    keys = list(FAMILIES).index(family), list(SPILLOVERS).index(strength)
    rng = np.random.default_rng([seed, *keys, number])
    candidates = FAMILIES[family](rng)
    right, first = list(candidates)[number % 3], next(iter(candidates))
    data = draw(candidates[right], SPILLOVERS[strength], rng)
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L1", "L2"], "summary": "mean"}
    linear = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}
    analysis = netmtp.prepare(data, candidates[first], n_jobs=1, **roles, **linear if cheap else {})
    answer = questions.networks(analysis, SHIFT, candidates)
    table, truth = answer.to_frame(), SHIFT * (1 + SPILLOVERS[strength])
    holds = (table["ci_low"] <= truth) & (truth <= table["ci_high"])
    width, wrong = table["ci_high"] - table["ci_low"], [n for n in candidates if n != right]
    found = {
        "coverage": holds.iloc[0],
        "bias": table["estimate"].iloc[0] - truth,
        "width over the right one's": width.iloc[0] / width[right],
        "right one covers": holds[right],
        "a wrong one covers": holds[wrong].mean(),
        "right one favoured": answer.favoured == right,
        "right one rejected": table.loc[right, "test_p_value"] < 0.005,
        "a wrong one rejected": (table.loc[wrong, "test_p_value"] < 0.005).mean(),
    }
    return {name: float(value) for name, value in found.items()}


def main(arguments=None):
    parser = studies.parser(__doc__, replicates=39)
    parser.add_argument("--cheap", action="store_true", help="linear models")
    options = parser.parse_args(arguments)
    items = [(f, s, k) for k in range(options.replicates) for f in FAMILIES for s in SPILLOVERS]
    name, settings = "networks" + "-cheap" * options.cheap, (options.seed, options.cheap)
    rows = pd.DataFrame(studies.each(name, measured, settings, items, options))
    designs = [f"{family}; {strength}" for family, strength, _ in items]
    groups = pd.concat([rows, rows]).groupby(np.r_[designs, ["all"] * len(rows)], sort=False)
    table = groups.mean().join(groups.sem().add_suffix("_mcse"))
    table.to_csv(options.out / f"{name}.csv")
    columns = {name: tables.with_error(table, name, 3) for name in ("coverage", "bias")}
    columns |= {name: tables.numbers(table[name], 2) for name in rows if name not in columns}
    return {"networks": tables.markdown({"candidates; spillover": table.index, **columns})}


if __name__ == "__main__":
    main()
