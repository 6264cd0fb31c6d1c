"""Every built-in passes the conformance checks."""

from functools import partial

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, KFold

from netmtp import Registry, learners, ratios, shifts, summaries
from netmtp.registry.registry import KINDS
from netmtp.testing import CHECKS, Example, parametrize_with_checks

REGISTRY = Registry(plugins=False)
WITH_ARGUMENTS = {
    "summary": {
        "sum": "sum:include_self=true,by=size",
        "count": "count:1",
        "function": summaries.Function(np.median),
    },
    "shift": {
        "additive": "additive:0.5,by=size",
        "multiplicative": "multiplicative:1.2",
        "piecewise": "piecewise:0.5,upper=2",
        "bounded": "bounded:0.5,upper=2",
        "cap": "cap:2",
        "floor": "floor:0,share=0.5",
        "selected": "selected:0.5,where=flag",
        "function": shifts.Function(np.sqrt),
        "set": "set:1",
        "joint": shifts.Joint({"A": shifts.Additive(0.5)}),
        "chance": "chance:0.3",
        "odds": "odds:size",
        "partly": "partly:'set:1',0.5",
        "separate": "separate:own='set:0',neighbours='chance:0.5'",
    },
    "learner": {
        "super": "super:[ridge,constant]",
        "discrete": "discrete:[ridge,constant]",
        "forest": "forest:10",
        "unnamed formula": learners.Formula("A + L2"),
        "unnamed classifier": LogisticRegression(),
    },
    "density_ratio": {
        "known": ratios.Known(partial(Example.true_ratio, add=0.25)),
        "kernel residuals": "location_scale:kernel",
    },
    "targeting": {"other form": "tmle:logistic,covariate", "plain": "ipw:stabilised=false"},
    "variance": {"cluster": "cluster:group"},
    "splitter": {"unnamed": KFold(3, shuffle=True), "with groups": GroupKFold(3)},
    "question": {
        "curve": "curve:points=2",
        "subgroups": "subgroups:flag",
        "weighted": "weighted:size",
        "control": "control:outcome=size",
        "plant": "plant:replicates=2",
        "networks": "networks:[None]",
        "missing_links": "missing_links:0.2",
        "allocate": "allocate:budget=0.5",
        "randomisation_test": "randomisation_test:draws=19",
    },
}
BUILT_IN = {
    kind: ({name: name for name in REGISTRY.names(kind)} | WITH_ARGUMENTS.get(kind, {})).values()
    for kind in CHECKS
}


@parametrize_with_checks(BUILT_IN, registry=REGISTRY)
@pytest.mark.slow
def test_built_in(component, check, monkeypatch):
    monkeypatch.setattr("netmtp.variances.scpc._MOST_COMPONENTS", 15)  # The search is slow.
    check(component)


def test_every_kind_has_checks():
    assert set(CHECKS) == set(KINDS)


@pytest.mark.parametrize("policy", [{"add": 0.25}, {"multiply": 1.1}])
def test_the_examples_true_ratio_reweights_to_the_shifted_means(policy):
    example = Example.draw(40_000)
    estimand = example.analysis.identify(policy.get("add", "multiplicative:1.1"))
    weights = example.true_ratio(estimand.observed, **policy)
    reweighted = np.average(estimand.observed, axis=0, weights=weights)
    assert weights.mean() == pytest.approx(1, abs=0.01)
    assert reweighted == pytest.approx(estimand.shifted.mean().to_numpy(), abs=0.03)
