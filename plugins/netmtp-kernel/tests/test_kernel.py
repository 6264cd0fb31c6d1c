import tracemalloc

import numpy as np
import pytest
from netmtp_kernel import KLIEP, KMM, LSIF
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist
from scipy.special import logsumexp
from scipy.stats import norm

import netmtp
from netmtp.testing import Example, parametrize_with_checks

NAMES = ["kmm", "kliep", "lsif"]
POLICIES = {"additive:0.25": {"add": 0.25}, "multiplicative:1.1": {"multiply": 1.1}}


@parametrize_with_checks({"density_ratio": NAMES})
def test_conformance(component, check):
    check(component)


@pytest.mark.parametrize("shift", POLICIES)
@pytest.mark.parametrize("name", NAMES)
def test_weights_approach_the_closed_form(name, shift):
    errors = []
    for n_units in (500, 10_000):
        analysis = Example.draw(n_units, seed=1).analysis.using(density_ratio=name)
        estimand = analysis.identify(shift)
        truth = Example.true_ratio(estimand.observed, **POLICIES[shift])
        weights = analysis.estimate(estimand).weight
        errors.append(np.abs(weights - truth).mean() / np.abs(1 - truth).mean())
    assert errors[1] < min(0.25, errors[0])


@pytest.mark.parametrize("name", NAMES)
def test_the_weights_alone_recover_the_effect(name):
    example = Example.draw(5000, seed=2)
    result = example.analysis.using(density_ratio=name, learner="constant").result(0.25)
    truth = 0.25 * (2 + example.network.degree.mean())
    assert result.effect.estimate == pytest.approx(truth, rel=0.15)


@pytest.fixture
def small(monkeypatch):
    """Rows few enough for every one to be a centre, and the kernel, with no direction dropped."""
    monkeypatch.setattr("netmtp_kernel.basis._SMALLEST_EIGENVALUE", 1e-14)
    observed = np.random.default_rng(0).normal(size=(30, 2))
    shifted = observed + 1
    width = 0.5 * np.median(pdist(shifted))

    def kernel(rows):
        return np.exp(-cdist(rows, shifted, "sqeuclidean") / (2 * width**2))

    return observed, shifted, kernel


def test_kmm_solves_its_quadratic_programme(small):
    observed, shifted, kernel = small

    def objective(weights):
        gap = weights @ kernel(observed) - kernel(shifted).sum(axis=0)
        return gap @ np.linalg.solve(kernel(shifted), gap) + 0.5 * np.sum((weights - 1) ** 2)

    mean_one = {"type": "eq", "fun": lambda weights: weights.mean() - 1}
    best = minimize(objective, np.ones(30), bounds=[(0, 2)] * 30, constraints=mean_one, tol=1e-10)
    weights = KMM(bound=2, bandwidths=0.5, penalties=0.5).fit(observed, shifted, 0)(observed)
    assert (weights.min(), weights.max()) == (0, 2)
    assert weights == pytest.approx(best.x, abs=0.002)


def test_lsif_matches_its_closed_form(small):
    observed, shifted, kernel = small
    centred = kernel(observed) - kernel(observed).mean(axis=0)
    gap = (kernel(shifted) - kernel(observed)).sum(axis=0)
    expected = 1 + centred @ np.linalg.solve(centred.T @ centred + 0.5 * kernel(shifted), gap)
    weights = LSIF(bandwidths=0.5, penalties=0.5).fit(observed, shifted, 0)(observed)
    assert weights == pytest.approx(np.maximum(expected, 0), abs=0.002)


def test_kliep_maximises_the_shifted_rows_likelihood(small):
    observed, shifted, kernel = small

    def log_ratio(rows, slopes):
        return kernel(rows) @ slopes - logsumexp(kernel(observed) @ slopes) + np.log(30)

    def objective(slopes):
        return slopes @ kernel(shifted) @ slopes / 4 - log_ratio(shifted, slopes).sum()

    best = minimize(objective, np.zeros(30), jac="3-point", tol=1e-10)
    expected = np.exp(log_ratio(observed, best.x))
    weights = KLIEP(bandwidths=0.5, penalties=0.5).fit(observed, shifted, 0)(observed)
    assert weights == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("method", [KMM, KLIEP, LSIF])
def test_cross_validation_finds_the_bandwidth_that_a_wavy_ratio_needs(method):
    rng = np.random.default_rng(0)
    observed = rng.normal(size=(3000, 1)) / 2 + rng.choice([-1, 1], (3000, 1))
    points = np.linspace(-1.5, 1.5, 50)[:, None]
    before, after = (norm.pdf(x, [-1, 1], 0.5).sum(axis=1) for x in (points, points - 0.2))
    tuned, wide = (
        np.abs(ratio.fit(observed, observed + 0.2, 0)(points) - after / before).mean()
        for ratio in (method(), method(bandwidths=4))
    )
    assert tuned < min(0.12, wide / 2)


def test_fifty_thousand_units_take_little_memory():
    observed = np.random.default_rng(0).normal(size=(50_000, 3))
    tracemalloc.start()
    weights = KLIEP().fit(observed, observed + 0.2, 0)(observed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 250e6
    assert np.abs(weights - np.exp(0.2 * observed.sum(axis=1) - 0.06)).mean() < 0.05


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shift", [8.0, "bounded:0.25,upper=2"])
def test_a_tiny_study_gets_finite_weights_and_a_warning(name, shift):
    result = Example.draw(20).analysis.using(density_ratio=name).result(shift)
    assert np.isfinite(result.units["weight"]).all()
    assert result.warnings


@pytest.mark.parametrize(
    "spec",
    [
        "kmm:bound=1",
        "lsif:penalties=[1,0]",
        "kliep:centres=0",
        "lsif:centres=10001",
        "kmm:folds=1001",
    ],
)
def test_bad_settings_are_refused(spec):
    with pytest.raises(netmtp.InputError, match="Cannot make the density_ratio"):
        netmtp.Registry().create("density_ratio", spec)
