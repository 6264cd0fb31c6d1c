"""How far the rest of the data bear out a spatial lag model, Y = ρPY + βA + ….

In one, the errors and the covariates spread as the exposure does, and they show ρ far more sharply.
So the kernel of such a model gains in prior chance as far as they agree with it.
"""

import numpy as np
from scipy.special import expit
from scipy.stats import norm

from netmtp.core.dependence.fields import STRENGTHS
from netmtp.core.far import Candidates
from netmtp.data import Array
from netmtp.targeting.far.partialled import Partialled
from netmtp.targeting.regression import Regression

_DURBIN, _PURE = 2.0, 0.12
"""The prior weights of such a model with a free slope for neighbours' exposures, and without."""
_SOME_EVIDENCE = 1.5
"""The log Bayes factor for far covariates at which the first has half of its weight."""
_STEP = 0.15
"""The error, as a share of the spillover, from having only some values of ρ."""


def spatial_lag_chances(
    regression: Regression, problem: Partialled, candidates: Candidates, excess: float
) -> Array:
    """For each kernel. The likelihood overstates what is known by the factor `excess`."""
    durbin = _DURBIN * expit(problem.covariates_reach / excess - _SOME_EVIDENCE)
    pure = _PURE * _fit_to_own_slope(problem, candidates, excess)
    errors = _fit_to_errors(regression, problem, candidates.contagions)
    return np.asarray(np.exp(errors / excess) * (durbin + pure))


def _fit_to_errors(regression: Regression, problem: Partialled, rho: Array) -> Array:
    """The log-likelihood of each ρ for the errors, less that of their best field."""
    found = np.full(len(rho), -np.inf)
    for field in (each for each in regression.fields if each.map.source == "the network"):
        noise, where = problem.residual(problem.rough), field.map
        errors = where.smoothed(noise, field.strength, field.persistence)
        heights = where.likelihoods(errors, where.surroundings(errors))
        found = np.where(rho > 0, np.interp(rho, STRENGTHS, heights[0]) - heights.max(), found)
    return found


def _fit_to_own_slope(problem: Partialled, candidates: Candidates, excess: float) -> Array:
    """The Bayes factor for the spillover that ρ and the own slope imply, against a free one."""
    rho, width = candidates.contagions, len(problem.own)
    places = problem.n_near + np.arange(len(rho) * width).reshape(-1, width)
    known = np.maximum(problem.products.diagonal()[places], 1e-9)
    slopes, variances = problem.products[places, -1] / known, excess / known
    implied = np.outer(rho * candidates.totals / (1 + rho * candidates.returns), problem.own)
    tied = norm.logpdf(slopes, implied, np.sqrt(variances + (_STEP * implied) ** 2))
    free = norm.logpdf(slopes, 0, np.sqrt(variances + problem.near_effects() ** 2))
    return np.asarray(np.exp(np.minimum(tied - free, -np.log(_STEP) + 1).sum(axis=1)))
