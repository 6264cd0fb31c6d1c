"""The estimate with no allowance for place."""

from collections.abc import Iterator

from netmtp.core import Estimates
from netmtp.core.dependence.maps import SHARED_SOURCES
from netmtp.stages.estimation import target
from netmtp.stages.robustness.rival import Rival


def place_rivals(estimates: Estimates) -> Iterator[Rival]:
    """If a field was taken out, the first split's models are targeted again without it."""
    rule = estimates.targeting.without_place()
    fields = {field.map.source for each in estimates.corrections for field in each.fields}
    if rule is None or not fields - {SHARED_SOURCES}:
        return
    other = target(
        estimates.estimand,
        estimates.predictions[:1],
        rule,
        exposure_model=estimates.exposure_model,
        importance=estimates.importance,
        conditional=estimates.conditional,
    )
    yield Rival(
        name="no allowance for place",
        argument="targeting='balanced:place=false'",
        change=other.effect - estimates.effect,
        influence=estimates.estimand.features.by_unit(other.influence - estimates.influence),
        meaning="Either an unmeasured smooth cause goes with the exposure, and some of its bias "
        "may be left; or the exposure reaches further than the summaries say.",
        rank="caution",
    )
