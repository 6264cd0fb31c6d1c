"""The base class of targeting rules."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, Literal, TypeAlias

from netmtp.core import Nuisances, Setting, Targeted

Form: TypeAlias = Literal["prediction", "score", "change"]


class Targeting(ABC):
    """Turns nuisances into an estimate of the mean under the policy.

    The effect is the difference between two calls: for the policy, and for leaving things alone.
    """

    has_interval: ClassVar[bool] = True
    """False if φ does not describe the estimator's error, so that no interval is given."""
    needs_weights: ClassVar[bool] = True
    """False if it can give an estimate when every unit's H is 0."""
    uses_outcome_model: ClassVar[bool] = True
    """False if it rests on the weights alone. It then cannot serve a learned reach."""
    caveat: ClassVar[str | None] = None
    """A warning for every result that uses this rule."""
    method_name: ClassVar[str | None] = None
    """What a comparison of methods calls it; by default the class's name."""
    former_names: ClassVar[tuple[str, ...]] = ()
    """Other names by which a program may still ask for its rows of a comparison."""
    hands_back: ClassVar[Form] = "prediction"
    """In a panel, what the step before takes as its outcome: the targeted m^d; or φ; or this step's
    outcome plus its `Correction.change`."""
    serves_periods: ClassVar[bool] = False
    """True if, given `Nuisances.by_period`, a period's mean influence value is how far its own
    estimate lies from the overall one. A long panel then needs no call for each period."""
    instruments_outcomes: ClassVar[bool] = False
    """True if it can allow for earlier outcomes and unit effects together."""
    imputes: ClassVar[bool] = False
    """True if the undoing of an exposure that stays once it starts is to be left to imputation."""
    fills_islands: ClassVar[bool] = False
    """True if it scales or shrinks the summaries. An island's mean is then not 0 but the other
    units' mean, so that the answer does not depend on where a measurement's zero lies."""

    @property
    def allows_for_place(self) -> bool:
        """Whether it allows for unmeasured causes that are smooth over the map."""
        return False

    def without_place(self) -> Targeting | None:
        """The same rule with no allowance for place, for the check of robustness; if it has one."""
        return None

    def splits_wanted(self, setting: Setting) -> int:
        """How many splits to average if the user does not say, judging by the first split."""
        return 1

    def outcome_weight(self, setting: Setting) -> float:
        """How much the first split's outcome model counts. Near 0, it is not fitted again."""
        return 1.0

    @abstractmethod
    def target(self, nuisances: Nuisances) -> Targeted:
        """Estimate the mean."""
