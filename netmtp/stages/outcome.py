"""What the outcome model learns, and from which columns."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import ExposureModel, Features, InducedPolicy, Scenarios
from netmtp.data import Array, Network, Sparse, standardise
from netmtp.families import Family
from netmtp.learners.losses import loss_for
from netmtp.learners.on_network import Sight, sees_network
from netmtp.stages.learning import LearningTask

_MARGIN = 1e-5
"""A regression's predictions are held this share of the outcome's range within its bounds."""


@attrs.frozen(eq=False)
class Response:
    """An outcome, and how a learner's predictions become its mean.

    Attributes
    ----------
    values, family
        The study's outcome, or what a panel's next step handed back (NaN where unknown); and the
        kind of those values.
    offset
        The part of the mean that is not left to the learner: numbers at risk, and unit effects.
    far
        Which of a step's far summaries the learner sees, after the exposure columns.
    """

    features: Features
    values: Array
    family: Family
    offset: Array
    far: Array | None = None

    @classmethod
    def of(
        cls, features: Features, values: Array, family: Family, model: ExposureModel | None = None
    ) -> "Response":
        """With a `model` of the exposure, the learner sees the far summaries too."""
        timeline, sizes, far = features.timeline, features.study.denominators, None
        if timeline.far and model:
            far = timeline.far.learnable((features.exposures - model.centre)[:, : features.n_own])
        if not timeline.adjustment.unit_effects:
            return cls(features, values, family, family.offset(sizes), far)
        columns = standardise(np.hstack([features.exposures, _covariates(features)[0]]))
        offset = family.unit_effects(values, sizes, columns, timeline.shocks)
        return cls(features, values, family.unbounded(), offset, far)

    @classmethod
    def observed(cls, features: Features) -> "Response":
        """The study's own outcome."""
        return cls.of(features, features.study.outcome_values, features.family)

    @property
    def _classified(self) -> bool:
        """Whether it is the study's own 0s and 1s, and not chances that were handed back."""
        return self.family.classified and self.values is self.features.study.outcome_values

    def _far_columns(self, own: Array) -> Array:
        assert self.features.timeline.far is not None
        return np.asarray(self.features.timeline.far.columns(own)[:, self.far])

    def scenarios(self, at: Scenarios, policy: InducedPolicy | None) -> Scenarios:
        """Scenarios with the far summaries too: those of a policy, or else the observed ones."""
        if self.far is None:
            return at
        own = policy.felt if policy else self.features.exposures[:, : self.features.n_own]
        return attrs.evolve(at, columns=np.hstack([at.columns, at.of(self._far_columns(own))]))

    def task(
        self, learner: Any, drift: Array | None = None, model: ExposureModel | None = None
    ) -> LearningTask:
        """The regression. `drift` is how each fold's own outcome differs from the held-out one."""
        features, family = self.features, self.family
        covariates, named = _covariates(features)
        columns: tuple[Array, ...] = features.exposures, covariates
        names = features.exposure_names + named
        if self.far is not None and model is not None:
            far, usual = (
                self._far_columns(each[:, : features.n_own])
                for each in (features.exposures, model.centre)
            )
            columns = features.exposures, far, covariates, usual
            labels = [f"{features.study.exposure}_far{k + 1}" for k in range(far.shape[1])]
            names = (*features.exposure_names, *labels, *named)
            names += tuple(f"{label}_expected" for label in labels)
        y, weights = family.less_offset(self.values, self.offset), features.once(_rate_weights)
        by_fold = None if drift is None else family.less_offset(self.values + drift, self.offset)
        loss = loss_for(self._classified, None if weights is None else weights * self.offset)
        sight = sight_of(features, learner)
        return LearningTask("outcome", learner, columns, names, y, loss, sight, by_fold)

    def expected(self, predictions: Array, at: Scenarios | None = None) -> Array:
        """The outcome's mean, from predictions for each unit or for each scenario."""
        means = self.family.with_offset(predictions, at.of(self.offset) if at else self.offset)
        return means if self._classified else self.family.link.inside(means, _MARGIN)


def sight_of(features: Features, learners: Any) -> Sight | None:
    """For learners that ask: the first network, or one without links, and the covariate columns."""
    if not sees_network(learners):
        return None
    network, *_ = features.networks or [Network(Sparse((features.study.n_units,) * 2))]
    return Sight(network, pd.DataFrame(features.covariates, columns=features.covariate_names))


def _covariates(features: Features) -> tuple[Array, tuple[str, ...]]:
    """Those columns less the fixed effects' fits, which can give the exposure away."""
    count = len(features.covariate_names) - features.timeline.n_lasting
    return features.covariates[:, :count], features.covariate_names[:count]


def _rate_weights(features: Features) -> Array | None:
    return features.family.rate_weights(features.study, [features.exposures, features.covariates])
