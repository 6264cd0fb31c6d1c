"""The estimate with a learned reach, beside one whose summaries are fixed."""

from collections.abc import Iterator

from netmtp.core import Estimates, Features
from netmtp.core.far import Candidates
from netmtp.core.features import Channel
from netmtp.stages.far_part import fitted_once, imbalance_in
from netmtp.stages.robustness.rival import Rival
from netmtp.summaries.decay.links import LinkKernels
from netmtp.targeting.far.fitting import quick_far_part


def reach_rivals(estimates: Estimates) -> Iterator[Rival]:
    """A far part is added to the first split's model; in a panel, to that of the last step."""
    estimand, found = estimates.estimand, estimates.predictions[0]
    features, policy = estimand.features, estimand.policy
    if found.far or policy.through == "own" or policy.changes_nothing:
        return
    if (candidates := features.once(_short_walks)) is None:
        return
    part = fitted_once(quick_far_part, found.setting(estimand), candidates)
    wanted = imbalance_in(estimates, 0, part)
    yield Rival(
        name="a learned reach",
        argument="summary='decay'",
        change=float(wanted @ part.slopes / len(part.terms)),
        influence=features.by_unit(part.scores(wanted)),
        meaning=f"{features.study.exposure_label} seems to reach further than the summaries say, "
        "or in another shape, unless an unmeasured cause is behind that.",
        p_value=part.least_p_value,
    )


def _short_walks(features: Features) -> Candidates | None:
    """Those over the links that each network's first summary uses."""
    first: dict[object, Channel] = {}
    for channel in features.channels:
        first.setdefault(channel.network, channel)
    sources = {each: LinkKernels.quick(each.neighbour_weights()) for each in first.values()}
    return Candidates.of(features, sources) if sources else None
