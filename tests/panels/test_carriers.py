"""Far summaries are kept whenever something carries an exposure on from unit to unit."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import simulate

N, T = 500, 4
NETWORK = simulate.graphs.planar(N)
M = NETWORK.matrix / NETWORK.matrix.sum(axis=1)[:, None]


def table(seed, route=None):
    """Exposures, covariates and outcomes each persist; and `route` adds one way between units."""
    rng, (L, A, Y), periods = np.random.default_rng(seed), np.zeros((3, N)), []
    for t in range(T):
        way = dict.fromkeys(("covariate", "imitation", "reaction", "contagion", "unseen"), 0)
        way[route] = 0.6
        before, L = A, 0.5 * L + way["covariate"] * (M @ A) + rng.normal(size=N)
        A = 0.5 * (A + L) + way["imitation"] * (M @ A) + way["reaction"] * Y + rng.normal(size=N)
        carried = way["contagion"] * (M @ Y) + 2 * way["unseen"] * (M @ (M @ before))
        Y = A + M @ A + L + 0.3 * Y + carried + rng.normal(size=N)
        periods.append(pd.DataFrame({"id": range(N), "t": t, "L": L, "A": A, "Y": Y}))
    return pd.concat(periods, ignore_index=True)


def prepared(data):
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "id": "id", "time": "t"}
    linear = {"learner": "linear", "exposure_learner": "linear"}
    return netmtp.prepare(data, NETWORK, **roles, **linear, window=2, summary="mean")


def reaches_far(data):
    return prepared(data).features.earlier[-1].timeline.far is not None


@pytest.mark.parametrize("route", ["covariate", "imitation", "reaction", "contagion", "unseen"])
def test_each_route_is_noticed(route):
    assert all(reaches_far(table(seed, route)) for seed in range(3))


def test_persistence_alone_is_seldom_taken_for_a_route():
    assert np.mean([reaches_far(table(seed)) for seed in range(20)]) <= 0.35


def test_outcomes_that_were_not_measured_might_carry_it():
    data = next(data for data in map(table, range(9)) if not reaches_far(data))
    assert reaches_far(data.assign(Y=data.Y.mask(data.t == 0)))


def test_the_choice_is_told_and_the_effect_is_right():
    data = next(data for data in map(table, range(9)) if not reaches_far(data))
    result = prepared(data).result(0.2)
    # The first shift passes half of itself on to the next exposure, and 0.3 through the outcome.
    truth = 0.2 * 2 * (1 + 0.5 + 0.3)
    assert abs(result.effect.estimate - truth) < 3 * result.effect.std_error < 0.25 * truth
    assert any("no further than current ones" in notice for notice in result.notices)
    assert "no further than current ones" in str(netmtp.paper.methods(result))
