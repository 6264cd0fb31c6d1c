"""Small seeded coverage studies. docs/validation.md has the full ones.

Each bound is about three Monte Carlo errors from the figure that a sound interval gives.
"""

import pytest

import netmtp
from netmtp import simulate
from tests.worlds import CHEAP

pytestmark = pytest.mark.slow

ONCE = netmtp.Folds(repeats=1)


def measured(design, methods, replicates):
    rows = simulate.run(design, methods, replicates=replicates, seed=1, truth_draws=300)
    return simulate.performance(rows)


def test_the_defaults_cover_on_the_papers_design_where_it_is_hardest():
    table = measured(simulate.design("scale_free", 100), netmtp.Workflow(folds=ONCE), 30)
    assert (table["coverage"] >= 0.8).all()
    assert (table["width_ratio"] < 2).all()


def test_on_dense_flows_the_default_variance_covers_and_the_papers_does_not():
    design = simulate.Design(simulate.Smooth(curvature=0), simulate.graphs.flows(400), 0.15, "mean")
    methods = {
        name: netmtp.Workflow(**CHEAP, targeting="tmle", variance=name)
        for name in ("prewhitened", "paper")
    }
    coverage = measured(design, methods, 40).groupby("method")["coverage"]
    assert coverage.min()["prewhitened"] >= 0.85
    assert coverage.max()["paper"] < 0.75


@pytest.mark.parametrize("trait", [{"outcome_rho": 0.7}, {"missing_outcomes": True}], ids=str)
def test_intervals_cover_on_harder_designs(trait):
    model = simulate.Smooth(curvature=0, **trait)
    design = simulate.Design(model, simulate.graphs.planar(400), 0.2, "mean")
    table = measured(design, netmtp.Workflow(**CHEAP, missing_learner="linear", folds=ONCE), 50)
    assert (table["coverage"] >= 0.86).all()
    assert (table["width_ratio"] < 1.7).all()


@pytest.mark.parametrize(
    ("network", "rho"),
    [(simulate.graphs.groups(500, 25), None), (simulate.graphs.planar(400), 0.9)],
    ids=["groups", "autoregression"],
)
def test_intervals_cover_when_errors_are_shared(network, rho):
    model = simulate.SharedErrors(curvature=0, outcome_share=0.5, rho=rho)
    design = simulate.Design(model, network, 0.1, "mean")
    table = measured(design, netmtp.Workflow(**CHEAP, folds=ONCE), 40)
    assert (table["coverage"] >= 0.85).all()
    assert (table["width_ratio"] < 1.8).all()


def test_the_conditional_interval_covers_these_very_units_and_is_narrower():
    methods = {
        name: netmtp.Workflow(**CHEAP, conditional=name == "these") for name in ("these", "like")
    }
    table = measured(simulate.design("linear", 300), methods, 40).set_index(["method", "quantity"])
    assert (table["coverage"] >= 0.85).all()
    assert table["width"]["these", "mean"] < 0.5 * table["width"]["like", "mean"]
