"""Targeting over a panel's steps. docs/method.md has the three forms of the recursion."""

from collections.abc import Sequence

import attrs
import numpy as np

from netmtp.core import Correction, Estimand, Features, Nuisances, Predictions, Targeted
from netmtp.core.estimates import Link
from netmtp.data import Array, centre_and_spread, standardise
from netmtp.runtime import InputError
from netmtp.stages.far_part import far_scores
from netmtp.targeting.base import Form, Targeting

_RIDGE = 10.0


@attrs.frozen(eq=False)
class Pass:
    """A mean, its centred influence values, the last step's weights, and each step's targeting."""

    estimate: float
    influence: Array
    weight: Array
    targeted: Sequence[Targeted]


def unmoved_form(rule: Targeting) -> Form:
    """The form in which the mean is estimated with things left alone: there is then no change."""
    return "prediction" if rule.hands_back == "change" else rule.hands_back


def start(features: Features, last: Predictions) -> Array:
    """The last step's outcome. After an event, a survival outcome is 1."""
    assert features.layout is not None
    return np.where(features.layout.settled, 1.0, last.policy.outcome)


def reached(steps: Sequence[tuple[Array, Array]]) -> list[Array]:
    """For steps' members and weights, latest first: the product of the weights before each."""
    products = [np.ones(len(steps[0][0]))]
    for members, weight in steps[:0:-1]:
        products.append(products[-1] * np.where(members, weight, 1))
    return products[::-1]


def asked(
    step: Estimand, found: Predictions, values: Array, counted: Array, before: Array, form: Form
) -> Nuisances:
    """What a rule is given at one step, for an average with the weights `counted`."""
    n = found.policy
    n = attrs.evolve(
        n,
        outcome=np.where(n.known, values, n.fitted),
        importance=counted / counted.mean(),
        setting=found.setting(step),
    )
    if form != "prediction":
        return n
    spread = n.by_scenario
    return attrs.evolve(
        n,
        weight_natural=before * n.weight_natural,
        weight_shifted=before * n.weight_shifted,
        by_scenario=spread
        and attrs.evolve(spread, ratio=spread.scenarios.of(before) * spread.ratio),
    )


def residual_weight(found: Predictions, form: Form) -> Array | float:
    """A step hands back m^d, plus its residual times this."""
    weights = {"prediction": 0.0, "score": found.policy.weight, "change": found.baseline.weight}
    return weights[form]  # type: ignore[return-value]


def handed_back(
    n: Nuisances, found: Predictions, rule: Targeting, form: Form
) -> tuple[Array, Array]:
    """The outcome of the step before; and, in the form "change", the m^d − m that it holds."""
    targeted = _targeted(n, rule, form)
    fitted, change = targeted.fitted, targeted.fitted_shifted - targeted.fitted
    if form == "change":
        fitted, change = n.fitted, np.asarray(_correction(targeted, n, found).change)
    return fitted + change + residual_weight(found, form) * (n.outcome - fitted), change


def _targeted(n: Nuisances, rule: Targeting, form: Form) -> Targeted:
    weighed = rule.needs_weights and form != "change"
    if weighed and n.average(n.weight) < 1e-100:
        raise InputError(
            "Every weight is 0: no unit has exposures that the policy could give it in every "
            "period. Use a milder policy or a shorter window; or the default targeting, which can "
            "extrapolate."
        )
    if n.average(n.weight) < 1e-100 and n.setting and np.array_equal(n.fitted, n.fitted_shifted):
        return Targeted(n.average(n.fitted), n.fitted, n.fitted)  # All who count have left.
    return rule.target(n)


def _correction(targeted: Targeted, n: Nuisances, found: Predictions) -> Correction:
    """A rule's correction; in a step that the policy leaves alone, one that changes nothing."""
    zeros = np.zeros(len(n.fitted))
    weight = (n.importance + n.carried) * found.baseline.weight
    return targeted.correction or Correction(weight, zeros, zeros, change=zeros)


def backwards(
    estimand: Estimand, chain: Sequence[Link], rule: Targeting, importance: Array, form: Form
) -> Pass:
    """Sequential TMLE, or SDR: φ = v₁ + Σ (r₁⋯rₜ)(vₜ₊₁ − mₜ)."""
    steps = [estimand.steps[link.step] for link in chain]
    members = [step.features.study.members for step in steps]
    before = reached(
        [(m, link.predictions.policy.weight) for m, link in zip(members, chain, strict=True)]
    )
    values, done = start(estimand.features, chain[0].predictions), []
    (scores, beyond, later, far), added = np.zeros((4, len(values))), 0.0
    for step, link, inside, earlier in zip(steps, chain, members, before, strict=True):
        if not (counted := importance * inside).any():
            continue
        n = asked(step, link.predictions, values, counted, earlier, form)
        done.append(targeted := _targeted(n, rule, form))
        handed, score = targeted.fitted_shifted, n.weight * (n.outcome - targeted.fitted)
        # What came by a far route is in every later residual too. A score holds those already.
        errors = n.outcome - targeted.fitted + later
        later = np.where(
            inside, link.predictions.baseline.weight * errors * (form != "score"), later
        )
        if rule.has_interval:
            beyond += _far_weights(step, link.predictions, counted * earlier) * errors
        reaching = counted * earlier
        far += far_scores(
            step, link.predictions, reaching, reaching * link.predictions.policy.weight
        )
        if form == "score":
            handed = handed + score
        else:
            scores += inside * score
            added += counted.mean() * (targeted.estimate - n.average(handed))
        values = np.where(inside, handed, values)
    total, weight = values + scores, before[0] * chain[0].predictions.policy.weight
    influence = importance * (total - np.mean(importance * total)) + beyond - beyond.mean() + far
    return Pass(float(np.mean(importance * values + beyond) + added), influence, weight, done)


