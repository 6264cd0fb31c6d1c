"""A follow-up question. Its fields are the options of ``netmtp returns``."""

from typing import Any

import attrs

import netmtp
from netmtp.questions import Answer, joint


@attrs.frozen
class Returns(netmtp.Question):
    """Compare the first part of a shift with the rest, to see whether its returns diminish."""

    share: float = attrs.field(
        default=0.5, validator=[attrs.validators.gt(0), attrs.validators.lt(1)]
    )

    def answer(self, analysis: netmtp.Analysis, shift: Any) -> Answer:
        whole = analysis.workflow.create("shift", shift)
        if (part := whole.scaled(self.share)) is None:
            raise netmtp.InputError("This shift has no size that could be divided.")
        estimates = analysis.estimate_all([analysis.identify(each) for each in (part, whole)])
        first, total = (each.quantity("effect") for each in estimates)
        early, late = first / self.share, (total - first) / (1 - self.share)
        return joint(
            analysis,
            {"first part": early, "the rest": late, "difference": late - early},
            title="Diminishing returns",
            question=f"The effect on {analysis.study.outcome} of the whole shift, at the rate of "
            f"its first {self.share:.0%} and at the rate of the rest.",
        )
