"""The effect with and without allowing for place."""

from typing import Any

import attrs

from netmtp.core.dependence.maps import maps
from netmtp.questions.tables import inferred, joint_figures, require_weights
from netmtp.results import Effects
from netmtp.runtime import InputError
from netmtp.targeting import Balanced
from netmtp.workflow import Analysis


def place(analysis: Analysis, shift: Any) -> Effects:
    """The effect when units are compared with their surroundings, and when with the whole map.

    A clear difference means that something smooth and unmeasured goes with the exposure, or that
    exposure reaches further than the summaries say.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`, with a network or coordinates. Whatever its targeting rule, both
        rows use the default one, on the same fitted models.
    shift
        As in `netmtp.estimate`.

    Returns
    -------
    Effects
        The rows ``"with place"``, ``"without place"`` and ``"difference"``.
    """
    require_weights(analysis, shift, "For trends that differ by place, use shocks=.")
    if not analysis.features.once(maps):
        raise InputError("Without a network or coordinates the units have no place. Give either.")
    local = analysis.suited_to(shift).using(targeting=Balanced())
    near = local.estimate(local.identify(shift))
    broad = local.using(targeting=Balanced(place=False))
    far = broad.reweight_rows(near, near.importance)
    results, one, other = inferred(local, [near, far]), near.quantity(), far.quantity()
    quantities = {"with place": one, "without place": other, "difference": one - other}
    answer = Effects(
        title="With and without place",
        question=(
            f"If we were to {near.policy.describe()}, how would the mean of "
            f"{analysis.study.outcome_label} in {analysis.whom} change, when each unit is compared "
            "with its surroundings, and when with the whole map?"
        ),
        warnings=results[near].warnings,
        **joint_figures(local, quantities, results, "row"),
    )
    verdict = "Nothing smooth was found in the outcome's errors, so the two are the same."
    if any(correction.fields for correction in near.corrections):
        verdict = "The two agree within their errors."
    if answer["difference"].p_value < 1 - answer.level:
        verdict = (
            "The two differ by more than chance. Either an unmeasured smooth cause biases the "
            "estimate without place, or exposure reaches further than the summaries say."
        )
    return attrs.evolve(answer, notices=(verdict,), result=results[near])