def _far_weights(step: Estimand, found: Predictions, before: Array) -> Array:
    """The least further weights that balance the far summaries, to which a step's ratio is blind.

    They are added to the product of the ratios, for one more factor would swamp it.
    """
    features, layout = step.features, step.features.layout
    if layout is None or layout.reach is None or step.changes_nothing:
        return np.zeros(len(before))
    setting, own = found.setting(step), slice(features.n_own)
    near = [each - found.centre for each in (features.exposures, setting.shifted)]
    far = near[0][:, own], step.policy.given(found.model).felt - found.centre[:, own]
    seen = layout.reach.learnable(far[0])
    here, there = (
        np.hstack([a, layout.reach.columns(b)[:, seen]]) for a, b in zip(near, far, strict=True)
    )
    centre, spread = centre_and_spread(here[found.policy.known])
    here, there = ((each - centre) / spread for each in (here, there))
    gap = before @ there - (before * found.policy.weight) @ here
    here = here * found.policy.known[:, None]
    return np.asarray(here @ np.linalg.solve(here.T @ here + np.eye(len(gap)), gap))


def forwards(estimand: Estimand, split: Predictions, rule: Targeting, importance: Array) -> Pass:
    """The effect as a sum of changes. Each step balances what the earlier weights ask for."""
    chain, weight, scores = split.chain, importance, np.zeros(len(importance))
    changes, done, corrected = [], [], np.zeros(len(importance))
    for link in reversed(chain):
        step, found = estimand.steps[link.step], link.predictions
        inside = step.features.study.members
        if not (share := np.mean(counted := importance * inside)):
            changes.append(link.change)
            continue
        n = asked(step, found, found.policy.outcome, counted, weight, "change")
        n = attrs.evolve(n, carried=(weight * inside - counted) / share)
        done.append(targeted := _targeted(n, rule, "change"))
        correction = _correction(targeted, n, found)
        assert correction.change is not None
        # The first step hands nothing back, so its change is the one that was just corrected.
        changes.append(correction.change if link is chain[-1] else link.change)
        corrected += weight * inside * (correction.change - changes[-1])
        scores += share * correction.contrast * correction.residual
        scores += far_scores(step, found, weight * inside, share * correction.weight)
        weight = np.where(inside, share * correction.weight, weight)
    total = _summed(estimand, split, changes[::-1], importance)
    plug_in = float(np.mean(importance * total))
    influence = importance * (total - plug_in) + scores - scores.mean()
    if split.policy.by_period:
        influence += corrected - importance * corrected.mean()
    last = weight * estimand.features.study.members
    return Pass(plug_in + float(corrected.mean()), influence, last, done[::-1])


def _summed(
    estimand: Estimand, split: Predictions, changes: Sequence[Array], importance: Array
) -> Array:
    """Each row's changes, added up. A leaver's later ones are predicted, and reweighted."""
    unmoved = {link.step: link.predictions.baseline.fitted for link in split.unmoved}
    total = np.zeros(len(importance))
    for link, change in zip(split.chain, changes, strict=True):
        features, seen = estimand.steps[link.step].features, link.predictions.baseline
        usual = total
        if features.study.unobserved.any() and total.any():
            # The two chains' models differ by just these later changes, noise apart.
            guess = seen.fitted - unmoved[link.step]
            lines = np.column_stack([guess, features.exposures, features.covariates])
            usual = _predicted(total, lines, seen.weight * (importance > 0))
        total = np.where(
            features.study.members, change + usual + seen.weight * (total - usual), total
        )
    return total


def _predicted(values: Array, columns: Array, weights: Array) -> Array:
    """A weighted ridge regression's predictions, for every row."""
    design = np.column_stack([np.ones(len(values)), standardise(columns)])
    ridge = np.diag(np.r_[1e-9, np.full(columns.shape[1], _RIDGE)])
    weighed = design.T * weights
    return np.asarray(design @ np.linalg.solve(weighed @ design + ridge, weighed @ values))
