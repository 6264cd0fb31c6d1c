"""Predictions for every step. Going back, each regresses what the step after it hands back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from netmtp.core import Estimand, Predictions, Scenarios
from netmtp.data import Array
from netmtp.families import Family
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.runtime.parallel import Runner
from netmtp.stages import recursion
from netmtp.stages.crossfit import cross_fit
from netmtp.stages.fitting import Assignment, Fits
from netmtp.stages.learning import Findings
from netmtp.stages.outcome import Response
from netmtp.stages.prediction import held_out, joined, own_weight, predict_all, weights_of
from netmtp.stages.steps import left_alone
from netmtp.targeting.base import Form, Targeting


@attrs.frozen(eq=False)
class Method:
    """The components that make predictions."""

    learner: Any
    ratio: DensityRatio
    targeting: Targeting
    trim: float | None
    runner: Runner


class _Chain(NamedTuple):
    """One split's steps, and what later splits can take from each one's outcome model."""

    steps: list[Predictions]
    findings: dict[int, Findings | None]


def steps_to_fit(estimand: Estimand) -> list[int]:
    """The positions of the earlier steps that need an outcome model.

    One in which the policy does nothing, and nobody leaves, just passes its outcome on.
    """
    return [
        k
        for k, step in enumerate(estimand.steps[1:], 1)
        if step.features.study.unobserved.any() or not step.policy.changes_nothing
    ]


def predict_steps(
    estimands: Sequence[Estimand], splits: Sequence[Fits], method: Method
) -> list[list[Predictions]]:
    """For each estimand and split, the last step's predictions, which hold the earlier ones'."""
    last = predict_all(estimands, splits, method.ratio, method.trim, method.runner)
    with method.runner.here():
        return [_look_back(*pair, splits, method) for pair in zip(estimands, last, strict=True)]


def _look_back(
    estimand: Estimand, last: list[Predictions], splits: Sequence[Fits], method: Method
) -> list[Predictions]:
    if not steps_to_fit(estimand):
        return last
    nothing, rule = estimand.features.once(left_alone), method.targeting
    kept, unmoved, chains = estimand.features.store("left alone"), list[_Chain](), list[_Chain]()
    for found, fits in zip(last, splits, strict=True):
        if (key := (fits, id(rule))) not in kept:
            form = recursion.unmoved_form(rule)
            kept[key] = rule, _chain(nothing, found.left_alone, fits, method, form, *unmoved[:1])
        unmoved.append(kept[key][1])
        if not estimand.changes_nothing:
            chains.append(_chain(estimand, found, fits, method, rule.hands_back, *chains[:1]))
    return [
        attrs.evolve(found, change=own.change, earlier=(*rest,), unmoved=(*still.steps[1:],))
        for found, ((own, *rest), _), still in zip(last, chains or unmoved, unmoved, strict=True)
    ]


def _chain(
    estimand: Estimand,
    last: Predictions,
    fits: Fits,
    method: Method,
    form: Form,
    first: _Chain | None = None,
) -> _Chain:
    """Fit each step in turn to what the later one hands back, guided by the `first` split."""
    steps = {
        k: (estimand.steps[k].given(fits.earlier[k - 1].exposure), fits.earlier[k - 1])
        for k in steps_to_fit(estimand)
    }
    shared = list(steps.values()), method.ratio
    weights = method.runner.map(_weigh, shared, range(len(steps)), "Weighing earlier periods")
    own = [
        (step.features.study.members, own_weight(step, models, each, method.trim))
        for (step, models), each in zip(steps.values(), weights, strict=True)
    ]
    own.insert(0, (estimand.features.study.members, last.policy.weight))
    before, done = recursion.cumulative_weights(own), []
    values = estimand.features.timeline.with_settled(last.policy.outcome)
    findings = dict(first.findings) if first else {}
    drift = np.zeros((fits.split.n_folds, len(values)))
    step, predictions = estimand.given(fits.exposure), last
    family = last.policy.family if form == "prediction" else last.policy.family.unbounded()
    for turn, position in enumerate([0, *steps]):
        if turn:
            step, models = steps[position]
            guide = findings.get(position)
            fits = _fitted(step, models, values, drift, family, method, form, guide)
            findings[position] = fits.outcome.findings
            predictions = joined(step, fits, weights[turn - 1], held_out(step, fits), method.trim)
        members, change = step.features.study.members, np.zeros(len(values))
        if turn < len(steps):
            n = recursion.step_nuisances(step, predictions, values, members, before[turn], form)
            targeted = recursion.apply_rule(method.targeting, n)
            handed, change = recursion.handed_back(n, predictions, targeted, form)
            values = np.where(members, handed, values)
            drift = np.where(members, _drift(step, fits, predictions, drift, form), drift)
        done.append(attrs.evolve(predictions, step=position, change=change))
    return _Chain(done, findings)


def _weigh(shared: tuple[Sequence[tuple[Estimand, Assignment]], Any], item: int) -> Weights:
    steps, ratio = shared
    return weights_of(*steps[item], ratio)


def _fitted(
    step: Estimand,
    models: Assignment,
    values: Array,
    drift: Array,
    family: Family,
    method: Method,
    form: Form,
    findings: Findings | None,
) -> Fits:
    """A step's outcome model. Each fold learns from what its own later models handed back."""
    features = step.features
    # A rule that corrects changes has far summaries among its own terms, where they are shrunk.
    model = None if form == "change" or step.policy.changes_nothing else models.model(features)
    known = np.where(features.study.observed, values, np.nan)
    response = Response.of(features, known, family, model)
    task = attrs.evolve(response.task(method.learner, drift, model), findings=findings)
    (outcome,) = cross_fit([task], models.split, method.runner)
    return Fits(
        models.split, outcome, models.exposure, models.observation, models.learners, response
    )


def _drift(step: Estimand, fits: Fits, found: Predictions, drift: Array, form: Form) -> Array:
    """For each fold, how what its own models hand back differs from what the held-out ones do."""
    if fits.split.n_folds == 1:
        return drift
    response, policy, held = fits.response_in(step.features), step.policy, found.policy
    natural = response.scenarios(Scenarios(step.features.exposures), None)
    shifted = response.scenarios(policy.scenarios.distinct()[0], policy)
    weight, rows = recursion.residual_weight(found, form), []

    def mean(at: Scenarios, fold: int) -> Array:
        return at.mean(response.expected(fits.outcome.predict(at, fold).shifted, at))

    for fold, own in enumerate(drift):
        before = mean(natural, fold)
        after = before if policy.changes_nothing else mean(shifted, fold)
        rows.append(after - held.fitted_shifted + weight * (own - before + held.fitted))
    return np.array(rows)
