"""The average over kernels, against the marginal likelihoods of the models written in full."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal

from netmtp.summaries import Kernels
from netmtp.targeting.far import averaging, priors


@pytest.mark.parametrize("seed", range(3))
def test_the_posterior_is_that_of_every_model_fitted_to_the_rows(seed):
    rng = np.random.default_rng(seed)
    sizes, scale = np.array([4.0, 9, 30]), np.array([0.7])
    design = rng.normal(size=(40, 5)) + rng.normal(size=(40, 1))  # Near, kernels, stand-in.
    outcome = 0.5 * design[:, 2] + rng.normal(size=40)
    both = np.column_stack([design, outcome])
    kernels = SimpleNamespace(
        sizes=sizes, spreads=np.ones(3), chances=np.array([1.0, 2, 1]), sources={0: Kernels}
    )
    groups = priors.models(kernels, np.array([0, 0.5, 0]), 1, 1)
    found = averaging.averaged(both.T @ both, groups, 1, scale)

    heights, means, squares = [], [], []
    for group in groups:
        for places, spreads, chance in zip(*group, strict=True):
            prior = np.zeros((5, 5))
            prior[places, places] = (0.7 * spreads) ** 2
            spread = design @ prior @ design.T + np.eye(40)
            gain = prior @ design.T @ np.linalg.inv(spread)
            heights.append(np.log(chance) + multivariate_normal(cov=spread).logpdf(outcome))
            means.append(gain @ outcome)
            squares.append(prior - gain @ design @ prior + np.outer(means[-1], means[-1]))
    chances = softmax(heights)
    mean = chances @ means
    assert found.mean == pytest.approx(mean)
    expected = np.tensordot(chances, squares, 1) - np.outer(mean, mean)
    assert found.covariance == pytest.approx(expected)
    assert found.weights.argmax() == 1
