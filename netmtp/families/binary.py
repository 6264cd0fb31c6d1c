"""Outcomes of 0 or 1: in any period, or from an event on."""

from collections.abc import Iterator
from typing import ClassVar

import attrs

from netmtp.data import Array, Study
from netmtp.data.study import derived
from netmtp.families.base import Family, Reported
from netmtp.numerics.quantity import Quantity
from netmtp.runtime import InputError


class Binary(Family):
    """An outcome of 0 or 1, whose mean is a chance."""

    bounds = (0.0, 1.0)
    whole_numbers: ClassVar[bool] = True
    classified: ClassVar[bool] = True

    def check(self, study: Study) -> None:
        if not study.binary:
            raise InputError(f"A binary outcome is 0 or 1, and no count. {study.outcome!r} is not.")

    def strata(self, study: Study) -> dict[str, Array]:
        return {f"units with {study.outcome} = {y}": study.outcome_values == y for y in (0, 1)}

    def events(self, outcomes: Array) -> float:
        return float(min(outcomes.sum(), len(outcomes) - outcomes.sum()))

    def contrasts(
        self, policy: Quantity, other: Quantity, at_risk: Quantity
    ) -> dict[str, Reported]:
        if not all(0 < each.estimate < 1 for each in (policy, other)):
            return {}
        return {"odds ratio": Reported(policy / (1 - policy) / (other / (1 - other)), "ratio")}


class Survival(Binary):
    """Whether a unit has had an event, which ends its follow-up."""

    def followed(self, study: Study) -> Study:
        assert study.panel is not None
        return derived(study, panel=attrs.evolve(study.panel, ended=study.panel.outcomes == 1))

    def notices(self, study: Study) -> Iterator[str]:
        yield (
            f"{study.outcome!r} was read as a survival outcome: once it is 1, it stays 1. Its mean "
            "is the share who have had the event by then. If events can recur, pass "
            "survival=False."
        )
