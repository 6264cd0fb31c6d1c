"""What the stages ask of a kind of exposure."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Generic, Protocol, TypeAlias, TypeVar

import attrs
import pandas as pd

from netmtp.core import Check, ExposureModel, Features, Finding, InducedPolicy, Scenarios, Setting
from netmtp.core.features import Channel
from netmtp.core.policy import Through
from netmtp.data import Array, Study
from netmtp.numerics.penalised import Prior
from netmtp.runtime.ranks import caution
from netmtp.shifts.base import Shift
from netmtp.summaries.base import Summary

P = TypeVar("P", bound=InducedPolicy)
Both: TypeAlias = tuple[Scenarios, Scenarios]
"""The exposure columns as observed, and under a policy."""
TermPair: TypeAlias = tuple[list[Array], Prior]
"""Some terms of the balancing regression at `Both`, and their prior."""

NOTHING_CHANGES = caution(
    "Nothing changes",
    "The policy changes no exposure, so the effect is exactly 0. Check its settings.",
)


class Support(Protocol):
    """How well the data support a policy: who is `outside` them, and the `overlap`."""

    @property
    def outside(self) -> Array: ...

    @property
    def overlap(self) -> float: ...

    @property
    def holds(self) -> bool: ...


@attrs.frozen(eq=False)
class Exposure(ABC, Generic[P]):
    """A study's exposure, whose policies are of the class `P`."""

    randomised: ClassVar[bool] = False
    """Whether its chances are known by design, so that nothing can confound it."""

    study: Study

    # Its columns.

    @property
    def names(self) -> list[str]:
        """Those of a unit's own columns."""
        return [str(self.study.exposure)]

    @property
    def n_indicators(self) -> int:
        """How many of those hold only 0s and 1s."""
        return 0

    def label(self, value: float) -> Any:
        """One of its values, as a policy would name it."""
        return value

    def as_column(self, values: Array) -> Any:
        """Some values of it, as its column in the table would hold them."""
        return values

    def summary(self, summary: Summary) -> Summary:
        """The form of a summary that suits its columns."""
        return summary

    def covariates(self, channels: Sequence[Channel]) -> Iterator[tuple[str, Array]]:
        """Further columns to adjust for, by name."""
        yield from ()

    # Its models.

    def targets(self) -> dict[str, Array]:
        """What its learners are to predict, by the models' names."""
        return {"exposure": self.study.exposure_values}

    @abstractmethod
    def quick_model(self, features: Features) -> ExposureModel:
        """A model that needs no learner."""

    @abstractmethod
    def fitted_model(
        self, features: Features, predicted: list[Array], scale: Callable[[], Array], order: Array
    ) -> ExposureModel | None:
        """The model from the `targets`' predictions, if any. `scale` fits the first's spread."""

    # Its policies.

    @abstractmethod
    def policy(self, features: Features, shift: Shift, through: Through = "both") -> P:
        """A shift carried through the summaries, if it suits this exposure."""

    def setting_all(self, features: Features, shift: Shift, value: float) -> InducedPolicy | None:
        """The policy, if it surely gives every unit one value. It need have no density."""
        policy = InducedPolicy(features, shift)
        return policy if (policy.exposure == value).all() else None

    def plain_policy(self, features: Features, spreads: float) -> Any:
        """A simple policy that raises it, if it can by so many standard deviations."""
        size = spreads * self.study.exposure_values.std()
        return max(round(size), 1) if features.counts else float(f"{size:.2g}")

    @abstractmethod
    def checks(self, policy: P) -> list[Check]:
        """What can be checked of a policy before anything is fitted. Some faults are refused."""

    def require_ratio(self, policy: P) -> None:
        """Refuse a policy that has no density ratio, for an estimator that needs one."""

    @abstractmethod
    def summary_check(self, features: Features) -> Check:
        """Whether the summaries respond to the exposure as they should."""

    @abstractmethod
    def support(self, policy: P, model: ExposureModel, counted: Array | None = None) -> Support:
        """A policy's support among some of the units; by default, in the study population."""

    @abstractmethod
    def positivity(self, policy: P, model: ExposureModel, doubted: bool) -> Finding:
        """The verdict on that support by a fitted model. The quick one may have `doubted` it."""

    @abstractmethod
    def largest_like(self, policy: P, model: ExposureModel | None) -> Shift | None:
        """The largest supported policy of the same kind and direction; None if it has no size."""

    @abstractmethod
    def selection(self, policy: P, model: ExposureModel) -> tuple[Array, Array]:
        """Columns for how differently the policy treats the units, and for their residuals.

        If the two are correlated, the policy chooses units by their exposure.
        """

    # Its terms in the balancing regression.

    def ratio_terms(self, setting: Setting, both: Both, ratios: list[Array]) -> Iterator[TermPair]:
        """Those that come from H, beside the bounded functions that every exposure has."""
        yield from ()

    def slope_terms(self, setting: Setting) -> Iterator[TermPair]:
        """Those that let its slope differ between units."""
        yield from ()

    # In a result.

    @property
    def assumptions(self) -> dict[str, str]:
        """What is assumed about how it came about."""
        return {
            "No unmeasured confounding": (
                "The covariates and their summaries hold every common cause of exposures and "
                "outcome."
            )
        }

    @property
    def settings(self) -> dict[str, Any]:
        """What a result records of it."""
        return {}

    def questions(self, policy: P) -> set[str]:
        """Which of "curve" and "interference" can be asked about a policy."""
        return {"curve"} if policy.shift.scaled(0.5) is not None else set()

    def tables(self, policy: P, importance: Array, weight: Array) -> dict[str, pd.DataFrame]:
        """What a result shows of it, given each unit's weight in the average and the estimate."""
        return {}
