"""What the stages ask of a kind of exposure."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Protocol, TypeAlias, TypeVar, cast

import attrs
import numpy as np
import pandas as pd

from netmtp.core import (
    Check,
    Estimates,
    ExposureModel,
    Features,
    Finding,
    InducedPolicy,
    Scenarios,
    Setting,
    Split,
)
from netmtp.core.features import Channel
from netmtp.core.policy import Through
from netmtp.data import Array, Study
from netmtp.numerics.penalised import Prior
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import caution
from netmtp.shifts.base import Shift
from netmtp.summaries.base import Summary

P = TypeVar("P", bound=InducedPolicy)
Both: TypeAlias = tuple[Scenarios, Scenarios]
"""The exposure columns as observed, and under a policy."""
TermPair: TypeAlias = tuple[list[Array], Prior]
"""Some terms of the balancing regression at `Both`, and their prior."""

_KNOTS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
"""Quantiles. Bends at the two ends are lines in the data, and add only doubt beyond them."""

NOTHING_CHANGES = caution(
    "Nothing changes",
    "The policy changes no exposure, so the effect is exactly 0. Check its settings.",
)


class SenderValues(NamedTuple):
    """Influence values with a row for each of some features', and groups that may go together."""

    influence: Array
    features: Features
    groups: Array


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

    weighed_by: ClassVar[Literal["residuals", "chances", "columns"]] = "residuals"
    """What its density ratio can be learned from: any but the first needs `takes_levels`."""

    study: Study

    @property
    def randomised(self) -> bool:
        """Whether its chances are known by design, so that nothing can confound it."""
        return False

    # Its columns.

    @property
    def names(self) -> list[str]:
        """Those of a unit's own columns."""
        return [str(self.study.exposure)]

    @property
    def indicators(self) -> list[int]:
        """The positions of those that stand for a level, and hold only 0s and 1s."""
        return []

    @property
    def parts(self) -> "Sequence[Exposure[Any]]":
        """Each of the table's exposures, if it were the only one."""
        return [self]

    def features(
        self, owners: Array, carriers: Sequence[Sequence[Channel]], **fields: Any
    ) -> Features:
        """The study's, given each exposure column's part, and each part's channels."""
        return Features(channels=tuple(carriers[0]), **fields)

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

    def modelled(self, features: Features, split: Split) -> list[tuple[Features, Split]]:
        """The features of each single exposure that needs a model, and the folds of their rows."""
        return [(features, split)]

    def whole_model(
        self, features: Features, models: Sequence[ExposureModel | None]
    ) -> ExposureModel | None:
        """The model, from one for each of those."""
        return models[0]

    def fold_groups(self, features: Features) -> Array | None:
        """For each unit, a group that should not be parted by the folds."""
        return None

    def targets(self) -> dict[str, Array]:
        """What its learners are to predict, by the models' names."""
        return {"exposure": self.study.exposure_values}

    @abstractmethod
    def quick_model(self, features: Features) -> ExposureModel:
        """A model that needs no learner."""

    def fitted_model(
        self, features: Features, predicted: list[Array], scale: Callable[[], Array], order: Array
    ) -> ExposureModel | None:
        """The model from the `targets`' predictions, if any. `scale` fits the first's spread."""
        return None

    # Its policies.

    @abstractmethod
    def policy(self, features: Features, shift: Shift, through: Through = "both") -> P:
        """A shift carried through the summaries, if it suits this exposure."""

    def induced(self, features: Features, shift: Shift, through: Through = "both") -> P:
        """`policy`, for a shift that may name its exposure, or say whose exposure it changes."""
        if shift.is_split and through != "both":
            raise InputError(
                "This policy already says whose exposure it changes. Give a plain one."
            )
        own, others = (shift := self.own_shift(shift)).sides
        if own is None or others is None:
            return self.induced(features, own or others or shift, "own" if own else "neighbours")
        return self.policy(features, shift, self._through(features, shift, through))

    def own_shift(self, shift: Shift) -> Shift:
        """A shift in the form that suits the number of exposures."""
        return shift.for_each(self.study.exposure_names)[0]

    def _through(self, features: Features, shift: Shift, through: Through) -> Through:
        """In a study population with one exposure, only the neighbours' can change."""
        study = self.study
        if features.layout or np.ptp(study.exposure_values[study.members]):
            return through
        if through == "own" or shift.is_split or not features.channels:
            raise InputError(
                f"Every unit of the study population has the same {study.exposure!r}, so the "
                "effect of a unit's own cannot be estimated. Widen among=."
            )
        return "neighbours"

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
        if setting.policy is not None:
            yield from self.own_terms(cast(P, setting.policy), both, setting.baseline.known)

    def own_terms(self, policy: P, both: Both, known: Array) -> Iterator[TermPair]:
        """The part of those that a unit's own exposure decides, given whose outcome is `known`."""
        yield from ()

    def knots(self, features: Features) -> dict[int, Sequence[float]]:
        """For each column that may bend, the quantiles at which it may. An indicator cannot."""
        curved = np.delete(np.arange(len(features.exposure_names)), self.indicators)
        return dict.fromkeys(curved.tolist(), _KNOTS)

    def product_terms(self, features: Features, columns: Array) -> Iterator[tuple[Array, Prior]]:
        """The products of its standardised `columns` that are likely to matter."""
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

    def feeling(self, features: Features) -> str:
        """Which exposures each unit feels, in a sentence."""
        if features.learns_reach:
            return "Each unit feels its own exposure, and others' as far as the data show."
        if not features.channels:
            return "Each unit feels its own exposure only."
        through = few(features.exposure_names[features.n_own :])
        if self.study.labels.names.keys() & self.study.exposure_names:
            kinds = dict.fromkeys(c.summary.name.replace("_", " ") for c in features.channels)
            through = f"their {' and '.join(kinds)}"
        return f"Each unit feels its own exposure, and its neighbours' through {through}."

    def interference(self, features: Features) -> dict[str, str]:
        """What is assumed about whose exposures reach a unit."""
        if features.learns_reach:
            return {
                "A reach that the kernels hold": (
                    "Other units' exposures act only through the near summaries and, linearly, "
                    "through some mixture of the kernels. An effect that is spread more widely "
                    "cannot be seen."
                )
            }
        if not features.networks:
            return {"No interference": "No unit's exposure affects another unit's outcome."}
        detail = (
            "Other units' exposures act only through this network, and through these summaries."
        )
        return {"A correct network": detail}

    def facts(self, features: Features) -> dict[str, Any]:
        """What a methods paragraph needs besides."""
        return {}

    def shown(self, policy: P) -> dict[str, Array]:
        """Each row's exposure, as observed and under the policy, for a result's `units`."""
        return {"exposure": self.study.exposure_values, "exposure_shifted": policy.own_exposure}

    def finding(self, estimates: Estimates) -> Finding:
        """What a result says about where its information comes from."""
        return Finding()

    def reattributed(self, estimates: Estimates) -> Array | float:
        """As in `Estimates`."""
        return 0.0

    def senders_influence(
        self, features: Features, influence: Array, reattributed: Array | float
    ) -> Iterator[SenderValues]:
        """Columns of influence values for the rows that have the exposures, if those are others."""
        yield from ()

    def questions(self, policy: P) -> set[str]:
        """Which of "curve" and "interference" can be asked about a policy."""
        return {"curve"} if policy.shift.scaled(0.5) is not None else set()

    def tables(self, policy: P, importance: Array, weight: Array) -> dict[str, pd.DataFrame]:
        """What a result shows of it, given each unit's weight in the average and the estimate."""
        return {}
