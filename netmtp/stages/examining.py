"""Running the diagnostics: on the whole estimate, or on each of its steps."""

from collections.abc import Sequence

import attrs

from netmtp.core import Estimates, Features, Finding
from netmtp.diagnostics.base import Diagnostic
from netmtp.runtime.ranks import ranked
from netmtp.stages.estimation import target
from netmtp.stages.steps import dated, merged

_WORST = {"supported": min, "overlap": min, "share_outside_support": max}
_WORST |= {"least_chance_observed": min, "largest_imbalance": max}


def examine(
    diagnostics: Sequence[Diagnostic], estimates: Estimates, reach: int | None
) -> list[Finding]:
    """The diagnostics' findings. Those for `each_period` see each step as a study of its own."""
    count = len(estimates.predictions[0].steps)
    steps = [_alone(estimates, k) for k in range(count) if count > 1]
    return [
        _together([(step.estimand.features, each.examine(step, reach)) for step in steps])
        if steps and each.each_period
        else each.examine(estimates, reach)
        for each in diagnostics
    ]


def _alone(estimates: Estimates, k: int) -> Estimates:
    """The estimates of one of several steps, among those who take part in it."""
    found = [split.steps[k] for split in estimates.predictions]
    step = attrs.evolve(estimates.estimand.steps[found[0].step], earlier=())
    found = [attrs.evolve(each, step=0, earlier=(), unmoved=()) for each in found]
    members = step.features.study.members
    rule, counted = estimates.targeting, members / members.mean()
    return target(step, found, rule, exposure_model=found[0].model, importance=counted)


def _together(findings: list[tuple[Features, Finding]]) -> Finding:
    """The leading step's figures, or the worst step's; and every step's doubts."""
    leading = findings[-1 if findings[0][0].timeline.acts_once else 0][1]
    values = dict(leading.values)
    for name, worst in _WORST.items():
        if each := [finding.values[name] for _, finding in findings if name in finding.values]:
            values[name] = worst(each)
    warnings: dict[tuple[str, str], str] = {}
    for features, finding in findings:
        for text in finding.warnings:
            kind = ranked(text).rank, "".join(filter(str.isalpha, text))
            warnings.setdefault(kind, dated(features, text))
    checks = tuple(merged([(features, finding.checks) for features, finding in findings]))
    return attrs.evolve(leading, values=values, warnings=tuple(warnings.values()), checks=checks)
