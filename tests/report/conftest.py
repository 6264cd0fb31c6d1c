"""An analysis whose names would be markup or mathematics if they were not kept as text."""

import pytest

import netmtp
from netmtp import simulate


@pytest.fixture(scope="session")
def analysis():
    draw = simulate.design("linear", 200).draw(seed=1)
    names = {"A": "$x_^$", "Y": "<script>y</script>", "L1": r"$\oops$ & <b>", "L2": "{{ 6*7 }}人"}
    data = draw.data.assign(group=draw.data["L3"].map({0: "<i>", 1: r"$\no$"}))
    return netmtp.prepare(
        data.rename(columns=names),
        draw.network,
        exposure=names["A"],
        outcome=names["Y"],
        covariates=[names["L1"], names["L2"], "group"],
        summary="mean",
        learner="linear",
        exposure_learner="linear",
        scale_learner="constant",
        folds=2,
    )


@pytest.fixture(scope="session")
def result(analysis):
    return analysis.result(0.2)
