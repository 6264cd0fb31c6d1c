"""Checks of targeting rules."""

import attrs
import numpy as np

from netmtp.data.arrays import Array
from netmtp.targeting.base import Nuisances, Targeting
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require_close

_UNITS = 4000


def _true_nuisances(example: Example, add: float = 0.25) -> Nuisances:
    estimand, ones = example.analysis.identify(add), np.ones(len(example.data))
    return Nuisances(
        outcome=example.data["Y"].to_numpy(copy=True),
        known=ones > 0,
        fitted=example.true_mean(estimand.observed).copy(),
        fitted_shifted=example.true_mean(estimand.shifted).copy(),
        weight_natural=example.true_ratio(estimand.observed, add),
        weight_shifted=example.true_ratio(estimand.shifted, add),
        importance=ones,
        binary=False,
    )


def _use(rule: Targeting, example: Example) -> Array:
    targeted = rule.target(_true_nuisances(example))
    estimate = np.full(len(example.data), targeted.estimate)
    return np.column_stack([estimate, targeted.fitted, targeted.fitted_shifted])


def leaves_inputs_alone(rule: Targeting) -> None:
    """The nuisances are as they were."""
    given, kept = (_true_nuisances(Example.draw()) for _ in range(2))
    rule.target(given)
    for name, values in attrs.asdict(given).items():
        require_close(values, getattr(kept, name), f"`{name}` is shared: change only a copy.")


def recovers_the_mean(rule: Targeting) -> None:
    """Given the true nuisances, the estimate is near the true mean under the policy."""
    true = _true_nuisances(Example.draw(_UNITS))
    words = "With the true nuisances, the estimate must be near the mean under the policy."
    require_close(rule.target(true).estimate, true.fitted_shifted.mean(), words, 0.3)


def solves_its_equation(rule: Targeting) -> None:
    """If it gives an interval, the estimate is the mean of φ, even under a wrong outcome model."""
    if rule.has_interval:
        true = _true_nuisances(Example.draw())
        wrong = attrs.evolve(true, fitted=true.fitted / 2, fitted_shifted=true.fitted_shifted / 2)
        targeted = rule.target(wrong)
        influence = wrong.influence(targeted.fitted, targeted.fitted_shifted)
        words = "The estimate must be the mean of φ; or else set has_interval = False."
        require_close(targeted.estimate, influence.mean(), words, 0.02)


def ignores_missing_outcomes(rule: Targeting) -> None:
    """What stands in for a missing outcome does not matter."""
    example = Example.draw()
    true, known = _true_nuisances(example), example.data["flag"].to_numpy() == 1
    estimates = [
        rule.target(attrs.evolve(true, known=known, outcome=np.where(known, true.outcome, filler)))
        for filler in (0.0, 5.0)
    ]
    words = "Outcomes that are not `known` are placeholders: weigh residuals by `weight`."
    require_close(estimates[0].estimate, estimates[1].estimate, words, 1e-3)


def respects_importance(rule: Targeting) -> None:
    """A subgroup's estimate is near that subgroup's mean."""
    example = Example.draw(_UNITS)
    member = example.data["L2"].to_numpy() > 0
    true = attrs.evolve(_true_nuisances(example), importance=member / member.mean())
    words = "Units count by their `importance`: take means with `nuisances.average`."
    require_close(rule.target(true).estimate, true.fitted_shifted[member].mean(), words, 0.4)


_COMMON = Common(_use)
CHECKS = [
    _COMMON.gives_finite_numbers,
    _COMMON.is_repeatable,
    _COMMON.ignores_row_order,
    _COMMON.survives_pickling,
    leaves_inputs_alone,
    recovers_the_mean,
    solves_its_equation,
    ignores_missing_outcomes,
    respects_importance,
]
