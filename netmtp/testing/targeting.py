"""Checks of targeting rules."""

from typing import Any

import attrs
import numpy as np

from netmtp.core import Nuisances, Setting
from netmtp.data import Array
from netmtp.targeting.base import Targeting
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require_close

_UNITS = 4000


def _true_nuisances(example: Example, add: float = 0.25) -> Nuisances:
    estimand, ones = example.analysis.identify(add), np.ones(len(example.data))
    features, fitted = estimand.features, example.true_mean(estimand.observed).copy()
    outcome = example.data["Y"].to_numpy(copy=True)
    baseline = Nuisances(outcome, ones > 0, fitted, fitted, ones, ones, ones, binary=False)
    centre = features.summarise(1 + example.data["L1"].to_numpy() / 2)
    return attrs.evolve(
        baseline,
        fitted_shifted=example.true_mean(estimand.shifted).copy(),
        weight_natural=example.true_ratio(estimand.observed, add),
        weight_shifted=example.true_ratio(estimand.shifted, add),
        setting=Setting(
            features, estimand.policy.shifted, centre, baseline, np.stack([ones, ones])
        ),
    )


def _changed(nuisances: Nuisances, **changes: Array) -> Nuisances:
    """The nuisances with the same changes under the policy and in their baseline."""
    assert nuisances.setting is not None
    shared: dict[str, Any] = changes | {"fitted_shifted": changes.get("fitted", nuisances.fitted)}
    baseline = attrs.evolve(nuisances.setting.baseline, **shared)
    own: dict[str, Any] = changes | {"setting": attrs.evolve(nuisances.setting, baseline=baseline)}
    return attrs.evolve(nuisances, **own)


def _use(rule: Targeting, example: Example) -> Array:
    targeted = rule.target(_true_nuisances(example))
    estimate = np.full(len(example.data), targeted.estimate)
    return np.column_stack([estimate, targeted.fitted, targeted.fitted_shifted])


def leaves_inputs_alone(rule: Targeting) -> None:
    """The nuisances are as they were."""
    given, kept = (_true_nuisances(Example.draw()) for _ in range(2))
    rule.target(given)
    for name in [
        name
        for name in attrs.fields_dict(Nuisances)
        if np.ndim(getattr(kept, name)) or name == "binary"
    ]:
        words = f"`{name}` is shared: change only a copy."
        require_close(getattr(given, name), getattr(kept, name), words)


def recovers_the_mean(rule: Targeting) -> None:
    """Given the true nuisances, the estimate is near the true mean under the policy."""
    true = _true_nuisances(Example.draw(_UNITS))
    words = "With the true nuisances, the estimate must be near the mean under the policy."
    require_close(rule.target(true).estimate, true.fitted_shifted.mean(), words, 0.3)


def solves_its_equation(rule: Targeting) -> None:
    """If it gives an interval, the estimate is the mean of φ, even under a wrong outcome model."""
    if rule.has_interval:
        true = _true_nuisances(Example.draw())
        wrong = _changed(true, fitted=true.fitted / 2, fitted_shifted=true.fitted_shifted / 2)
        targeted = rule.target(wrong)
        influence = wrong.influence(targeted.fitted, targeted.fitted_shifted)
        if targeted.correction is not None:
            residuals = wrong.outcome - targeted.fitted
            influence = targeted.correction.weight * residuals + targeted.fitted_shifted
        words = (
            "The estimate must be the mean of the influence function; or set has_interval = False."
        )
        require_close(targeted.estimate, influence.mean(), words, 0.02)


def ignores_missing_outcomes(rule: Targeting) -> None:
    """What stands in for a missing outcome does not matter."""
    example = Example.draw()
    true, known = _true_nuisances(example), example.data["flag"].to_numpy() == 1
    estimates = [
        rule.target(_changed(true, known=known, outcome=np.where(known, true.outcome, filler)))
        for filler in (0.0, 5.0)
    ]
    words = "Outcomes that are not `known` are placeholders: weigh residuals by `weight`."
    require_close(estimates[0].estimate, estimates[1].estimate, words, 1e-3)


def respects_importance(rule: Targeting) -> None:
    """A subgroup's estimate is near that subgroup's mean."""
    example = Example.draw(_UNITS)
    member = example.data["L2"].to_numpy() > 0
    true = _changed(_true_nuisances(example), importance=member / member.mean())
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
