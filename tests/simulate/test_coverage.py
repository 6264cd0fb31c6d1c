"""Small seeded coverage studies. docs/validation.md has the full ones.

A few dozen replicates cannot tell 95% from 85% by counting. So each error is put on the normal
scale that its interval claims, and those scores are pooled over the designs. Their root mean square
is 1 for an exact interval, and 1.36 for one that covers 85%.
"""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, t

import netmtp
from netmtp import simulate
from netmtp.simulate import Design, SharedErrors, Smooth, graphs
from netmtp.variances import Prewhitened
from tests.worlds import CHEAP

pytestmark = pytest.mark.slow

QUICK = {**CHEAP, "missing_learner": "linear", "folds": netmtp.Folds(repeats=1)}
LARGEST, LEAST = 1.13, 0.6
"""The first is an interval that covers 92%: over 200 scores, 2.6 standard errors above 1."""
LARGEST_ALONE = 1.5


def on_a_map(model, shift=0.2):
    return Design(model, graphs.planar(400), shift, "mean")


def families():
    """Designs that are pooled together, with their settings and replicates."""
    shared = {"curvature": 0, "outcome_share": 0.5}
    sections = {
        "flows": Design(Smooth(curvature=0), graphs.flows(400), 0.15, "mean"),
        "missing": on_a_map(Smooth(curvature=0, missing_outcomes=True)),
        "correlated": on_a_map(Smooth(curvature=0, outcome_rho=0.7)),
        "autoregression": on_a_map(SharedErrors(**shared, rho=0.9), 0.1),
        "groups": Design(SharedErrors(**shared), graphs.groups(500, 25), 0.1, "mean"),
        "yes or no": simulate.design("two_stage", 500),
    }
    panels = {k: simulate.design(k, 400) for k in ("feedback", "lasting", "dropout", "survival")}
    defaults = {"scale_free": 100, "smooth_map": 500, "counts": 1100, "three_levels": 1100}
    defaults = {name: simulate.design(name, n) for name, n in defaults.items()}
    return {
        "cross-sections": (sections, QUICK, 40),
        "panels": (panels, QUICK, 50),
        "default learners": (defaults, {"folds": netmtp.Folds(repeats=1)}, 40),
    }


@attrs.frozen
class TooNarrow(Prewhitened):
    """The default variance, with standard errors that are a third too small."""

    def covariance_given(self, influence, features, residuals):
        found = super().covariance_given(influence, features, residuals)
        return attrs.evolve(found, matrix=found.matrix * (2 / 3) ** 2)


def scores(designs, settings, replicates, variances):
    """Each error's normal score, by variance, quantity, design and replicate."""
    found = {}
    for name, design in designs.items():
        truth = design.truth(400)
        for k in range(replicates):
            analysis = netmtp.Workflow(**settings, n_jobs=1).prepare(design.draw([1, k]).study)
            estimates = analysis.estimate(analysis.identify(design.shift))
            for label, variance in variances.items():
                quantities = [estimates.quantity(each) for each in ("effect", "mean")]
                covariance = analysis.using(variance=variance).covariance(quantities)
                errors = np.array([estimates.effect - truth.effect, estimates.mean - truth.mean])
                ratios = np.abs(errors) / np.sqrt(np.diag(covariance.matrix).clip(1e-12))
                found[label, name, k] = norm.isf(t.sf(ratios, covariance.dof))
    return pd.DataFrame(found, index=["effect", "mean"]).T


def size(scores):
    return np.sqrt(np.square(scores).mean())


@pytest.mark.parametrize("family", ["cross-sections", "panels", "default learners"])
def test_the_intervals_cover_and_narrower_ones_would_be_caught(family):
    found = scores(*families()[family], {"default": Prewhitened(), "broken": TooNarrow()})
    default, broken = found.loc["default"], found.loc["broken"]
    assert size(default).between(LEAST, LARGEST).all(), size(default)
    assert (default.groupby(level=0).agg(size) < LARGEST_ALONE).all(axis=None)
    assert (broken < 1.96).mean(axis=None) > 0.8  # Counting, in one design, would often pass it.
    assert size(broken["effect"]) > LARGEST


@pytest.mark.parametrize(("design", "variance"), [("flows", "paper"), ("groups", "independent")])
def test_a_variance_that_does_not_suit_the_design_is_caught(design, variance):
    designs, settings, _ = families()["cross-sections"]
    variances = {"default": "prewhitened", "other": variance}
    found = scores({design: designs[design]}, settings | {"targeting": "tmle"}, 30, variances)
    assert size(found.loc["default"]).max() < LARGEST_ALONE < size(found.loc["other"]).max()


def test_the_conditional_interval_covers_these_very_units_and_is_narrower():
    methods = {
        name: netmtp.Workflow(**QUICK, conditional=name == "these") for name in ("these", "like")
    }
    design = simulate.design("linear", 300)
    rows = simulate.run(design, methods, replicates=100, seed=1, truth_draws=300)
    found = (rows.estimate - rows.truth) / rows.std_error
    assert size(found[rows.method == "these"]) < LARGEST
    widths = simulate.performance(rows).set_index(["method", "quantity"])["width"]
    assert widths["these", "mean"] < 0.5 * widths["like", "mean"]
