"""What the models are given for a unit with no neighbours."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import stages, summaries

QUICK = {"learner": "linear", "exposure_learner": "linear", "folds": netmtp.Folds(3, repeats=1)}
ROLES = {"exposure": "A", "outcome": "Y", "covariates": ["L"]}


@pytest.fixture(scope="module")
def kelvin():
    """A ring that has lost every tenth unit's links, and its neighbours' means."""
    graph = nx.watts_strogatz_graph(200, 4, 0)
    graph.remove_edges_from(list(graph.edges(range(0, 200, 10))))
    links = nx.to_numpy_array(graph)
    L, e, noise = np.random.default_rng(0).normal(size=(3, 200))
    mean = links @ (288 + L + e) / links.sum(axis=1).clip(1)
    return pd.DataFrame({"L": L, "A": 288 + L + e, "Y": 2 * L + e + mean + noise}), graph, mean


@pytest.mark.parametrize(
    ("summary", "filled"), [(summaries.Mean(), True), (summaries.Sum(), False)]
)
def test_a_mean_is_filled_and_a_sum_is_not(kelvin, summary, filled):
    table, graph, mean = kelvin
    study = netmtp.Study(table, graph, summary=summary, **ROLES)
    features = stages.summarise(study, fill_islands=True)
    islands = mean == 0
    assert features.exposures[islands, 1] == pytest.approx(filled * mean[~islands].mean())
    assert np.array_equal(features.summarise(table.A.to_numpy()), features.exposures)
    assert ("no_neighbours" in features.covariate_names) == filled


def test_islands_feel_no_spillover_even_if_their_zero_is_a_true_one(kelvin):
    table, graph, _ = kelvin
    result = netmtp.estimate(table, graph, summary="mean", shift=0.2, **ROLES, **QUICK)
    assert abs(result.effect.estimate - 0.2 * 1.9) < 2 * result.effect.std_error < 0.1
    assert "no neighbours to summarise" in str(netmtp.paper.methods(result))


def test_another_estimator_gets_the_summary_as_it_is_defined(kelvin):
    table, graph, mean = kelvin
    usual = netmtp.prepare(table, graph, summary="mean", **ROLES, **QUICK)
    usual.result(0.2)
    other = usual.using(targeting="tmle")
    assert other.features.exposures[:, 1] == pytest.approx(mean)
    assert "no neighbours to summarise" not in str(netmtp.paper.methods(other.result(0.2)))
    assert other.using(targeting="balanced").result(0.2).effect == usual.result(0.2).effect


def test_the_description_shows_the_summary_as_it_is_defined(kelvin):
    table, graph, mean = kelvin
    analysis = netmtp.prepare(table, graph, summary="mean", **ROLES)
    assert f"{mean.mean():.0f}" in str(netmtp.paper.describe(analysis))
