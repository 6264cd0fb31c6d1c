"""Awkward inputs, followed all the way to an estimate."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netmtp

N = 120
QUICK = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}


def estimate(data, network, **options):
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "shift": 0.25}
    return netmtp.estimate(data, network, **{**roles, **QUICK, **options})


def draw(graph, noise=0.0):
    """Y is 2 A, plus half of the neighbours' A, plus L."""
    rng = np.random.default_rng(0)
    exposure, covariate, error = rng.normal(size=(3, len(graph)))
    spill = [sum(exposure[j] for j in graph[i]) for i in graph]
    outcome = 2 * exposure + 0.5 * np.array(spill) + covariate + noise * error
    return pd.DataFrame({"A": exposure, "L": covariate, "Y": outcome})


@pytest.fixture(scope="module")
def graph():
    return nx.gnm_random_graph(N, 2 * N, seed=0)


TRUTH = 0.25 * (2 + 0.5 * 4)


def test_files_in_another_order_give_the_true_effect_in_the_tables_order(graph, write):
    data = draw(graph).assign(id=[f"{k:05}" for k in graph]).sample(frac=1, random_state=0)
    units = write(data.to_csv(index=False, sep=";", decimal=","), "units.csv", "utf-16")
    edges = write("\n".join(f"{u} {v}" for u, v in graph.edges), "edges.txt")
    result = estimate(netmtp.read_table(units), edges, id="id", directed=False)
    assert result.effect.estimate == pytest.approx(TRUTH)
    assert list(result.units.index) == list(data["id"])
    np.testing.assert_allclose(result.units["fitted"], data["Y"], atol=1e-6)


def test_a_level_of_one_unit_and_a_boolean_are_usable(graph):
    data = draw(graph).assign(kind=["rare", *"ab" * (N // 2)][:N], flag=np.arange(N) % 3 == 0)
    result = estimate(data, graph, covariates=["L", "kind", "flag"])
    assert result.effect.estimate == pytest.approx(TRUTH)


def test_units_without_outcomes_still_reach_their_neighbours(graph):
    data = draw(graph)
    data.loc[::4, "Y"] = np.nan
    result = estimate(data, graph)
    assert len(result.units) == N
    assert result.effect.estimate == pytest.approx(TRUTH)


def test_an_imputed_gap_does_not_spread(graph):
    data = draw(graph).assign(other=np.where(np.arange(N) % 10, np.arange(N), np.nan))
    result = estimate(data, graph, covariates=["L", "other"], impute=True)
    assert result.effect.estimate == pytest.approx(TRUTH)


@pytest.mark.parametrize("network", [nx.empty_graph(N), nx.star_graph(N - 1), nx.complete_graph(N)])
def test_extreme_networks_give_a_sound_answer_or_a_warning(network):
    result = estimate(draw(network, noise=1), network)
    truth = 0.25 * (2 + network.number_of_edges() / N)
    assert np.isfinite(result.effect.estimate)
    assert result.warnings or result.effect.ci_low < truth < result.effect.ci_high


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda data: data[:6], {}, "6 units .*too few for 5 folds"),
        (lambda data: data.assign(Y=np.arange(N) < 1), {}, "too few for 5 folds"),
        (lambda data: data, {"learner": "linaer"}, "Did you mean 'linear'"),
        (lambda data: data, {"targeting": "tlme"}, "Did you mean 'tmle'"),
    ],
)
def test_refusals_say_which(change, options, message, graph):
    with pytest.raises(netmtp.InputError, match=message):
        estimate(change(draw(graph)), None, **options)


def test_a_network_whose_few_links_carry_no_exposure():
    rng, links = np.random.default_rng(0), np.zeros((300, 300))
    links[[0, 1, 2, 3], [1, 0, 3, 2]] = 1
    exposure = (rng.random(300) < 0.4) & (np.arange(300) > 3)
    data = pd.DataFrame({"A": 1 * exposure, "Y": exposure + rng.normal(size=300)})
    result = netmtp.estimate(
        data, links, exposure="A", outcome="Y", shift="set:1", learner="linear"
    )
    assert result.effect.ci_low < 1 - exposure.mean() < result.effect.ci_high
