"""The split of a joint effect into each exposure's part, and their interaction."""

from typing import Any

from netmtp.questions.tables import estimate_policies, inferred, joint_figures, pooled
from netmtp.results import Effects
from netmtp.runtime import InputError
from netmtp.shifts import Joint
from netmtp.shifts.base import Unchanged
from netmtp.workflow import Analysis


def by_exposure(analysis: Analysis, shift: Any) -> Effects:
    """The effect of each exposure's policy alone, and what they add by acting together.

    A part changes one exposure and leaves the others as they were. If the exposures go together,
    it can leave the data although the whole does not, and its row then says so.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`, with several exposures.
    shift
        A policy for two or more of them.

    Returns
    -------
    Effects
        A row for each exposure that is changed, by its name; ``"interaction"``, which is the whole
        less those; and ``"together"``.
    """
    analysis, names = analysis.suited_to(shift), analysis.study.exposure_names
    each = zip(names, analysis.workflow.create("shift", shift).for_each(names), strict=True)
    alone = {name: Joint({name: own}) for name, own in each if not isinstance(own, Unchanged)}
    if len(alone) < 2:
        raise InputError(
            "This question needs a policy for two exposures or more, as in exposure=['A', 'B'] "
            "with shift={'A': -1, 'B': -1}."
        )
    found = estimate_policies(analysis, [*map(analysis.identify, (*alone.values(), shift))])
    results, (*parts, whole) = inferred(analysis, found), (e.quantity() for e in found)
    labels = [f"{name} alone" if name in ("interaction", "together") else name for name in alone]
    rows = dict(zip(labels, parts, strict=True))
    rows |= {"interaction": whole - sum(parts[1:], parts[0]), "together": whole}
    told = [*(f"{analysis.study.labels.name(name)} alone" for name in alone), "the whole"]
    return Effects(
        title="Each exposure's part",
        question=(
            f"If we were to {found[-1].policy.describe()}, how much of the change in the mean of "
            f"{analysis.study.outcome_label} in {analysis.whom} would come from each exposure?"
        ),
        warnings=pooled({n: results[e].warnings for n, e in zip(told, found, strict=True)}),
        legend=(
            "Each exposure's row is the effect of its own policy, with the others as they were. "
            "The interaction is what acting together adds to the sum of those.",
        ),
        result=results[found[-1]],
        **joint_figures(analysis, rows, results, "part"),
    )
