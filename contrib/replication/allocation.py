"""Whom to treat, and who benefits, in designs whose effects are known for every choice."""

import networkx as nx
import numpy as np
import pandas as pd
import studies
import tables
from scipy import sparse
from scipy.spatial import KDTree

import netmtp

BUDGET = 0.2
SEARCHED = 10
"""The best choice is searched for in so many replicates."""
YES_NO = {"shift": "set:1", "reference": "set:0"}


def friends(n):
    degrees = 2 * (1 + np.random.default_rng(1).pareto(2.5, n).clip(0, 9))
    graph = nx.expected_degree_graph(degrees, seed=1, selfloops=False)
    return nx.to_scipy_sparse_array(graph, nodelist=range(n), dtype=float)


def nearest(n, k=5):
    points = np.random.default_rng(2).random((n, 2))
    near = KDTree(points).query(points, k + 1)[1][:, 1:]
    return sparse.csr_array((np.full(n * k, 1 / k), near.ravel(), np.arange(n + 1) * k), (n, n))


def lattice(side):
    graph = nx.grid_2d_graph(side, side, periodic=True)
    return nx.to_scipy_sparse_array(graph, dtype=float) / 4


def smooth(rng, W):
    """A spatial autoregression with coefficient 0.8, of variance 1."""
    noise = total = rng.normal(size=W.shape[0])
    for _ in range(20):
        total = noise + 0.8 * (W @ total)
    return total / total.std()


def experiment(rng, W, response, summary="sum"):
    L1, L2, L3, noise = rng.normal(size=(4, W.shape[0]))
    A = 1.0 * (rng.random(len(L1)) < 1 / 3)
    table = pd.DataFrame({"L1": L1, "L2": L2, "L3": L3, "A": A})
    table["Y"] = response(A, L1, L2) + L1 + L3 + noise
    options = {"summary": summary, "propensity": 1 / 3}
    return table, W, options, YES_NO, lambda chosen: response(chosen, L1, L2).mean()


def observed(rng, W, response, measured=False):
    """The exposure follows the covariates, and both it and the errors are smooth."""
    L1, L2, L3 = rng.normal(size=(3, W.shape[0]))
    A = 0.5 * L1 - 0.4 * L3 + 0.3 * (W @ L3) + 0.7 * rng.normal(size=len(L1)) + 0.5 * smooth(rng, W)
    A = A if measured else 1.0 * (A > 0.4)
    table = pd.DataFrame({"L1": L1, "L2": L2, "L3": L3, "A": A})
    table["Y"] = response(A, L1, L2) + L1 + np.sin(L3) + W @ L3 + smooth(rng, W)
    policy, start = ({"shift": 1}, A) if measured else (YES_NO, 0)
    return table, W, {"summary": "mean"}, policy, lambda c: response(start + c, L1, L2).mean()


def saturating(rng):
    W = friends(3000)
    return experiment(rng, W, lambda a, L1, L2: 0.3 * a * (1 + L1) + (0.6 + 0.3 * L2) * (W @ a > 0))


def senders_differ(rng):
    W = friends(3000)
    return experiment(rng, W, lambda a, L1, L2: 0.3 * a + 0.25 * (W @ (a * (1 + np.tanh(L2)))))


def rivals(rng):
    W = friends(3000)
    return experiment(rng, W, lambda a, L1, L2: a * (0.8 + 0.5 * (L1 > 0)) - 0.2 * (W @ a))


def two_conditions(rng):
    W = lattice(40)
    return experiment(rng, W, lambda a, L1, L2: 2 * a * (L1 > 0.3) * (L2 > 0.3) + 0.4 * (W @ a))


def weak_differences(rng):
    W = lattice(32)
    return experiment(rng, W, lambda a, L1, L2: a * (0.5 + 0.12 * L1) + 0.5 * (W @ a), "mean")


def shared_errors(rng):
    W = nearest(2000)
    return observed(
        rng, W, lambda a, L1, L2: a * (0.4 + 0.5 * np.tanh(L1)) + (0.6 + 0.4 * L2) * (W @ a)
    )


def measured_dose(rng):
    W = nearest(2000)
    return observed(
        rng, W, lambda a, L1, L2: np.tanh(a) + 0.2 * a * L2 + 0.4 * (W @ a), measured=True
    )


def no_variation(rng):
    W = lattice(40)
    return observed(rng, W, lambda a, L1, L2: 0.5 * a + 0.5 * (W @ a))


DESIGNS = {
    each.__name__: each
    for each in (
        *(saturating, senders_differ, rivals, two_conditions, weak_differences),
        *(shared_errors, measured_dose, no_variation),
    )
}


def best(value, n):
    """The greedy choice of one who knows the truth, ranking again five times."""
    chosen = np.zeros(n)
    for _ in range(5):
        gains = [-np.inf if chosen[k] else value(chosen + (np.arange(n) == k)) for k in range(n)]
        chosen[np.argsort(gains)[::-1][: int(BUDGET * n / 5)]] = 1
    return chosen


def replicate(name, seed):
    rng = np.random.default_rng(seed)
    table, W, options, policy, value = DESIGNS[name](rng)
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L1", "L2", "L3"]}
    analysis = netmtp.prepare(table, W, **roles, **options, seed=seed, n_jobs=1)
    answer = netmtp.questions.allocate(analysis, budget=BUDGET, **policy)
    n, own = len(table), value(answer.chosen.to_numpy(float))
    random = np.mean([value(1.0 * (rng.permutation(n) < BUDGET * n)) for _ in range(100)])
    gain, whole, truth = answer["gain"], answer["value"], own - random
    figures = {
        "gain": truth,
        "possible": value(best(value, n)) - random if seed < SEARCHED else np.nan,
        "covers": gain.ci_low <= truth <= gain.ci_high,
        "value covers": whole.ci_low <= own - value(np.zeros(n)) <= whole.ci_high,
        "found": gain.ci_low > 0,
        "varies": netmtp.questions.who_benefits(analysis, **policy).p_value < 0.05,
    }
    return {key: float(each) for key, each in figures.items()}


def main(arguments=None):
    options, rows = studies.parser(__doc__, replicates=100).parse_args(arguments), []
    for name in DESIGNS:
        seeds = range(options.replicates)
        found = pd.DataFrame(studies.each(f"allocation-{name}", replicate, name, seeds, options))
        searched, means = found.dropna().mean(), found.mean()
        share = searched["gain"] / searched["possible"] if searched["possible"] > 1e-6 else np.nan
        figures = [share, *means[["covers", "value covers", "found", "varies"]]]
        rows.append(
            [name.replace("_", " "), *(f"{each:.2f}".replace("nan", "") for each in figures)]
        )
    names = ["design", "share of the best gain", "gain covered", "value covered", "gain found"]
    table = pd.DataFrame(rows, columns=[*names, "said to vary"])
    return {"allocation": tables.markdown(table.to_dict("list"))}


if __name__ == "__main__":
    main()
