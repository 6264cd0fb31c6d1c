"""Several exposures, measured and discrete together."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import attrs
import numpy as np

from netmtp.core import Check, ExposureModel, Features, Finding, Setting, Split
from netmtp.core.assumptions import gravest, gravity
from netmtp.core.features import Channel
from netmtp.core.joint_features import JointFeatures, parts_of
from netmtp.core.policy import Through
from netmtp.data import Array, Study
from netmtp.data.study import derived
from netmtp.exposures.base import NOTHING_CHANGES, Both, Exposure, Support, TermPair
from netmtp.exposures.composite import AllOf, Composite
from netmtp.exposures.measured.support import measure_support
from netmtp.exposures.several.joint_model import JointModel
from netmtp.exposures.several.joint_policy import JointPolicy
from netmtp.exposures.single import single_exposure
from netmtp.numerics.penalised import SMALL, Prior
from netmtp.runtime import InputError
from netmtp.shifts import Shift

_TOGETHER = (
    "Exposures that go together are judged together: to change one alone can leave the data, where "
    "to change them all would not."
)
_MOST_CROSSED = 8
"""Among more exposure columns, only a unit's own are multiplied with each other."""


def own_exposure(study: Study) -> Exposure[Any]:
    """The kind of exposure that a study has in its own table."""
    return Several(study) if study.several else single_exposure(study)


