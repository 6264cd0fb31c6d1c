"""Targeting step by step. docs/method-designs.md has the three forms of the recursion.

A study of one period is the case of a single step.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from netmtp.core import Correction, Estimand, Nuisances, Predictions, Targeted
from netmtp.data import Array, centre_and_spread, standardise
from netmtp.runtime import InputError
from netmtp.stages.far_part import far_scores
from netmtp.targeting.base import Form, Targeting
from netmtp.tuning import TUNING


@attrs.frozen(eq=False)
class Pass:
    """A mean, from one pass through the steps.

    Attributes
    ----------
    influence, predicted
        Each row's centred influence value, and its own part in the plug-in mean.
    weight, targeted
        The weights on the last step's residuals, and each step's targeting, latest first.
    """

    estimate: float
    influence: Array
    predicted: Array
    weight: Array
    targeted: Sequence[Targeted]


def unmoved_form(rule: Targeting) -> Form:
    """The form in which the mean is estimated with things left alone: there is then no change."""
    return "prediction" if rule.hands_back == "change" else rule.hands_back


def cumulative_weights(steps: Sequence[tuple[Array, Array]]) -> list[Array]:
    """For steps' members and weights, latest first: the product of the weights before each."""
    products = [np.ones(len(steps[0][0]))]
    for members, weight in steps[:0:-1]:
        products.append(products[-1] * np.where(members, weight, 1))
    return products[::-1]


def step_nuisances(
    step: Estimand, found: Predictions, values: Array, counted: Array, before: Array, form: Form
) -> Nuisances:
    """What a rule is given at one step, whose outcome is `values`.

    `counted` is each row's weight in the average, and `before` the earlier steps' weights.
    """
    n, importance, setting = found.policy, counted / counted.mean(), None
    if not step.policy.changes_nothing:
        baseline = attrs.evolve(found.baseline, importance=importance)
        setting = attrs.evolve(found.setting(step), baseline=baseline)
    outcome = np.where(n.known, values, n.fitted)
    n = attrs.evolve(n, outcome=outcome, importance=importance, setting=setting)
    if form != "prediction":
        return n
    each = n.by_scenario
    return attrs.evolve(
        n,
        weight_natural=before * n.weight_natural,
        weight_shifted=before * n.weight_shifted,
        by_scenario=each and attrs.evolve(each, ratio=each.scenarios.of(before) * each.ratio),
    )


def residual_weight(found: Predictions, form: Form) -> Array | float:
    """A step hands back m^d, plus its residual times this."""
    weights = {"prediction": 0.0, "score": found.policy.weight, "change": found.baseline.weight}
    return weights[form]  # type: ignore[return-value]


def handed_back(
    n: Nuisances, found: Predictions, targeted: Targeted, form: Form
) -> tuple[Array, Array]:
    """The outcome of the step before, and the m^d − m that it holds."""
    fitted, change = targeted.fitted, targeted.fitted_shifted - targeted.fitted
    if form == "change":
        fitted, change = n.fitted, _corrected(targeted, n, found)[1]
    return fitted + change + residual_weight(found, form) * (n.outcome - fitted), change


def apply_rule(rule: Targeting, n: Nuisances) -> Targeted:
    """A rule's answer at one step, unless it has no weights to work with."""
    if n.average(n.weight) < 1e-100:
        if rule.needs_weights:
            raise InputError(
                "Every weight is 0: no unit has exposures that the policy could give it. Use a "
                "milder policy, or a shorter window if it has one; or the default targeting, which "
                "can extrapolate."
            )
        if n.setting is None:  # All who count have left.
            return Targeted(n.average(n.fitted), n.fitted, n.fitted)
    return rule.target(n)


def _corrected(targeted: Targeted, n: Nuisances, found: Predictions) -> tuple[Correction, Array]:
    """A rule's correction and its m^d − m. In a step that is left alone, both change nothing."""
    if (own := targeted.correction) is not None:
        return own, targeted.fitted_shifted - targeted.fitted if own.change is None else own.change
    zeros = np.zeros(len(n.fitted))
    return Correction((n.importance + n.carried) * found.baseline.weight, zeros, zeros), zeros


