"""A panel's backward pass: each step regresses what the step after it hands back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from netmtp.core import Estimand, Predictions, Scenarios
from netmtp.core.estimates import Link
from netmtp.data import Array
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.runtime.parallel import Runner
from netmtp.stages import recursion
from netmtp.stages.crossfit import cross_fit
from netmtp.stages.fitting import Assignment, Fits
from netmtp.stages.learning import Findings
from netmtp.stages.outcome import Response
from netmtp.stages.panel_checks import left_alone
from netmtp.stages.prediction import held_out, joined, own_weight, predict, weights_of
from netmtp.targeting.base import Form, Targeting


@attrs.frozen(eq=False)
class Method:
    """The components of the backward pass."""

    learner: Any
    ratio: DensityRatio
    targeting: Targeting
    trim: float | None
    runner: Runner


class _Chain(NamedTuple):
    """One split's steps, and what later splits can take from each one's outcome model."""

    links: tuple[Link, ...]
    findings: dict[int, Findings | None]


def look_back(
    estimand: Estimand, last: Sequence[Predictions], splits: Sequence[Fits], method: Method
) -> list[Predictions]:
    """Each split's predictions for the last step, with those of the steps before it."""
    nothing, rule = estimand.features.once(left_alone), method.targeting
    kept, unmoved, chains = estimand.features.store("left alone"), list[_Chain](), list[_Chain]()
    for predictions, fits in zip(last, splits, strict=True):
        if (key := (fits, id(rule))) not in kept:
            start, form = predict(nothing, fits, method.ratio), recursion.unmoved_form(rule)
            kept[key] = rule, _chain(nothing, start, fits, method, form, *unmoved[:1])
        unmoved.append(kept[key][1])
        if not estimand.changes_nothing:
            chains.append(_chain(estimand, predictions, fits, method, rule.hands_back, *chains[:1]))
    return [
        attrs.evolve(predictions, chain=chain.links, unmoved=still.links)
        for predictions, chain, still in zip(last, chains or unmoved, unmoved, strict=True)
    ]


def _chain(
    estimand: Estimand,
    last: Predictions,
    fits: Fits,
    method: Method,
    form: Form,
    first: _Chain | None = None,
) -> _Chain:
    """A step in which the policy does nothing, and nobody leaves, just passes its outcome on."""
    steps = {
        k: (step.given(models.exposure), models)
        for k, (step, models) in enumerate(zip(estimand.earlier, fits.earlier, strict=True), 1)
        if step.features.study.unobserved.any() or not step.policy.changes_nothing
    }
    shared = list(steps.values()), method.ratio
    weights = method.runner.map(_weigh, shared, range(len(steps)), "Weighing earlier periods")
    own = [
        (step.features.study.members, own_weight(step, models, each, method.trim))
        for (step, models), each in zip(steps.values(), weights, strict=True)
    ]
    reached = recursion.reached([(estimand.features.study.members, last.policy.weight), *own])
    values, links = recursion.start(estimand.features, last), []
    findings = dict(first.findings) if first else {}
    drift = np.zeros((fits.split.n_folds, len(values)))
    step, predictions = estimand.given(fits.exposure), last
    bounded = last.policy.binary and form == "prediction"
    for turn, position in enumerate([0, *steps]):
        if turn:
            step, models = steps[position]
            guide = findings.get(position)
            fits = _fitted(step, models, values, drift, bounded, method, form, guide)
            findings[position] = fits.outcome.findings
            predictions = joined(step, fits, weights[turn - 1], held_out(step, fits), method.trim)
        members, change = step.features.study.members, np.zeros(len(values))
        if turn < len(steps):
            asked = recursion.asked(step, predictions, values, members, reached[turn], form)
            handed, change = recursion.handed_back(asked, predictions, method.targeting, form)
            values = np.where(members, handed, values)
            drift = np.where(members, _drift(step, fits, predictions, drift, form), drift)
        links.append(Link(position, predictions, change))
    return _Chain(tuple(links), findings)


def _weigh(shared: tuple[Sequence[tuple[Estimand, Assignment]], Any], item: int) -> Weights:
    steps, ratio = shared
    return weights_of(*steps[item], ratio)


def _fitted(
    step: Estimand,
    models: Assignment,
    values: Array,
    drift: Array,
    bounded: bool,
    method: Method,
    form: Form,
    findings: Findings | None,
) -> Fits:
    """A step's outcome model. Each fold learns from what its own later models handed back."""
    features = step.features
    # A rule that corrects changes has far summaries among its own terms, where they are shrunk.
    model = None if form == "change" or step.policy.changes_nothing else models.model(features)
    known = np.where(features.study.observed, values, np.nan)
    response = Response.of(features, known, bounded, model)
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
