"""Components are asked for by name, so these tests also show that the entry point works."""

import numpy as np
import pytest

import netmtp
from netmtp.testing import Example, parametrize_with_checks


@parametrize_with_checks(
    {
        "summary": ["spread"],
        "shift": ["towards:3"],
        "learner": ["splines"],
        "density_ratio": ["quadratic"],
        "targeting": ["normalised"],
        "variance": ["jackknife:group"],
    }
)
def test_conformance(component, check):
    check(component)


def test_spread_of_two_neighbours():
    network = netmtp.Network.from_matrix([[0, 1, 1], [1, 0, 0], [0, 0, 0]])
    spread = netmtp.Registry().create("summary", "spread")
    assert spread.apply(np.array([0.0, 1.0, 5.0]), network, None).tolist() == [2, 0, 0]


def test_together_they_recover_a_known_effect():
    example = Example.draw(2000)
    analysis = example.analysis.using(
        learner="splines",
        density_ratio="quadratic",
        targeting="normalised",
        variance="jackknife:group",
    )
    result = analysis.result("towards:3")
    # Exposures average 1, so they rise by 0.2 on average.
    truth = 0.2 * (2 + example.network.degree.mean())
    assert result.effect.estimate == pytest.approx(truth, abs=3 * result.effect.std_error)
    assert result.effect.std_error < 0.03
    assert (result.components["provider"] == "netmtp-template").sum() == 5
