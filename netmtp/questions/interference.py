"""The direct, indirect, total and overall effects of Halloran and Struchiner."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netmtp.core import Estimand, Quantity
from netmtp.questions.averages import unit_weights
from netmtp.questions.tables import as_ratios, estimate_policies, inferred, joint_figures, pooled
from netmtp.results import Effects
from netmtp.runtime import InputError, require_choice
from netmtp.shifts import Separate, Set
from netmtp.workflow import Analysis

_SIDES = ("policy", "reference")
_EFFECTS = {
    "direct": (("exposed", "policy"), ("unexposed", "policy")),
    "direct, under the reference": (("exposed", "reference"), ("unexposed", "reference")),
    "indirect": (("unexposed", "policy"), ("unexposed", "reference")),
    "indirect, if exposed": (("exposed", "policy"), ("exposed", "reference")),
    "total": (("exposed", "policy"), ("unexposed", "reference")),
    "overall": (("any", "policy"), ("any", "reference")),
}
"""Each effect compares two means, and each mean is for an own exposure and a policy."""


def interference(
    analysis: Analysis,
    shift: Any,
    reference: Any = 0,
    *,
    scale: str = "difference",
    weights: Any = None,
    exposed: Any = None,
    unexposed: Any = None,
) -> Effects:
    """The direct, indirect, total and overall effects of one policy against another.

    With μ(a, policy) the mean outcome of a unit that has exposure a while its neighbours follow a
    policy, direct is μ(1, policy) − μ(0, policy), indirect is μ(0, policy) − μ(0, reference), and
    total is their sum. Overall lets the unit follow the policy too.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`, with a network and a discrete exposure.
    shift, reference
        The two policies. By default the reference leaves every exposure as it is.
    scale
        "difference", or "ratio".
    weights
        Each unit's weight in the means, as in `weighted`.
    exposed, unexposed
        The two levels to compare, unless the exposure is yes or no.

    Returns
    -------
    Effects
        The rows ``"direct"``, ``"indirect"``, ``"total"`` and ``"overall"``; and
        ``"direct, under the reference"`` and ``"indirect, if exposed"``.
    """
    require_choice("scale", scale, ("difference", "ratio"))
    analysis = analysis.suited_to(Set(0))
    study = analysis.study
    estimands = _estimands(analysis, (shift, reference), exposed, unexposed)
    found = estimate_policies(analysis, list(estimands.values()))
    if weights is not None:
        found = [analysis.reweight_rows(each, unit_weights(analysis, weights)[1]) for each in found]
    estimates, results = dict(zip(estimands, found, strict=True)), inferred(analysis, found)
    means = {key: each.quantity("mean") for key, each in estimates.items()}
    positive = np.nanmin(study.outcome_values) >= 0 and all(m.estimate > 0 for m in means.values())
    if scale == "ratio" and not positive:
        raise InputError(f"A ratio needs {study.outcome!r}, and each mean of it, to be positive.")
    compare = Quantity.__truediv__ if scale == "ratio" else Quantity.__sub__
    quantities = {name: compare(means[a], means[b]) for name, (a, b) in _EFFECTS.items()}
    figures = joint_figures(analysis, quantities, results, scale)
    as_ratios(figures, list(quantities) if scale == "ratio" else [])
    warnings = {
        f"{name} units under the {side}".removeprefix("any units under "): results[each].warnings
        for (name, side), each in estimates.items()
        if not each.estimand.changes_nothing
    }
    policy, other = estimands["any", "policy"].leading.policy, estimands["any", "reference"]
    instead = (
        f"leave {study.exposure_label} as it is"
        if other.changes_nothing
        else other.leading.policy.describe()
    )
    return Effects(
        title="Direct, indirect, total and overall effects",
        question=(
            f"If we were to {policy.describe()} (the policy), rather than {instead} (the "
            f"reference), what would a unit's own exposure and its neighbours' each do to the "
            f"{'mean' if weights is None else 'weighted mean'} of {study.outcome_label} in "
            f"{analysis.whom}?"
        ),
        warnings=pooled(warnings),
        legend=(
            "Direct: exposed against unexposed, while the neighbours follow the policy. Indirect: "
            "an unexposed unit under the policy against one under the reference. Total: exposed "
            "under the policy against unexposed under the reference. Overall: everyone under the "
            "policy against everyone under the reference.",
        ),
        result=results[found[0]],
        **figures,
    )


def _estimands(
    analysis: Analysis, shifts: Sequence[Any], exposed: Any, unexposed: Any
) -> dict[tuple[str, str], Estimand]:
    """Those of the six means, by a unit's own exposure and by the policy."""
    levels, policies = analysis.study.levels, [analysis.workflow.create("shift", s) for s in shifts]
    if not (levels and analysis.features.channels):
        raise InputError(
            "These effects need one discrete exposure of a unit's own, and a network "
            "with a summary of it. For a "
            "measured exposure use `decompose`, and without a network `contrast`."
        )
    if any(policy.is_split for policy in policies):
        raise InputError("These effects set each unit's own exposure. Give plain policies.")
    if not levels.yes_no and (exposed is None or unexposed is None):
        raise InputError(f"Name two of the levels {levels}, as exposed= and unexposed=.")
    own = {
        "exposed": Set(levels.labels[1] if exposed is None else exposed),
        "unexposed": Set(levels.labels[0] if unexposed is None else unexposed),
    }
    estimands = {}
    for side, policy in zip(_SIDES, policies, strict=True):
        for name, level in own.items():
            estimands[name, side] = analysis.identify(Separate(own=level, neighbours=policy))
        estimands["any", side] = analysis.identify(policy)
    return estimands