class Several(Composite[JointPolicy]):
    """Each has its own columns, summaries, model and policy. The outcome model sees them all."""

    @property
    def parts(self) -> Sequence[Exposure[Any]]:
        return [single_exposure(derived(self.study, **e.fields)) for e in self.study.exposures]

    @property
    def randomised(self) -> bool:
        return all(part.randomised for part in self.parts)

    @property
    def names(self) -> list[str]:
        return [name for part in self.parts for name in part.names]

    @property
    def indicators(self) -> list[int]:
        flags = [bool(part.indicators) for part in self.parts for _ in part.names]
        return [k for k, flag in enumerate(flags) if flag]

    def features(
        self, owners: Array, carriers: Sequence[Sequence[Channel]], **fields: Any
    ) -> Features:
        channels = tuple(dict.fromkeys(channel for each in carriers for channel in each))
        found = JointFeatures(
            channels=channels, owners=owners, carriers=tuple(map(tuple, carriers)), **fields
        )
        if found.learns_reach and any(tuple(each) != channels for each in carriers):
            raise InputError(
                "A reach is learned for all the exposures together. Give them all the same "
                "summaries, or give each a fixed one, such as 'mean'."
            )
        return found

    def _acting(self, policy: JointPolicy) -> Iterator[tuple[int, Exposure[Any], Any]]:
        """The position, the kind and the policy of each exposure that is changed."""
        for k, part in enumerate(policy.parts):
            if not part.changes_nothing:
                yield k, single_exposure(part.features.study), part

    # Their models.

    def modelled(self, features: Features, split: Split) -> list[tuple[Features, Split]]:
        return [(part, split) for part in parts_of(features)]

    def whole_model(
        self, features: Features, models: Sequence[ExposureModel | None]
    ) -> ExposureModel | None:
        assert isinstance(features, JointFeatures)
        each = zip(self.parts, features.parts, models, strict=True)
        return JointModel.of(
            features, [model or kind.quick_model(part) for kind, part, model in each]
        )

    def quick_model(self, features: Features) -> ExposureModel:
        return features.once(_quick_model)

    # Their policies.

    def policy(self, features: Features, shift: Shift, through: Through = "both") -> JointPolicy:
        return JointPolicy(features, shift, through)

    def _through(self, features: Features, shift: Shift, through: Through) -> Through:
        return through

    def setting_all(self, features: Features, shift: Shift, value: float) -> None:
        """What is imputed for an adoption would take the other exposures' effects with it."""

    def checks(self, policy: JointPolicy) -> list[Check]:
        if policy.changes_nothing:
            return [Check("A policy that acts", "doubt", NOTHING_CHANGES)]
        each = [check for _, kind, part in self._acting(policy) for check in kind.checks(part)]
        together = self.verdict(policy, self.quick_model(policy.features), _TOGETHER)
        return gravest([together, *each])

    def require_ratio(self, policy: JointPolicy) -> None:
        for _, kind, part in self._acting(policy):
            kind.require_ratio(part)

    def summary_check(self, features: Features) -> Check:
        pairs = zip(self.parts, parts_of(features), strict=True)
        return min((kind.summary_check(part) for kind, part in pairs), key=gravity)

    def support(
        self, policy: JointPolicy, model: ExposureModel, counted: Array | None = None
    ) -> Support:
        """The measured exposures' is by their joint residuals; a discrete one's, given the rest."""
        features, each = model.features, list[Support]()
        assert isinstance(features, JointFeatures)
        counted = self.study.members if counted is None else counted
        shifted = np.where(counted[:, None], policy.shifted, features.exposures)
        for k, kind, part in self._acting(policy):
            if kind.indicators:
                shifted[:, features.owners == k] = features.exposures[:, features.owners == k]
                beside = features.once(_beside_the_others)[k]
                own = attrs.evolve(part, features=beside, fitted=None)
                each.append(kind.support(own, kind.quick_model(beside), counted))
        return AllOf([measure_support(model, shifted).among(counted[self.study.members]), *each])

    def positivity(self, policy: JointPolicy, model: ExposureModel, doubted: bool) -> Finding:
        found, verdict = self.figures(self.support(policy, model), doubted), None
        if not (found.values["supported"] or doubted):
            verdict = self.verdict(policy, model, _TOGETHER)
        return attrs.evolve(found, checks=(verdict,) if verdict else ())

    def selection(self, policy: JointPolicy, model: ExposureModel) -> tuple[Array, Array]:
        assert isinstance(model, JointModel)
        nothing = np.empty((self.study.n_units, 0))
        pairs = [kind.selection(part, model.parts[k]) for k, kind, part in self._acting(policy)]
        pairs = [(nothing, nothing), *(pair for pair in pairs if pair[0].size)]
        return np.hstack([pair[0] for pair in pairs]), np.hstack([pair[1] for pair in pairs])

    # Their terms in the balancing regression.

    def ratio_terms(self, setting: Setting, both: Both, ratios: list[Array]) -> Iterator[TermPair]:
        """Those that each would have alone, but for what needs its neighbours' part of H."""
        assert isinstance(setting.policy, JointPolicy)
        assert isinstance(setting.features, JointFeatures)
        for k, kind, part in self._acting(setting.policy):
            mine = setting.features.owners == k
            before, after = (attrs.evolve(at, columns=at.columns[:, mine]) for at in both)
            yield from kind.own_terms(part, (before, after), setting.baseline.known)

    def knots(self, features: Features) -> dict[int, Sequence[float]]:
        """Summaries get fewer: they vary less than what they summarise, and are many."""
        each = super().knots(features).items()
        return {k: knots if k < features.n_own else knots[::3] for k, knots in each}

    def product_terms(self, features: Features, columns: Array) -> Iterator[tuple[Array, Prior]]:
        """Those of a unit's own exposures; and, if the columns are few, those with summaries."""
        assert isinstance(features, JointFeatures)
        owners, own, flags = features.owners, features.n_own, self.indicators
        pairs = [(j, k) for j, k in combinations(range(len(owners)), 2) if j < own]
        among_own = [(j, k) for j, k in pairs if k < own and owners[j] != owners[k]]
        crossed = [(j, k) for j, k in pairs if k >= own and (owners[j] != owners[k] or j in flags)]
        for chosen in filter(None, (among_own, crossed * (len(owners) <= _MOST_CROSSED))):
            first, second = np.transpose(chosen)
            yield columns[:, first] * columns[:, second], SMALL

    # In a result.

    @property
    def assumptions(self) -> dict[str, str]:
        return {name: text for part in self.parts for name, text in part.assumptions.items()}

    @property
    def settings(self) -> dict[str, Any]:
        return {"exposures": {part.study.exposure: part.settings for part in self.parts}}

    def facts(self, features: Features) -> dict[str, Any]:
        names = self.study.exposure_names
        said = [
            f"There were {len(names)} exposures ({self.study.exposure_label}); any that the policy "
            "does not name stayed as observed, and the support was judged for all of them together."
        ]
        for part in parts_of(features):
            if part.channels != features.channels:
                kinds = " and ".join(channel.summary.name for channel in part.channels)
                how = f"through their {kinds}" if kinds else "not at all"
                said.append(f"The neighbours' {part.study.exposure_label} entered {how}.")
        return {"exposure_in_words": said}

    def shown(self, policy: JointPolicy) -> dict[str, Array]:
        """The first exposure has the usual columns, and each has two that are named for it."""
        each = [kind.shown(part) for kind, part in zip(self.parts, policy.parts, strict=True)]
        named = zip(self.study.exposure_names, each, strict=True)
        return each[0] | {f"{key}: {name}": v for name, own in named for key, v in own.items()}

    def questions(self, policy: JointPolicy) -> set[str]:
        return super().questions(policy) | ({"by_exposure"} if len(policy.acting) > 1 else set())


def _quick_model(features: Features) -> ExposureModel:
    kind = Several(features.study)
    model = kind.whole_model(features, [None] * len(kind.parts))
    assert model is not None
    return model


def _beside_the_others(features: Features) -> list[Features]:
    """Each exposure's features, with the other exposures among the covariates."""
    assert isinstance(features, JointFeatures)
    whose, own = features.owners[: features.n_own], features.exposures[:, : features.n_own]
    return [
        attrs.evolve(part, covariates=np.hstack([part.covariates, own[:, whose != k]]))
        for k, part in enumerate(features.parts)
    ]
