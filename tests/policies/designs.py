"""Small studies with sources and with several exposures, whose effects are known."""

import numpy as np
import pandas as pd
from scipy import sparse

import netmtp

QUICK = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}


def ring(n):
    return sparse.csr_array(np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0))


def plants(seed=0, n=600, count=60, shared=0.5):
    """Each unit is downwind of three plants, which also pass on errors of their own."""
    rng, weights = np.random.default_rng(seed), np.zeros((n, count))
    for k in range(3):
        weights[np.arange(n), (np.arange(n) * count // n + k) % count] = rng.uniform(0.2, 1, n)
    size, surprise, hidden = rng.normal(size=(3, count))
    sources = pd.DataFrame({"A": 5 + 0.5 * size + surprise, "size": size})
    sources.insert(0, "plant", [f"p{k}" for k in range(count)])
    units = pd.DataFrame({"L": rng.normal(size=n), "id": [f"u{k}" for k in range(n)]})
    units["Y"] = weights @ (0.5 * sources["A"] + size + shared * hidden) + units["L"]
    units["Y"] += rng.normal(size=n)
    to, source = weights.nonzero()
    edges = pd.DataFrame({"from": sources["plant"].array[source], "to": units["id"].array[to]})
    return units, edges.assign(weight=weights[to, source]), sources, weights


def of_plants(units, links, sources, **options):
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "id": "id"}
    theirs = {"sources": sources, "source_id": "plant", "source_covariates": ["size"]}
    return netmtp.prepare(units, links, **roles | theirs | QUICK | options)


def pollutants(seed=0, n=800, together=0.6):
    """Y is A + 0.5 B + 0.4 AB, plus 0.3 times the neighbours' sum of A."""
    rng = np.random.default_rng(seed)
    L, common, first, second, noise = rng.normal(size=(5, n))
    A, B = (0.4 * L + together * common + (1 - together**2) ** 0.5 * e for e in (first, second))
    Y = A + 0.5 * B + 0.4 * A * B + 0.3 * (ring(n) @ A) + L + 0.5 * noise
    return pd.DataFrame({"L": L, "A": A, "B": B, "Y": Y}), ring(n)


def of_pollutants(table, network, **options):
    roles = {"exposure": ["A", "B"], "outcome": "Y", "covariates": ["L"]}
    return netmtp.prepare(table, network, **roles | QUICK | options)


def near(interval, truth, errors=3):
    return abs(interval.estimate - truth) < errors * interval.std_error
