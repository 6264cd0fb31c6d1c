"""The default against its dense rewrite, given the same held-out predictions."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import Delaunay

import netmtp
from netmtp.core.dependence.fields import Map
from tests.targeting import dense

N = 320


def study(seed, summary, shared):
    """A planar map with a bent effect, whose errors may be `shared` by neighbours."""
    rng, links = np.random.default_rng(seed), np.zeros((N, N))
    for corners in Delaunay(rng.random((N, 2))).simplices:
        links[np.ix_(corners, corners)] = 1 - np.eye(3)
    P = links / links.sum(1, keepdims=True)
    W, (L1, L2, noise, error) = {"mean": P, "sum": links}[summary], rng.normal(size=(4, N))
    A = 0.5 * L1 + noise
    Y = A + 0.2 * A**2 + W @ A + np.sin(L1) + L2 + np.linalg.solve(np.eye(N) - shared * P, error)
    return pd.DataFrame({"A": A, "Y": Y, "L1": L1, "L2": L2}), links, P, W


@pytest.mark.parametrize(
    ("seed", "summary", "shared"),
    [(1, "mean", 0), (2, "sum", 0), (3, "mean", 0.8), (4, "sum", 0.7)],
)
def test_the_default_is_the_method_as_the_manual_states_it(seed, summary, shared, monkeypatch):
    table, links, P, W = study(seed, summary, shared)
    # The package estimates these by random probes, which tests/core/test_fields.py checks.
    monkeypatch.setattr(Map, "log_determinants", log_dets := dense.log_determinants(P))
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L1", "L2"], "summary": summary}
    analysis = netmtp.prepare(table, links, **roles, targeting=f"balanced:place={shared > 0}")
    estimand = analysis.identify(0.3)
    estimates = analysis.estimate(estimand)
    result = analysis.infer(estimates)

    A, Y, L = table["A"].to_numpy(), table["Y"].to_numpy(), table[["L1", "L2"]].to_numpy()
    seen, shifted = (np.column_stack([a, W @ a]) for a in (A, A + 0.3))
    summarised, splits = np.column_stack([W @ L, links.sum(1)]), []
    for split, correction in zip(estimates.predictions, estimates.corrections, strict=True):
        B, held = np.eye(N), split.policy
        for field in correction.fields:
            B = B - field.strength * dense.walk(P, field.persistence)
        fits = held.fitted, held.fitted_shifted, held.weight_natural, held.weight_shifted
        fixed = split.setting(estimand).centre, L, summarised
        splits.append(dense.balanced(Y, *fits, seen, shifted, fixed, B))
    effect, phi = dense.averaged(splits)
    residuals = Y - np.mean([split.policy.fitted for split in estimates.predictions], axis=0)

    assert all(bool(each.fields) == bool(shared) for each in estimates.corrections)
    # A field's walks are cut short in the package, which moves it by a little of its error.
    slack = 0.02 if shared else 1e-8
    assert result.effect.estimate == pytest.approx(effect, abs=slack * result.effect.std_error)
    assert np.std(result.units.influence - phi) < slack * phi.std()
    for interval, values in ((result.effect, phi), (result.mean, phi + Y - Y.mean())):
        error = dense.std_error(values, residuals, np.column_stack([A, L]), W, links, log_dets)
        assert interval.std_error == pytest.approx(error, rel=0.005)
