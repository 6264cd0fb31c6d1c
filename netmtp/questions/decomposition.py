"""The split of an effect into what a unit's own exposure does, and what its neighbours' do."""

from typing import Any

from netmtp.questions.tables import estimate_policies, inferred, joint_figures, pooled
from netmtp.results import Effects
from netmtp.runtime import InputError
from netmtp.workflow import Analysis


def decompose(analysis: Analysis, shift: Any) -> Effects:
    """The direct and spillover parts of a shift's effect, which add up to the total.

    The direct part shifts each unit's own exposure and holds its neighbours' as they were. The
    spillover is what shifting the neighbours' then adds, so it needs support for both steps.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`, with a network.
    shift
        As in `netmtp.estimate`.

    Returns
    -------
    Effects
        The rows ``"direct"``, ``"spillover"`` and ``"total"``.
    """
    analysis = analysis.suited_to(shift)
    analysis.features.require_own_exposure(
        "The exposure is the sources', so a unit has none of its own: the effect is all spillover."
    )
    if not analysis.features.channels:
        raise InputError(
            "Without a network and a summary of the neighbours' exposures there is no spillover: "
            "the whole effect is direct. Give both."
        )
    estimands = [analysis.identify(shift, through="own"), analysis.identify(shift)]
    own, both = estimate_policies(analysis, estimands)
    results, part, whole = inferred(analysis, [own, both]), own.quantity(), both.quantity()
    direct, total = results.values()
    quantities = {"direct": part, "spillover": whole - part, "total": whole}
    return Effects(
        title="Direct and spillover effects",
        question=(
            f"If we were to {both.policy.describe()}, how much of the change in the mean "
            f"of {analysis.study.outcome_label} in {analysis.whom} would come from each unit's own "
            "exposure, and how much from its neighbours'?"
        ),
        warnings=pooled({"the direct part": direct.warnings, "the total": total.warnings}),
        legend=(
            "The direct part holds the neighbours' exposures as they were. The spillover is what "
            "shifting theirs then adds: the total less the direct part. A warning about "
            "either of those applies to it too."
            + " Over a window, all that passes through another unit is spillover."
            * bool(analysis.features.earlier),
        ),
        result=total,
        **joint_figures(analysis, quantities, results, "part"),
    )
