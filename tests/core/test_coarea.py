"""The coarea weight w, against hand calculation and dense finite differences."""

import numpy as np
import pytest

from netmtp import InputError, Summary, shifts
from tests.worlds import World, no_links, random_links

N = 40


class RootSumOfSquares(Summary):
    def apply(self, values, network, data):
        return np.sqrt(network.links @ values**2)


class Sinh(shifts.Shift):
    def apply(self, exposure, data):
        return np.sinh(exposure / 2)

    def inverse(self, exposure, data):
        return 2 * np.arcsinh(exposure)


@pytest.fixture
def world():
    rng = np.random.default_rng(0)
    links = random_links(N, rng, degree=2, directed=True)
    links.data = rng.uniform(0.5, 2, links.nnz)
    world = World(N, links=links)
    assert (links.sum(axis=1) == 0).sum() > 2
    return world


def test_adding_gives_one(world):
    np.testing.assert_allclose(world.prepare().identify("additive:0.3,by=L1").coarea_weights, 1)


@pytest.mark.parametrize("summary", ["sum", "mean", "mean:include_self=true", "max"])
def test_scaling_gives_one_factor_for_each_coordinate_that_a_unit_has(world, summary):
    w = world.prepare(summary=summary).identify("multiplicative:1.25").coarea_weights
    np.testing.assert_allclose(w, np.where(world.links.sum(axis=1) > 0, 0.64, 0.8), rtol=1e-6)


def test_a_summary_that_another_determines_is_not_counted(world):
    w = world.prepare(summary=["sum", "mean"]).identify("multiplicative:1.25").coarea_weights
    np.testing.assert_allclose(w, np.where(world.links.sum(axis=1) > 0, 0.64, 0.8))


def test_without_a_network_it_is_the_inverse_slope():
    world = World(N, links=no_links(N))
    w = world.prepare().identify(Sinh()).coarea_weights
    np.testing.assert_allclose(w, 2 / np.hypot(1, world.exposure), rtol=1e-5)


def test_a_part_of_the_effect_scales_its_own_coordinate_only(world):
    analysis, linked = world.prepare(), world.links.sum(axis=1) > 0
    own, others = (analysis.identify("multiplicative:2", through=t) for t in ("own", "neighbours"))
    np.testing.assert_allclose(own.coarea_weights, 0.5)
    np.testing.assert_allclose(others.coarea_weights, np.where(linked, 0.5, 1))


@pytest.mark.parametrize("shift", [Sinh(), shifts.Multiplicative(lambda table: 1 + table.L2 / 2)])
@pytest.mark.parametrize("linear", [True, False])
def test_it_matches_finite_differences(world, shift, linear):
    links = world.links.toarray()

    def columns(a):
        return np.column_stack([a, links @ a if linear else np.sqrt(links @ a**2)])

    def coareas(function):
        steps = 1e-5 * np.eye(N)
        slopes = [function(world.exposure + s) - function(world.exposure - s) for s in steps]
        by_unit = np.stack(slopes, axis=-1) / 2e-5
        kept = (rows[np.abs(rows).sum(axis=1) > 0] for rows in by_unit)
        return np.array([np.sqrt(np.linalg.det(rows @ rows.T)) for rows in kept])

    expected = coareas(lambda a: columns(shift.inverse(a, world.data))) / coareas(columns)
    analysis = world.prepare(summary="sum" if linear else RootSumOfSquares())
    np.testing.assert_allclose(analysis.identify(shift).coarea_weights, expected, rtol=1e-4)


def test_a_many_to_one_shift_has_no_single_weight(world):
    with pytest.raises(InputError, match="one inverse"):
        _ = world.prepare().identify("bounded:0.5,upper=3").coarea_weights
