"""An exposure that is yes or no, or one of a few levels: as observed, or in an experiment."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Literal, cast

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Check, ExposureModel, Features, Finding, Setting
from netmtp.core.features import Channel
from netmtp.core.policy import Through
from netmtp.data import Array, Levels
from netmtp.exposures.base import Both, Exposure, Support, TermPair
from netmtp.exposures.discrete.balancing import own_terms, ratio_terms
from netmtp.exposures.discrete.checks import chances_check, policy_checks, spillover_check
from netmtp.exposures.discrete.model import LevelModel, quick_level_model
from netmtp.exposures.discrete.policy import LevelPolicy
from netmtp.exposures.discrete.support import (
    chances_by_group,
    largest_supported,
    level_check,
    level_support,
)
from netmtp.numerics.penalised import LARGE, Prior
from netmtp.runtime import InputError
from netmtp.shifts import Odds
from netmtp.shifts.base import Shift
from netmtp.summaries.base import Summary


@attrs.frozen(eq=False)
class Discrete(Exposure[LevelPolicy]):
    """It is a column of 0s and 1s for each level but the first, and its model is their chances."""

    if_correlated: ClassVar[str] = (
        "the covariates, as in a cluster or blocked trial. The weights allow for that."
    )
    """The end of the notice that neighbours' exposures are not independent."""

    weighed_by: ClassVar[Literal["residuals", "chances", "columns"]] = "chances"

    levels: Levels

    @property
    def names(self) -> list[str]:
        each = [f"{self.study.exposure}_{word}" for word in self.levels.words[1:]]
        return each if len(each) > 1 else [str(self.study.exposure)]

    @property
    def indicators(self) -> list[int]:
        return list(range(len(self.levels) - 1))

    def label(self, value: float) -> Any:
        return self.levels.labels[int(value)]

    def as_column(self, values: Array) -> Any:
        """Each level is written as some unit has it."""
        has = np.unique(self.study.exposure_values, return_index=True)[1]
        return self.study.data[self.study.exposure].array[has[values.astype(int)]]

    def summary(self, summary: Summary) -> Summary:
        return summary.for_indicators()

    def targets(self) -> dict[str, Array]:
        if len(self.levels) == 2:
            return {"exposure": self.study.exposure_values}
        has = self.levels.indicators(self.study.exposure_values).T
        return {f"exposure: {word}": y for word, y in zip(self.levels.words, has, strict=True)}

    def questions(self, policy: LevelPolicy) -> set[str]:
        return {"curve", "interference"} if self.levels.yes_no else {"curve"}

    def quick_model(self, features: Features) -> ExposureModel:
        return features.once(quick_level_model)

    def fitted_model(
        self, features: Features, predicted: list[Array], scale: Callable[[], Array], order: Array
    ) -> ExposureModel | None:
        chances = [1 - predicted[0], *predicted] if len(predicted) == 1 else predicted
        return LevelModel.fitted(features, np.column_stack(chances), order) if chances else None

    def policy(self, features: Features, shift: Shift, through: Through = "both") -> LevelPolicy:
        return LevelPolicy(features, shift, through)

    def checks(self, policy: LevelPolicy) -> list[Check]:
        return policy_checks(policy)

    def summary_check(self, features: Features) -> Check:
        return spillover_check(features)

    def support(
        self, policy: LevelPolicy, model: ExposureModel, counted: Array | None = None
    ) -> Support:
        counted = self.study.members if counted is None else counted
        return level_support(policy.given(model), counted)

    def positivity(self, policy: LevelPolicy, model: ExposureModel, doubted: bool) -> Finding:
        policy, notices = policy.given(model), []
        support = level_support(policy, self.study.members)
        values = {
            "share_outside_support": float(support.outside.mean()),
            "overlap": support.overlap,
            "supported": float(support.holds),
            "exposures_correlated": float(policy.model.correlated),
        }
        if policy.model.correlated:
            odds = " The odds that are multiplied are those given the covariates alone."
            notices.append(
                f"Neighbours' values of {self.study.exposure_label} are not independent, given "
                f"{self.if_correlated}{odds * policy.tilts}"
            )
        if policy.features.once(chances_by_group):
            notices.append(
                "Neighbours share their propensity, and it is adjusted for. If each group's was "
                "itself drawn at random, give the overall chance as a number instead, for a "
                "narrower interval."
            )
        checks = () if policy.changes_nothing else (level_check(policy, support),)
        return Finding(values, checks=checks, notices=tuple(notices))

    def setting_all(self, features: Features, shift: Shift, value: float) -> LevelPolicy | None:
        policy = self.policy(features, shift)
        sure = not policy.tilts and (policy.own_chances[:, int(value)] == 1).all()
        return policy if sure else None

    def plain_policy(self, features: Features, spreads: float) -> Shift:
        return Odds(2.0, level=self.levels.labels[-1])

    def largest_like(self, policy: LevelPolicy, model: ExposureModel | None) -> Shift:
        if (largest := largest_supported(policy.given(model))) is None:
            raise InputError(f"The data support no policy like that to {policy.describe()}.")
        return largest

    def selection(self, policy: LevelPolicy, model: ExposureModel) -> tuple[Array, Array]:
        rules = policy.table_on(self.study.data)
        residuals = (policy.features.exposures - model.centre)[:, self.indicators]
        return rules[:, np.ptp(rules, axis=0) > 1e-9], residuals

    def ratio_terms(self, setting: Setting, both: Both, ratios: list[Array]) -> Iterator[TermPair]:
        if setting.policy is not None:
            yield from ratio_terms(cast(LevelPolicy, setting.policy), both, ratios)

    def own_terms(self, policy: LevelPolicy, both: Both, known: Array) -> Iterator[TermPair]:
        return own_terms(policy, both, known)

    def product_terms(self, features: Features, columns: Array) -> Iterator[tuple[Array, Prior]]:
        """What the neighbours do may depend on a unit's own level."""
        for own in columns.T[self.indicators] if features.channels else ():
            yield own[:, None] * columns[:, features.n_own :], LARGE

    @property
    def settings(self) -> dict[str, Any]:
        return {"levels": self.levels.words}

    def tables(
        self, policy: LevelPolicy, importance: Array, weight: Array
    ) -> dict[str, pd.DataFrame]:
        """Each level's share of the units: as observed, under the policy, and as weighted."""
        has = self.levels.indicators(policy.features.study.exposure_values)
        shares = {
            "observed": importance @ has / len(has),
            "policy": importance @ policy.own_chances / len(has),
            "weighted": weight @ has / (weight.sum() or 1),
        }
        return {"levels": pd.DataFrame({"level": self.levels.words, **shares})}


