"""Small studies with cheap models."""

import pytest

import netmtp
from netmtp import simulate


@pytest.fixture(scope="session")
def cheap():
    return {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}


@pytest.fixture(scope="session")
def draw():
    """A linear design: adding δ has a direct effect of δ, and a spillover of δ."""
    return simulate.design("linear", 400).draw(seed=1)


@pytest.fixture(scope="session")
def prepare(draw, cheap):
    """An analysis of the draw, with some columns or options changed."""

    def prepare(columns=None, network=draw.network, **options):
        roles = {"exposure": "A", "outcome": "Y", "covariates": ["L1", "L2", "L3"]}
        data = draw.data.assign(**columns or {})
        return netmtp.prepare(data, network, **roles | cheap | {"summary": "mean"} | options)

    return prepare


@pytest.fixture(scope="session")
def analysis(prepare):
    return prepare()
