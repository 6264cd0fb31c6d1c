"""Fitting the far part: the balancing regression, with the kernels among its terms."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.core import Features, Setting
from netmtp.core.dependence.groups import assigned
from netmtp.core.far import Candidates, FarPart
from netmtp.data import Array, divide, solve_normal
from netmtp.exposures import exposure_of
from netmtp.targeting.evaluation import Evaluation
from netmtp.targeting.far.averaging import averaged
from netmtp.targeting.far.far_terms import FarTerms, without_fixed_effects
from netmtp.targeting.far.partialled import Partialled
from netmtp.targeting.far.priors import models
from netmtp.targeting.far.spatial_lag import spatial_lag_chances
from netmtp.targeting.regression import Regression, fit_regression


def learn_far_part(setting: Setting, candidates: Candidates) -> FarPart:
    """With a field in the errors that is sought beside the kernels, and so does not hide them."""
    terms = FarTerms.of(setting, candidates)
    seen = Evaluation.observed(setting, setting.baseline.noise)
    regression = fit_regression(setting, True, terms.at(seen))
    return _far_part(setting, candidates, terms, regression)


def quick_far_part(setting: Setting, candidates: Candidates) -> FarPart:
    """With the field that was found without them."""
    terms, regression = FarTerms.of(setting, candidates), Regression.of(setting, place=True)
    more = terms.at(regression.seen).map(regression.noise.weigher(setting.baseline.known))
    wider = attrs.evolve(regression, terms=regression.terms.beside(more.map(regression.filter)))
    return _far_part(setting, candidates, terms, wider)


def _far_part(
    setting: Setting, candidates: Candidates, far: FarTerms, regression: Regression
) -> FarPart:
    features, known = setting.features, setting.baseline.known
    problem = Partialled.of(regression, features, candidates, far)
    beyond = slice(problem.n_near, None)

    def in_all_rows(values: Array) -> Array:
        if known.all():
            return values
        found = np.zeros((len(known), *values.shape[1:]))
        found[known] = values
        return found

    # 1. Average the models, by a likelihood that allows for errors that are shared in clusters.
    scores = problem.design(np.eye(len(problem.rough))[:, beyond])
    scores *= problem.residual(problem.rough)[:, None]
    excess = _design_effect(in_all_rows(scores), features)
    del scores
    near = problem.n_near // features.n_own
    lagged = spatial_lag_chances(regression, problem, candidates, excess)
    stand_ins = far.moving.shape[1] // features.n_own - len(candidates.sizes)
    choices = models(candidates, lagged, near, stand_ins)
    average = averaged(problem.products / excess, choices, near, problem.near_effects())

    # 2. Go from the regression's scale to the outcome's, and to one unit of the exposure.
    noise = problem.noise * regression.noise.unit
    factor, covariance = noise / far.unit, average.covariance[beyond, beyond]
    # A model may tie the near slope to a kernel's, so the near summaries inform the kernels too.
    mixing = solve_normal(covariance, average.covariance[beyond]).T / factor
    others = problem.other_slopes(average.mean)
    fixed = far.fixed @ others[len(others) - far.fixed.shape[1] :]

    # 3. Leave to m what it has already.
    lines = without_fixed_effects(setting, features.exposures - setting.centre)
    terms = without_fixed_effects(setting, far.moving)
    overlap = solve_normal(lines[known].T @ lines[known], lines[known].T @ terms[known])
    terms -= lines @ overlap
    return FarPart(
        candidates=candidates,
        multiplies=setting.baseline.family.multiplicative,
        terms=terms,
        overlap=overlap,
        slopes=factor * average.mean[beyond],
        covariance=covariance * np.outer(factor, factor),
        fixed=noise * without_fixed_effects(setting, fixed),
        design=in_all_rows(problem.design(mixing / np.sqrt(excess))),
        residual=in_all_rows(problem.residual(average.mean) / np.sqrt(excess)),
        weights=average.weights,
        least_p_value=problem.least_p_value(len(candidates.sizes), excess),
    )


def _design_effect(scores: Array, features: Features) -> float:
    """How many times the likelihood overstates what is known, if units or groups share errors."""
    totals = features.by_unit(scores) * len(scores) / features.of_units.study.n_units
    found = assigned(features.of_units)
    groups = found.groups if found else exposure_of(features.study).fold_groups(features)
    if groups is not None:
        totals = np.column_stack([np.bincount(groups, each) for each in totals.T])
    together, apart = (np.einsum("ij,ij->j", each, each) for each in (totals, scores))
    return max(float(np.mean(divide(together, apart))), 1.0)
