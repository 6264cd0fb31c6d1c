"""Adding the far part to the outcome model, and its error to the estimate's."""

from collections.abc import Callable

import attrs
import numpy as np

from netmtp.core import (
    Estimand,
    Estimates,
    ExposureModel,
    Features,
    InducedPolicy,
    Nuisances,
    Predictions,
    Setting,
)
from netmtp.core.far import Candidates, FarPart, learned_candidates
from netmtp.data import Array
from netmtp.targeting.far.fitting import learn_far_part


def far_part(features: Features, model: ExposureModel, baseline: Nuisances) -> FarPart | None:
    """That of one split's models; None if no summary learns its reach."""
    if (candidates := features.once(learned_candidates)) is None:
        return None
    chances = np.ones((2, len(model.centre)))
    setting = Setting(features, features.exposures, model.centre, baseline, chances, model=model)
    return fitted_once(learn_far_part, setting, candidates)


def fitted_once(
    fit: Callable[[Setting, Candidates], FarPart], setting: Setting, candidates: Candidates
) -> FarPart:
    """A far part, which is kept for every policy that is asked of the same models."""
    kept, seen = setting.features.store("far parts"), setting.baseline
    key = tuple(hash(values.tobytes()) for values in (seen.outcome, seen.fitted, setting.centre))
    if key not in kept:
        kept[key] = fit(setting, candidates)
    part: FarPart = kept[key]
    return part


def with_far_part(
    near: Nuisances, part: FarPart | None, policy: InducedPolicy | None = None
) -> Nuisances:
    """The nuisances with the far part in m and m^d: under a policy, or with things left alone."""
    if part is None:
        return near

    def added(fitted: Array, value: Array) -> Array:
        return near.family.link.inside(part.added(fitted, value))

    at, fitted = near.shifted.scenarios, added(near.fitted, part.value())
    moves = None if policy is None or policy.changes_nothing else part.moves(policy)
    each = added(near.shifted.fitted, at.of(part.value(moves)))
    shifted = at.mean(each)
    return attrs.evolve(
        near,
        outcome=np.where(near.known, near.outcome, fitted),
        fitted=fitted,
        fitted_shifted=shifted,
        by_scenario=near.by_scenario and attrs.evolve(near.by_scenario, fitted=each),
        far=fitted - near.fitted,
        far_shifted=shifted - near.fitted_shifted,
    )


def imbalance(
    part: FarPart, step: Estimand, found: Predictions, counted: Array, weight: Array
) -> Array:
    """The policy's total change in the far terms, less what the estimator's weights make up.

    `counted` is each row's weight in the average, and `weight` that on its residual.
    """
    before, after = map(part.lever, (found.policy.fitted, found.policy.fitted_shifted))
    contrast = weight - counted * found.baseline.weight
    moved = (counted * after) @ part.moves(step.policy.given(found.model))
    return np.asarray(moved + (counted * (after - before) - contrast * before) @ part.terms)


def imbalance_in(estimates: Estimates, k: int, part: FarPart | None = None) -> Array:
    """That of split `k` of some estimates, in their last step: for its own far part, or another."""
    found, features = estimates.predictions[k], estimates.estimand.features
    part = part or found.far
    assert part is not None
    if estimates.estimand.changes_nothing:
        return np.zeros(len(part.slopes))
    counted = estimates.importance * features.study.members
    weight = counted * found.policy.weight
    if estimates.corrections and not features.sequential:
        weight = estimates.corrections[k].weight
    return imbalance(part, estimates.estimand, found, counted, weight)


def far_scores(step: Estimand, found: Predictions, counted: Array, weight: Array) -> Array:
    """Each row's part in the error that comes from learning the reach; 0 if it was fixed."""
    if found.far is None or step.policy.changes_nothing:
        return np.zeros(len(counted))
    return found.far.scores(imbalance(found.far, step, found, counted, weight))
