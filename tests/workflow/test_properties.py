"""What must hold exactly, whatever the data."""

import numpy as np
import pytest

import netmtp
from tests.worlds import CHEAP, ROLES, World, no_links

SETTINGS = {
    "defaults": {},
    "mean, one-step": {**CHEAP, "summary": "mean", "targeting": "onestep"},
    "riesz, paper": {**CHEAP, "density_ratio": "riesz", "variance": "paper"},
    "kernel": {**CHEAP, "density_ratio": "location_scale:kernel", "targeting": "tmle:logistic"},
    "maximum": {**CHEAP, "summary": "max", "targeting": "tmle:form=covariate"},
}
each_setting = pytest.mark.parametrize("options", SETTINGS.values(), ids=SETTINGS)


def figures(result):
    return np.array([result.effect.estimate, result.effect.std_error, result.mean.std_error])


@pytest.mark.parametrize("shift", [0, "multiplicative:1", "bounded:1,upper=-50", lambda a: a])
@pytest.mark.parametrize("targeting", ["tmle", "tmle:logistic,covariate", "onestep", "ipw"])
@pytest.mark.parametrize("missing", [0, 40])
def test_a_zero_shift_gives_zero_effect_and_zero_error(shift, targeting, missing):
    world = World(200)
    world.data.loc[world.data.index[:missing], "Y"] = np.nan
    result = world.prepare(targeting=targeting, missing_learner="linear").result(shift)
    assert (result.effect.estimate, result.effect.std_error) == (0, 0)
    assert result.mean == result.observed
    assert missing or result.mean.estimate == pytest.approx(world.data.Y.mean())


def test_the_standard_error_goes_to_zero_with_the_shift():
    small, smaller = World(500).prepare().results([0.01, 0.001])
    assert smaller.effect.std_error == pytest.approx(small.effect.std_error / 10, rel=0.1)


@each_setting
def test_units_of_measure_change_nothing_else(options):
    world = World(300)
    data = world.data
    first = netmtp.estimate(data, world.links, shift=0.3, **ROLES, **options)
    scaled = data.assign(A=data.A * 1e4, Y=7 + data.Y * 1e-3, L1=data.L1 * 1e6)
    second = netmtp.estimate(scaled, world.links, shift=3000, **ROLES, **options)
    np.testing.assert_allclose(figures(second) * 1e3, figures(first), rtol=1e-4)
    assert second.mean.estimate == pytest.approx(7 + first.mean.estimate * 1e-3)
    assert len(first.warnings) == len(second.warnings)


@each_setting
def test_row_order_changes_nothing(options):
    world = World(300)
    data, network = world.data.assign(fold=np.arange(300) % 5), world.links
    options = {"shift": "multiplicative:1.1", "folds": "fold", **ROLES, **options}
    network = netmtp.Network.from_matrix(network, data.index)
    first = netmtp.estimate(data, network, **options)
    shuffled = data.sample(frac=1, random_state=1)
    second = netmtp.estimate(shuffled, network, **options)
    np.testing.assert_allclose(figures(second), figures(first), rtol=1e-6)
    assert second.units.index.equals(shuffled.index)
    np.testing.assert_allclose(second.units.sort_index(), first.units, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("counts", [False, True])
def test_row_order_changes_nothing_for_a_shift_in_pieces(counts):
    world = World(300, counts=counts)
    network = netmtp.Network.from_matrix(world.links, world.data.index)
    shift = "bounded:1,upper=12" if counts else "bounded:0.4,upper=3"
    first, second = (
        netmtp.estimate(data, network, shift=shift, **ROLES, **CHEAP)
        for data in (world.data, world.data.iloc[::-1])
    )
    np.testing.assert_allclose(figures(second), figures(first), rtol=1e-6)


@each_setting
def test_a_network_with_no_edges_is_no_network(options):
    data = World(300).data
    empty, none = (
        netmtp.estimate(data, network, shift=0.3, **ROLES, **options)
        for network in (no_links(300), None)
    )
    assert (empty.effect, empty.mean, empty.warnings) == (none.effect, none.mean, none.warnings)


def test_shifts_asked_for_together_get_the_answers_that_they_get_alone():
    analysis, shifts = World(300).prepare(), [0.1, "multiplicative:1.1", "bounded:0.4,upper=3"]
    for shift, result in zip(shifts, analysis.results(shifts), strict=True):
        np.testing.assert_allclose(figures(result), figures(analysis.result(shift)))
