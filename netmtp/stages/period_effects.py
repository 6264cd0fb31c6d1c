"""Every period's effect from one pass over a long panel, and not one pass for each period."""

from functools import partial

import attrs
import numpy as np

from netmtp.core import Estimates, Predictions
from netmtp.data import Array, divide
from netmtp.runtime.specs import declares
from netmtp.stages.estimation import target

_FEWEST_ROWS = 10
"""A period with fewer in effect cannot give its own variance, and gets a pass of its own."""


@attrs.frozen(eq=False)
class PeriodEffects:
    """Each period's effect and observed mean, and each unit's `influence` on each effect."""

    effect: Array
    observed: Array
    influence: Array


def can_separate(whole: Estimates) -> bool:
    """Whether one pass gives each period its own estimate.

    Over several steps it does not if the weights mix the periods: those that take out unit effects
    do, and so do those that a rule with ratios adds for far summaries. Instruments always do.
    """
    rule, steps = whole.targeting, [step.features.timeline for step in whole.estimand.steps]
    far = rule.hands_back != "change" and any(step.far for step in steps)
    mixed = far or steps[0].adjustment.mixes_periods(len(steps))
    return declares(rule, "serves_periods") and not mixed


def period_effects(whole: Estimates) -> PeriodEffects:
    """From the estimates for all periods together, if one `can_separate` them."""
    features, marked = whole.estimand.features, [_by_period(each) for each in whole.predictions]
    shape = len(features.timeline.ends), -1
    again = partial(
        target, whole.estimand, targeting=whole.targeting, exposure_model=whole.exposure_model
    )
    # Conditional influence values leave out the very changes that tell the periods apart.
    found = again(marked)
    errors = (again(marked, conditional=True) if whole.conditional else found).influence
    importance = found.importance.reshape(shape)
    shares = importance.mean(axis=1)

    def departures(influence: Array) -> Array:
        return divide(influence.reshape(shape).mean(axis=1), shares)

    parts = PeriodEffects(
        effect=found.effect + departures(found.influence),
        observed=found.observed + departures(found.influence_observed),
        influence=divide(errors.reshape(shape).T - importance.T * departures(errors), shares),
    )
    for k in np.flatnonzero(_effective_rows(found, shape) < _FEWEST_ROWS):
        weights = found.importance * (features.timeline.end == features.timeline.ends[k])
        own = again(
            whole.predictions, importance=weights / weights.mean(), conditional=whole.conditional
        )
        parts.effect[k], parts.observed[k] = own.effect, own.observed
        parts.influence[:, k] = features.by_unit(own.influence)
    return parts


def _effective_rows(found: Estimates, shape: tuple[int, int]) -> Array:
    """How many rows each period's variance rests on, by Kish's formula; infinite if it is 0."""
    counted = found.importance * found.estimand.features.study.observed
    squares = (found.corrections[0].contrast if found.corrections else counted).reshape(shape) ** 2
    sizes = divide(squares.sum(axis=1) ** 2, np.square(squares).sum(axis=1))
    return np.where(sizes > 0, sizes, np.inf)


def _by_period(split: Predictions) -> Predictions:
    policy = attrs.evolve(split.policy, by_period=True)
    return attrs.evolve(split, policy=policy, earlier=tuple(map(_by_period, split.earlier)))
