"""Estimators with a closed form: plug-in, inverse weighting and one-step."""

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Nuisances, Targeted
from netmtp.runtime.accounts import Account
from netmtp.runtime.ranks import caution, serious
from netmtp.runtime.references import POLICIES
from netmtp.targeting.base import Form, Targeting


@attrs.frozen
class Plugin(Targeting):
    """The observed mean plus the outcome model's mean change, m^d − m. It has no interval.

    A linear probability model's change is taken whole, so that it gives the model's slope.
    """

    account: ClassVar[Account] = Account(
        "plug-in", "the outcome model alone (a plug-in estimate)", ratio_use=""
    )
    has_interval: ClassVar[bool] = False
    needs_weights: ClassVar[bool] = False
    caveat: ClassVar[str | None] = serious(
        "No valid interval",
        "A plug-in estimate has no valid interval, because it ignores the outcome model's error. "
        "Use the default targeting for one.",
    )

    def target(self, nuisances: Nuisances) -> Targeted:
        n = nuisances
        estimate = n.average(n.fitted_shifted + n.cut) + n.average(n.known * (n.outcome - n.fitted))
        return Targeted(estimate, n.fitted, n.fitted_shifted)


@attrs.frozen
class IPW(Targeting):
    """Inverse probability weighting: mean(HY), divided by mean(H) if `stabilised`."""

    account: ClassVar[Account] = Account(
        "weighting",
        "inverse probability weighting",
        wording={"stabilised=False": "not stabilised"},
        ratio_use="served as the weights",
    )
    uses_outcome_model: ClassVar[bool] = False
    caveat: ClassVar[str | None] = caution(
        "Weights taken as known",
        "An inverse-weighted interval treats the weights as known, and can be wrong when they are "
        "estimated. Unless the ratio is known, use the default targeting.",
    )

    stabilised: bool = attrs.field(default=True, converter=attrs.converters.to_bool)

    def target(self, nuisances: Nuisances) -> Targeted:
        n = nuisances
        estimate = n.average(n.weight * n.outcome) / (n.average(n.weight) if self.stabilised else 1)
        # With these constants for m, φ is each estimator's own influence function.
        constant = np.full(len(n.outcome), estimate if self.stabilised else 0.0)
        return Targeted(estimate, constant, constant)


@attrs.frozen
class OneStep(Targeting):
    """The one-step estimator: the mean of φ = H(Y − m) + m^d."""

    account: ClassVar[Account] = Account(
        "one-step", "the one-step estimator", ratio_use="served as the weights"
    )
    serves_periods: ClassVar[bool] = True

    def target(self, nuisances: Nuisances) -> Targeted:
        n = nuisances
        estimate = n.average(n.influence(n.fitted, n.fitted_shifted))
        return Targeted(estimate, n.fitted, n.fitted_shifted)


@attrs.frozen
class SDR(OneStep):
    """The sequentially doubly robust estimator: each step of a panel regresses the next one's φ.

    With one step it is the one-step estimator.
    """

    account: ClassVar[Account] = Account(
        "SDR",
        "the sequentially doubly robust estimator",
        [POLICIES],
        ratio_use="served as the weights",
    )
    hands_back: ClassVar[Form] = "score"
    serves_periods: ClassVar[bool] = True
