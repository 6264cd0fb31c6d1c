"""Targeting rules against their formulas, and double robustness."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit

from netmtp.targeting import IPW, TMLE, Nuisances, OneStep, Plugin
from tests.worlds import World


def nuisances(binary, n=300):
    rng = np.random.default_rng(0)
    fitted = expit(rng.normal(size=n))
    outcome = 1.0 * (rng.random(n) < fitted**1.5) if binary else 1 + fitted + rng.normal(size=n)
    weight, weight_shifted = np.exp(0.4 * rng.normal(size=(2, n)))
    known, importance = np.full(n, True), np.ones(n)
    return Nuisances(
        outcome, known, fitted, fitted**0.8, weight, weight_shifted, importance, binary
    )


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("link", ["linear", "logistic"])
@pytest.mark.parametrize("form", ["weighted", "covariate"])
def test_tmle_solves_its_estimating_equation(binary, link, form):
    given = nuisances(binary)
    found = TMLE(link, form).target(given)
    assert abs(np.mean(given.weight * (given.outcome - given.fitted))) > 0.05
    assert np.mean(given.weight * (given.outcome - found.fitted)) == pytest.approx(0, abs=1e-10)
    assert found.estimate == pytest.approx(found.fitted_shifted.mean())


@pytest.mark.parametrize("form", ["weighted", "covariate"])
def test_logistic_tmle_is_the_glm_with_an_offset(form):
    given = nuisances(True)
    weighted, ones = form == "weighted", np.ones(300)
    (epsilon,) = (
        sm.GLM(
            given.outcome,
            ones if weighted else given.weight,
            sm.families.Binomial(),
            offset=logit(given.fitted),
            var_weights=given.weight if weighted else ones,
        )
        .fit()
        .params
    )
    moved = logit(given.fitted_shifted) + epsilon * (ones if weighted else given.weight_shifted)
    assert TMLE(form=form).target(given).estimate == pytest.approx(expit(moved).mean())


def test_logistic_tmle_does_not_clip_predictions_beyond_the_observed_outcomes():
    world = World(300, curvature=0)
    linear, logistic = (
        world.prepare(targeting=f"tmle:{link}", density_ratio=lambda seen: np.ones(300)).result(5)
        for link in ("linear", "logistic")
    )
    assert logistic.units.fitted_shifted.max() > world.data.Y.max() + 5
    assert logistic.mean.estimate == pytest.approx(linear.mean.estimate, rel=0.01)


def test_the_closed_forms():
    given = nuisances(False)
    y, m, shifted, h = given.outcome, given.fitted, given.fitted_shifted, given.weight
    expected = {
        OneStep(): np.mean(h * (y - m) + shifted),
        IPW(): h @ y / h.sum(),
        IPW(stabilised=False): np.mean(h * y),
        Plugin(): y.mean() + np.mean(shifted - m),
    }
    for rule, estimate in expected.items():
        assert rule.target(given).estimate == pytest.approx(estimate)


@pytest.mark.parametrize("targeting", ["tmle", "onestep"])
def test_the_influence_on_the_effect_is_phi_minus_y(targeting):
    analysis = World(300).prepare(targeting=targeting)
    held_out = analysis.estimate(analysis.identify(0.3)).predictions[0].policy
    H, Y, m, shifted = held_out.weight, held_out.outcome, held_out.fitted, held_out.fitted_shifted
    step = H @ (Y - m) / H.sum() if targeting == "tmle" else 0
    phi = H * (Y - m - step) + shifted + step
    result = analysis.result(0.3)
    assert result.mean.estimate == pytest.approx(phi.mean())
    np.testing.assert_allclose(result.units.influence, phi - Y - np.mean(phi - Y), atol=1e-9)


def test_a_plug_in_shows_no_interval():
    result = World(300).prepare(targeting="plugin").result(0.3)
    assert np.isnan([result.effect.ci_low, result.mean.ci_high, result.effect.p_value]).all()
    assert "no valid interval" in str(result)


def test_a_score_with_no_root_is_reported():
    world = World(300)
    world.data["Y"] = 1.0 * (world.data.L1 + np.random.default_rng(0).normal(size=300) > 0)
    only_events = world.data.Y.to_numpy()
    result = (
        world.prepare(density_ratio=lambda seen: only_events * 1e-3)
        .using(targeting="tmle:form=covariate")
        .result(0.3)
    )
    assert not result.diagnostics["converged"]
    assert any("did not converge" in warning for warning in result.warnings)


@pytest.mark.parametrize("targeting", ["tmle", "tmle:form=covariate", "onestep"])
def test_either_nuisance_alone_may_be_wrong_but_not_both(targeting):
    world = World(20_000, curvature=0)
    truth = world.effect(world.exposure + 0.25)
    right = {"learner": "linear", "density_ratio": lambda s: world.ratio(1, 0.25, s.A, s.A_sum)}
    wrong = {"learner": "constant", "density_ratio": lambda s: np.exp(-0.3 * s.L1)}

    def effect(**changes):
        analysis = world.prepare(targeting=targeting, **{**right, **changes})
        estimates = analysis.estimate(analysis.identify(0.25))
        return estimates.effect

    assert effect(learner=wrong["learner"]) == pytest.approx(truth, rel=0.2)
    assert effect(density_ratio=wrong["density_ratio"]) == pytest.approx(truth, rel=0.05)
    assert effect(**wrong) < 0.2 * truth
