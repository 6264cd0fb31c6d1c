"""Density ratios against closed forms."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import netmtp
from netmtp import InputError, ratios
from tests.worlds import World, no_links

SHIFTS = {"additive:0.25": (1, 0.25), "multiplicative:1.08": (1.08, 0)}
QUADRATIC = make_pipeline(PolynomialFeatures(2), LogisticRegression(solver="newton-cholesky"))


@cache
def fitted(n, network=True):
    world = World(n, links=None if network else no_links(n))
    analysis = world.prepare()
    assert analysis.fits
    return world, analysis


def weights(analysis, ratio, shift):
    analysis = analysis.using(density_ratio=ratio)
    return analysis.estimate(analysis.identify(shift)).predictions[0].policy


def error(estimated, truth):
    """The root mean squared error, as a share of that of taking every weight to be 1."""
    return np.sqrt(np.mean((estimated - truth) ** 2) / np.mean((truth - 1) ** 2))


@pytest.mark.parametrize("shift", SHIFTS)
@pytest.mark.parametrize(
    "ratio", ["auto", "residual", "riesz", "location_scale", "location_scale:kernel"]
)
def test_each_ratio_approaches_the_closed_form(ratio, shift):
    errors = []
    for world, analysis in (fitted(300), fitted(12_000)):
        found = weights(analysis, ratio, shift)
        errors.append(error(found.weight_natural, world.ratio(*SHIFTS[shift])))
    assert errors[1] < min(0.25, errors[0])
    moved = analysis.identify(shift).shifted
    at_shifted = world.ratio(*SHIFTS[shift], moved.A.to_numpy(), moved.A_sum.to_numpy())
    assert np.median(np.abs(found.weight_shifted / at_shifted - 1)) < 0.07


@pytest.mark.parametrize("shift", SHIFTS)
@pytest.mark.parametrize("kind", [ratios.Classifier, ratios.Residual])
def test_a_classifier_of_the_right_form_needs_no_coarea_weight(kind, shift):
    world, analysis = fitted(12_000, network=False)
    learner = QUADRATIC if kind is ratios.Classifier else "linear"
    found = weights(analysis, kind(learner), shift).weight
    assert error(found, world.ratio(*SHIFTS[shift])) < 0.25
    assert found.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("ratio", ["auto", "riesz", "location_scale", "location_scale:kernel"])
def test_densities_add_over_the_pieces(ratio):
    world, analysis = fitted(12_000, network=False)
    a, density = world.exposure, stats.norm(world.location).pdf
    truth = (a <= 3) * density(a - 0.4) / density(a) + (a + 0.4 > 3)
    assert error(weights(analysis, ratio, "bounded:0.4,upper=3").weight, truth) < 0.25


def test_kernel_residuals_follow_a_law_that_is_not_normal():
    world = World(8000, links=no_links(8000))
    law = stats.t(3, loc=world.location)
    a = world.data["A"] = law.rvs(8000, random_state=0)
    analysis, truth = world.prepare(), law.pdf(a - 0.3) / law.pdf(a)
    assert analysis.fits
    kernel, normal = (
        error(weights(analysis, f"location_scale:{kind}", 0.3).weight, truth)
        for kind in ("kernel", "normal")
    )
    assert kernel < 0.3 < normal


def test_a_varying_scale_is_learned():
    world = World(8000, links=no_links(8000))
    law = stats.norm(world.location, 0.7 + world.data.L2)
    a = world.data["A"] = law.rvs(8000, random_state=0)
    varying, constant = (
        weights(world.prepare(scale_learner=learner), "location_scale", 0.2).weight
        for learner in ("linear", "constant")
    )
    truth = law.pdf(a - 0.2) / law.pdf(a)
    assert error(varying, truth) < 0.3 < error(constant, truth)


@pytest.mark.parametrize("spreads", [(1.5, 0.5), (1, 1)])
def test_the_ratio_alone_suffices_whether_or_not_spreads_differ(spreads):
    world, errors = World(8000, links=no_links(8000)), []
    kind = world.data.L2.to_numpy()
    spread = np.take(spreads, kind)
    for rng in map(np.random.default_rng, range(1, 7)):
        a = world.data["A"] = rng.normal(world.location, spread)
        world.data["Y"] = rng.normal(a * (1 + kind))  # The linear outcome model is wrong.
        analysis = world.prepare(scale_learner="ridge", targeting="tmle")
        assert np.abs(analysis.fits[0].exposure.scale / spread - 1).mean() < 0.05
        effect = analysis.result(0.1).effect
        errors.append((effect.estimate - 0.1 * (1 + kind.mean())) / effect.std_error)
    assert abs(np.mean(errors)) < 3 / np.sqrt(len(errors))


def test_a_known_ratio_is_used_as_given():
    world, analysis = fitted(300)
    known = weights(analysis, lambda seen: world.ratio(1, 0.25, seen.A, seen.A_sum), 0.25)
    np.testing.assert_allclose(known.weight, world.ratio(1, 0.25))
    with pytest.raises(InputError, match="one weight for each of the 300"):
        weights(analysis, lambda seen: np.ones(7), 0.25)
    with pytest.raises(InputError, match="0 or more"):
        weights(analysis, lambda seen: seen.L1, 0.25)


class Backwards(netmtp.DensityRatio):
    def fit(self, observed, shifted, seed):
        return lambda columns: np.exp(-columns[:, 0])


@pytest.mark.parametrize("discrete", [True, False])
def test_auto_prefers_the_candidate_with_less_held_out_loss(discrete):
    auto = ratios.Auto({"good": "location_scale", "bad": Backwards()}, discrete=discrete)
    table = fitted(12_000)[1].using(density_ratio=auto).result(0.25).learners.set_index("candidate")
    assert table.risk["good"] < table.risk["bad"]
    assert table.weight["good"] > 0.95


@pytest.mark.parametrize("trim", [1.5, 0.9])
def test_trimming_caps_the_weights_and_says_so(trim):
    analysis = fitted(300)[1]
    free = analysis.using(targeting="tmle").result(0.3).units.weight
    result = analysis.using(trim=trim).result(0.3)
    cap = trim if trim > 1 else free.quantile(trim)
    np.testing.assert_allclose(result.units.weight, np.minimum(free, cap))
    assert result.diagnostics["trimmed_weights"] == (free > cap).sum() > 0
    assert any("weights were trimmed" in warning for warning in result.warnings)
