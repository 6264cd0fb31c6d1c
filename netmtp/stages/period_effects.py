"""Every period's effect from one pass over a long panel, and not one pass for each period."""

import attrs

from netmtp.core import Estimates, Predictions
from netmtp.data import Array, divide
from netmtp.runtime.specs import declares
from netmtp.stages.estimation import target


@attrs.frozen(eq=False)
class PeriodEffects:
    """Each period's effect and observed mean, and each unit's `influence` on each effect."""

    effect: Array
    observed: Array
    influence: Array


def can_separate(whole: Estimates) -> bool:
    """Whether one pass gives each period its own estimate.

    It does not where a rule that weighs by ratios balances far summaries, for it pools the periods.
    """
    layouts = (step.features.layout for step in whole.estimand.earlier)
    pooled = whole.targeting.hands_back != "change" and any(e and e.reach for e in layouts)
    return declares(whole.targeting, "serves_periods") and not pooled


def period_effects(whole: Estimates) -> PeriodEffects:
    """From the estimates for all periods together, if one `can_separate` them."""
    layout = whole.estimand.features.layout
    assert layout is not None
    found = target(
        whole.estimand,
        [_by_period(each) for each in whole.predictions],
        whole.targeting,
        exposure_model=whole.exposure_model,
        conditional=whole.conditional,
    )
    importance, influence, observed = (
        each.reshape(len(layout.ends), -1)
        for each in (found.importance, found.influence, found.influence_observed)
    )
    shares = importance.mean(axis=1)
    departures = divide(influence.mean(axis=1), shares)
    return PeriodEffects(
        effect=found.effect + departures,
        observed=found.observed + divide(observed.mean(axis=1), shares),
        influence=divide(influence.T - importance.T * departures, shares),
    )


def _by_period(split: Predictions) -> Predictions:
    chain = (attrs.evolve(link, predictions=_by_period(link.predictions)) for link in split.chain)
    policy = attrs.evolve(split.policy, by_period=True)
    return attrs.evolve(split, policy=policy, chain=tuple(chain))