def backwards(
    estimand: Estimand, split: Predictions, rule: Targeting, importance: Array, form: Form
) -> Pass:
    """Sequential TMLE, or SDR: φ = v₁ + Σ (r₁⋯rₜ)(vₜ₊₁ − mₜ)."""
    steps = [(estimand.steps[found.step], found) for found in split.steps]
    weights = cumulative_weights([(s.features.study.members, f.policy.weight) for s, f in steps])
    values, done = estimand.features.timeline.with_settled(split.policy.outcome), []
    (scores, beyond, later, far), added = np.zeros((4, len(values))), 0.0
    for (step, found), before in zip(steps, weights, strict=True):
        inside = step.features.study.members
        if not (counted := importance * inside).any():
            continue
        n = step_nuisances(step, found, values, counted, before, form)
        done.append(targeted := apply_rule(rule, n))
        handed, residual = handed_back(n, found, targeted, form)[0], n.outcome - targeted.fitted
        added += counted.mean() * (targeted.estimate - n.average(handed))
        values = np.where(inside, handed, values)
        if rule.has_interval:  # What came by a far route is in every later residual too.
            beyond += _far_weights(step, found, counted * before) * (residual + later)
        far += far_scores(step, found, counted * before, counted * before * found.policy.weight)
        if form != "score":  # A score hands back its residuals itself.
            scores += inside * n.weight * residual
            later = np.where(inside, found.baseline.weight * (residual + later), later)
    total, estimate = values + scores, float(np.mean(importance * values + beyond) + added)
    influence = importance * (total - np.mean(importance * total)) + beyond - beyond.mean() + far
    weight = weights[0] * split.policy.weight
    return Pass(estimate, influence, done[-1].fitted_shifted, weight, done)


def _far_weights(step: Estimand, found: Predictions, before: Array) -> Array:
    """The least further weights that balance the far summaries, to which a step's ratio is blind.

    They are added to the product of the ratios, for one more factor would swamp it.
    """
    features, summaries = step.features, step.features.timeline.far
    if summaries is None or step.changes_nothing:
        return np.zeros(len(before))
    setting, own = found.setting(step), slice(features.n_own)
    near = [each - found.centre for each in (features.exposures, setting.shifted)]
    far = near[0][:, own], step.policy.given(found.model).felt - found.centre[:, own]
    seen = summaries.learnable(far[0])
    here, there = (
        np.hstack([a, summaries.columns(b)[:, seen]]) for a, b in zip(near, far, strict=True)
    )
    centre, spread = centre_and_spread(here[found.policy.known])
    here, there = ((each - centre) / spread for each in (here, there))
    gap = before @ there - (before * found.policy.weight) @ here
    here = here * found.policy.known[:, None]
    return np.asarray(here @ np.linalg.solve(here.T @ here + np.eye(len(gap)), gap))


def forwards(
    estimand: Estimand, split: Predictions, rule: Targeting, importance: Array, left: Pass
) -> Pass:
    """The mean with things `left` alone, plus a sum of changes.

    Each step balances what the earlier steps' weights ask for.
    """
    weight, changes, done = importance, list[Array](), []
    scores, corrected = np.zeros((2, len(importance)))
    for found in reversed(split.steps):
        step = estimand.steps[found.step]
        inside = step.features.study.members
        changes.append(found.change * np.ones(len(inside)))
        if not (share := np.mean(counted := importance * inside)):
            continue
        n = step_nuisances(step, found, found.policy.outcome, counted, weight, "change")
        n = attrs.evolve(n, carried=(weight * inside - counted) / share)
        done.append(targeted := apply_rule(rule, n))
        correction, change = _corrected(targeted, n, found)
        if len(changes) == 1:  # The first step hands nothing back, so it has no change as yet.
            changes[0] = change
        corrected += weight * inside * (change - changes[-1])
        scores += share * correction.contrast * correction.residual
        scores += far_scores(step, found, weight * inside, share * correction.weight)
        weight = np.where(inside, share * correction.weight, weight)
    features, total = estimand.features, _summed(estimand, split, changes[::-1], importance)
    mean = left.estimate + np.mean(importance * total + corrected)
    influence = importance * (total - np.mean(importance * total)) + scores - scores.mean()
    if split.policy.by_period:
        influence += corrected - importance * corrected.mean()
    mean, weight = float(np.clip(mean, *features.family.bounds)), weight * features.study.members
    return Pass(mean, left.influence + influence, left.predicted + total, weight, done[::-1])


def _summed(
    estimand: Estimand, split: Predictions, changes: Sequence[Array], importance: Array
) -> Array:
    """Each row's changes, added up. A leaver's later ones are predicted, and reweighted."""
    unmoved = {found.step: found.baseline.fitted for found in split.unmoved}
    total = np.zeros(len(importance))
    for found, change in zip(split.steps, changes, strict=True):
        features, seen, usual = estimand.steps[found.step].features, found.baseline, total
        if total.any() and found.step in unmoved:  # A step in which some leave has two models.
            # They differ by just these later changes, noise apart.
            guess = seen.fitted - unmoved[found.step]
            lines = np.column_stack([guess, features.exposures, features.covariates])
            usual = _predicted(total, lines, seen.weight * (importance > 0))
        total = np.where(
            features.study.members, change + usual + seen.weight * (total - usual), total
        )
    return total


def _predicted(values: Array, columns: Array, weights: Array) -> Array:
    """A weighted ridge regression's predictions, for every row."""
    design = np.column_stack([np.ones(len(values)), standardise(columns)])
    ridge = np.diag(np.r_[1e-9, np.full(columns.shape[1], TUNING.loose_prior**-2)])
    weighed = design.T * weights
    return np.asarray(design @ np.linalg.solve(weighed @ design + ridge, weighed @ values))
