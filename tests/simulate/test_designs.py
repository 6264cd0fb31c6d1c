"""The designs' graphs and truths, against published figures and closed forms."""

import numpy as np
import pytest

import netmtp
from netmtp import simulate


def test_the_papers_design_has_the_published_truth_and_bound():
    truth = simulate.design("erdos_renyi", 1600).truth(300)
    assert truth.mean == pytest.approx(17.5, rel=0.02)
    assert 1600 * truth.mean_bound == pytest.approx(425, rel=0.25)


@pytest.mark.parametrize(
    ("graph", "degree"),
    [("erdos_renyi", 3), ("scale_free", 4), ("watts_strogatz", 6), ("planar", 6)],
)
def test_graphs_are_undirected_with_their_mean_degree(graph, degree):
    network = getattr(simulate.graphs, graph)(2000, seed=1)
    assert not network.directed
    assert not network.matrix.diagonal().any()
    assert network.degree.mean() == pytest.approx(degree, rel=0.05)


def test_flows_are_dense_directed_shares():
    network = simulate.graphs.flows(600)
    assert network.directed
    assert np.median(network.degree) > 100
    assert network.total_weight == pytest.approx(1, abs=0.02)


def test_a_linear_models_effect_is_its_closed_form():
    network = simulate.graphs.erdos_renyi(200)
    truth = simulate.Design(simulate.Smooth(curvature=0), network, 0.3, "mean").truth(5)
    assert truth.effect == pytest.approx(0.3 * (1 + (network.degree > 0).mean()))


@pytest.mark.parametrize("shift", [0.25, "multiplicative:1.02"])
def test_the_true_ratio_turns_observed_averages_into_shifted_ones(shift):
    design = simulate.Design(simulate.Synthetic(), simulate.graphs.erdos_renyi(4000), shift)
    draws = [design.draw(seed) for seed in range(30)]
    gaps = [np.mean(d.weight * d.fitted - d.fitted_shifted) for d in draws]
    error = np.std(gaps) / np.sqrt(len(gaps))
    assert abs(np.mean(gaps)) < 3.5 * error
    assert np.mean([d.fitted_shifted - d.fitted for d in draws]) > 8 * error


@pytest.mark.parametrize("name", simulate.DESIGNS)
def test_every_design_is_repeatable(name):
    first, again, other = (simulate.design(name, 60).draw(seed).data for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_about_three_outcomes_in_ten_go_missing():
    data = simulate.design("missing_outcomes", 5000).draw().data
    missing = data["Y"].isna()
    assert missing.mean() == pytest.approx(0.3, abs=0.03)
    assert data["A"][missing].mean() > data["A"][~missing].mean() + 0.5


def test_a_misspelt_design_is_refused_with_the_nearest_name():
    with pytest.raises(netmtp.InputError, match="erdos_renyi"):
        simulate.design("erdos_reny", 100)
