"""An exposure that lies in a table of sources, and reaches the units along links."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from netmtp.core import Check, Estimates, ExposureModel, Features, Finding, Split
from netmtp.core.assumptions import gravest
from netmtp.core.dependence.degrees import centred
from netmtp.core.policy import Through
from netmtp.core.source_features import SourceFeatures
from netmtp.data import Array, content_order
from netmtp.data.roles.exposure_columns import exposure_fields
from netmtp.data.sources.table import Sources
from netmtp.data.study import derived
from netmtp.exposures.base import Exposure, SenderValues, Support
from netmtp.exposures.composite import Composite
from netmtp.exposures.several import own_exposure
from netmtp.exposures.sourced.attribution import by_leading_source, reattributed
from netmtp.exposures.sourced.carriers import carriers, sentences
from netmtp.exposures.sourced.source_model import SourceModel
from netmtp.exposures.sourced.source_policy import SourcePolicy
from netmtp.exposures.sourced.source_support import beyond_the_kernel, source_support
from netmtp.runtime import InputError, references
from netmtp.runtime.errors import joined
from netmtp.runtime.ranks import reworded
from netmtp.shifts import Shift

_ADDS_UP = "A change in each of a unit's sources adds up, while their differences average out."


def _checked(features: Features) -> SourceFeatures:
    assert isinstance(features, SourceFeatures)
    return features


class Sourced(Composite[SourcePolicy]):
    """A unit's columns are summaries of its sources. Models and policies are the sources' own."""

    @property
    def _sources(self) -> Sources:
        assert self.study.sources is not None
        return self.study.sources

    @property
    def _own(self) -> Exposure[Any]:
        """Its kind among the sources."""
        fields = exposure_fields(self._sources.exposures, self.study.exposure)
        return own_exposure(derived(self.study, **fields))

    @property
    def randomised(self) -> bool:
        return self._own.randomised

    # Its models.

    def modelled(self, features: Features, split: Split) -> list[tuple[Features, Split]]:
        """The sources have folds of their own, which keep each cluster of them whole."""
        sources, clusters = features.senders, self._sources.clusters
        order = np.random.default_rng(split.seed).permutation(content_order(sources.study))
        turn = np.unique(clusters[order], return_index=True)[1].argsort().argsort()
        fold = turn[np.unique(clusters, return_inverse=True)[1]] % split.n_folds
        own = Split(fold, order, split.seed, dealt=split.dealt)
        return own_exposure(sources.study).modelled(sources, own)

    def whole_model(
        self, features: Features, models: Sequence[ExposureModel | None]
    ) -> ExposureModel | None:
        own = own_exposure(features.senders.study).whole_model(features.senders, models)
        return own and SourceModel.of(features, own, content_order(self.study))

    def quick_model(self, features: Features) -> ExposureModel:
        return features.once(_quick_model)

    def fold_groups(self, features: Features) -> Array | None:
        """Units go with the source that leads in them. A model would else learn its errors."""
        leading = _checked(features.of_units).leading_source
        order = content_order(features.of_units.study).argsort()
        groups = np.where(leading < 0, -1 - order, self._sources.owners[leading])
        return np.asarray(np.unique(groups, return_inverse=True)[1])

    # Its policies.

    def policy(self, features: Features, shift: Shift, through: Through = "both") -> SourcePolicy:
        if through != "both" or shift.is_split:
            raise InputError(
                "The exposure is the sources', so a unit has none of its own to set apart from its "
                "neighbours': all of the effect is spillover. Give a plain policy."
            )
        if np.diff(self._sources.links.indptr).max() > 1:
            features.require_one_step(
                "Where a unit has several sources, errors are counted by source for one step only. "
                "Use window=1, and an outcome that is not survival."
            )
        return SourcePolicy(features, shift)

    def _through(self, features: Features, shift: Shift, through: Through) -> Through:
        return through

    def setting_all(self, features: Features, shift: Shift, value: float) -> SourcePolicy | None:
        policy = self.induced(features, shift)
        sure = policy.scenarios.units is None and (policy.exposure == value).all()
        return policy if sure and features.n_own == 1 else None

    def checks(self, policy: SourcePolicy) -> list[Check]:
        (own,) = policy.parts
        found = [_of_sources(check) for check in own_exposure(own.features.study).checks(own)]
        if policy.changes_nothing:
            return found
        return gravest([*found, self.verdict(policy, self.quick_model(policy.features), _ADDS_UP)])

    def require_ratio(self, policy: SourcePolicy) -> None:
        (own,) = policy.parts
        own_exposure(own.features.study).require_ratio(own)

    def summary_check(self, features: Features) -> Check:
        return Check("Summaries of the exposure", "passed", "They are those of the sources.")

    def support(
        self, policy: SourcePolicy, model: ExposureModel, counted: Array | None = None
    ) -> Support:
        return source_support(policy, model, self.study.members if counted is None else counted)

    def positivity(self, policy: SourcePolicy, model: ExposureModel, doubted: bool) -> Finding:
        found = self.figures(self.support(policy, model), doubted)
        if found.values["supported"] or doubted:
            return found
        return attrs.evolve(found, checks=(self.verdict(policy, model, _ADDS_UP),))

    def selection(self, policy: SourcePolicy, model: ExposureModel) -> tuple[Array, Array]:
        (own,) = policy.parts
        return own_exposure(own.features.study).selection(own, model.of_senders)

    # In a result.

    @property
    def assumptions(self) -> dict[str, str]:
        together = "near each other, or reach the same units"
        if name := self._sources.given["source_clusters"]:
            together += f", or share their {name}"
        return self._own.assumptions | {
            "Sources that vary apart": (
                "Beyond what their covariates foretell, the exposures of two sources go together "
                f"only if they are {together}."
            )
        }

    @property
    def settings(self) -> dict[str, Any]:
        covariates = list(self._sources.covariates)
        received = f"{self.study.labels.name(self._own.names[0])} received from the sources"
        return {
            "sources": self._sources.count,
            "source_covariates": covariates,
            "received": received,
        }

    def feeling(self, features: Features) -> str:
        if features.learns_reach:
            return "Each unit feels the sources' exposure as far as the data show."
        kinds = joined(channel.summary.name.replace("_", " ") for channel in features.passed_on)
        return f"Each unit feels the {kinds} of its sources' exposure."

    def interference(self, features: Features) -> dict[str, str]:
        if features.learns_reach:
            detail = "A source acts linearly, through some mixture of the kernels, and no further."
            return {"A reach that the kernels hold": detail}
        return {"A correct network": "A source acts only along its links, through these summaries."}

    def facts(self, features: Features) -> dict[str, Any]:
        works = references.EXPECTED_EXPOSURE, references.SHIFT_SHARE
        said = sentences(_checked(features), self.randomised)
        return {"spillover_in_words": list(said), "cites": [attrs.asdict(work) for work in works]}

    def shown(self, policy: SourcePolicy) -> dict[str, Array]:
        return {"exposure": policy.features.exposures[:, 0], "exposure_shifted": policy.exposure}

    def finding(self, estimates: Estimates) -> Finding:
        features = _checked(estimates.estimand.features)
        moved = np.reshape(estimates.reattributed, (-1, 1))
        (found,) = self.senders_influence(features, estimates.influence[:, None], moved)
        finding = carriers(estimates, features, found.influence[:, 0])
        beyond = tuple(beyond_the_kernel(estimates))
        values = {**finding.values, **({"supported": 0.0} if beyond else {})}
        return attrs.evolve(finding, values=values, warnings=(*finding.warnings, *beyond))

    def reattributed(self, estimates: Estimates) -> Array | float:
        features = _checked(estimates.estimand.features)
        if estimates.estimand.changes_nothing or features.sequential:
            return 0.0
        return reattributed(estimates, features)

    def senders_influence(
        self, features: Features, influence: Array, reattributed: Array | float
    ) -> Iterator[SenderValues]:
        """A unit that has more links has a larger effect by design, which is no error."""
        rows = _checked(
            features if len(influence) == len(features.exposures) else features.of_units
        )
        totals = by_leading_source(rows, centred(influence, rows)) + reattributed
        scaled = (totals - totals.mean(axis=0)) * len(totals) / len(influence)
        yield SenderValues(scaled, features.senders, self._sources.clusters)

    def questions(self, policy: SourcePolicy) -> set[str]:
        (own,) = policy.parts
        return own_exposure(own.features.study).questions(own) - {"interference"}


def _of_sources(check: Check) -> Check:
    """A check that was made of the sources, as if they were units."""
    text = check.detail.replace("units", "sources").replace("each unit", "each source")
    return attrs.evolve(check, detail=reworded(text, check.detail))


def _quick_model(features: Features) -> ExposureModel:
    own = own_exposure(features.senders.study).quick_model(features.senders)
    return SourceModel.of(features, own, content_order(features.study))
