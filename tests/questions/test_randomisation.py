"""Randomisation tests."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netmtp
from netmtp import InputError
from netmtp.questions import randomisation_test

N = 200
RING = sparse.csr_array(np.roll(np.eye(N), 1, 0) + np.roll(np.eye(N), -1, 0))


def experiment(seed, own=0.0, spillover=0.0, size=1, varied=False, named=True):
    """The errors are smooth along the ring, and groups of `size` are assigned whole."""
    rng, group = np.random.default_rng(seed), np.arange(N) // size
    chance = rng.uniform(0.2, 0.8, N) if varied else np.full(N, 0.5)
    A = 1 * (rng.random(N)[group] < chance)
    Y = own * A + spillover * (RING @ A) + RING @ RING @ rng.normal(size=N) / 2 + 3 * chance
    table = pd.DataFrame({"A": A, "Y": Y, "chance": chance})
    table = table.assign(village=[f"v{k}" for k in group]) if named else table
    return netmtp.prepare(table, RING, exposure="A", outcome="Y", propensity="chance", seed=seed)


def test_it_is_fishers_test_where_that_can_be_counted():
    outcomes = np.array([3.1, 0.2, 2.5, 1.9, 0.7, 1.1, 2.2, -0.3, 0.9, 1.6, 2.8, 0.1])
    table = pd.DataFrame({"A": [1, 0, 1, 0, 0, 1, 1, 0, 1, 0, 1, 0], "Y": outcomes})
    centred = outcomes - outcomes.mean()
    sizes = np.abs([centred[list(each)].sum() for each in combinations(range(12), 6)])
    exact = np.mean(sizes >= abs(centred @ table["A"]) - 1e-9)
    analysis = netmtp.prepare(table, exposure="A", outcome="Y", propensity=0.5)
    assert randomisation_test(analysis, draws=20_000)["no effect"] == pytest.approx(
        exact, abs=0.004
    )


def test_it_finds_an_effect_and_tells_it_from_spillover():
    direct, passed = (
        randomisation_test(experiment(0, *sizes), draws=399) for sizes in ((2, 0), (0, 1.5))
    )
    assert direct["no effect"] < 0.01 < direct["no spillover"]
    assert max(passed["no effect"], passed["no spillover"]) < 0.01
    assert not direct.warnings


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"size": 4}, {"varied": True}])
def test_true_nulls_have_uniform_p_values(design):
    found = [
        randomisation_test(experiment(seed, own, **design), draws=39)[name]
        for own, name in ((0, "no effect"), (2, "no spillover"))
        for seed in range(60)
    ]
    assert 0.42 < np.mean(found) < 0.6
    assert np.mean(np.array(found) <= 0.1) < 0.19


def test_groups_that_were_assigned_whole_are_found_or_warned_of():
    assert (
        "whole groups by village" in randomisation_test(experiment(0, size=4), draws=19).summary()
    )
    (warning,) = randomisation_test(experiment(0, size=4, named=False), draws=19).warnings
    assert warning.heading == "Another design"


def test_refusals_name_their_cause():
    analysis = experiment(0)
    with pytest.raises(InputError, match="differs within the clusters"):
        randomisation_test(analysis, clusters=np.arange(N) // 10)
    with pytest.raises(InputError, match="needs an experiment"):
        randomisation_test(analysis.workflow.prepare(analysis.study.using(propensity=None)))