class Experiment(Discrete):
    """Its levels' chances are known, so there is nothing to learn of them."""

    if_correlated: ClassVar[str] = (
        "their chances, as in a cluster or blocked trial. The weights allow for that. Unless the "
        "groups' chances were drawn at random, adjust for what set them."
    )

    @property
    def randomised(self) -> bool:
        return True

    def covariates(self, channels: Sequence[Channel]) -> Iterator[tuple[str, Array]]:
        """The chances and their summaries, if they differ between units."""
        chances = np.asarray(self.study.chances)
        if not np.ptp(chances, axis=0).any():
            return
        for name, chance in zip(self.names, chances[:, 1:].T, strict=True):
            yield f"{name}_chance", chance
            for channel in channels:
                yield f"{name}_chance_{channel.summary.name}", channel.neighbour_weights() @ chance

    def targets(self) -> dict[str, Array]:
        return {}

    def fitted_model(
        self, features: Features, predicted: list[Array], scale: Callable[[], Array], order: Array
    ) -> ExposureModel:
        return self.quick_model(features)

    def checks(self, policy: LevelPolicy) -> list[Check]:
        return [*policy_checks(policy), policy.features.once(chances_check)]

    def selection(self, policy: LevelPolicy, model: ExposureModel) -> tuple[Array, Array]:
        """Nothing foretells a random draw."""
        return (nothing := np.empty((self.study.n_units, 0))), nothing

    @property
    def assumptions(self) -> dict[str, str]:
        return {"Random assignment": "Each unit's exposure was drawn with the stated chances."}

    @property
    def settings(self) -> dict[str, Any]:
        return {"levels": self.levels.words, "propensity": str(self.study.propensity)}
