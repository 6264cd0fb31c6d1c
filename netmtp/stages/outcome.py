"""What the outcome model learns, and from which columns."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import ExposureModel, Features, InducedPolicy, Scenarios
from netmtp.core.glm import dispersion, poisson_fit
from netmtp.core.panels.effects import FixedEffects
from netmtp.data import Array, Network, Sparse, divide, solve_normal, standardise
from netmtp.learners.base import is_binary
from netmtp.learners.network import Sight, sees_network
from netmtp.stages.learning import LearningTask

_SURE = 1e-5
_ROUNDS, _POISSON_STEPS, _LARGEST = 20, 4, 10


@attrs.frozen(eq=False)
class Response:
    """An outcome, and how a learner's predictions become its mean.

    Attributes
    ----------
    values
        The study's outcome, or what a panel's next step handed back; NaN where unknown.
    bounded
        Whether its mean is a chance.
    offset
        With unit effects, the units' and periods' part. It multiplies a count's rate.
    far
        Which of a step's far summaries the learner sees, after the exposure columns.
    """

    features: Features
    values: Array
    bounded: bool
    offset: Array | None = None
    far: Array | None = None

    @classmethod
    def of(
        cls, features: Features, values: Array, bounded: bool, model: ExposureModel | None = None
    ) -> "Response":
        """With a `model` of the exposure, the learner sees the far summaries too."""
        layout, far = features.layout, None
        if layout and layout.reach and model:
            far = layout.reach.learnable((features.exposures - model.centre)[:, : features.n_own])
        if layout and layout.panel.unit_effects:
            return cls(features, values, False, _lasting(features, values, len(layout.ends)), far)
        return cls(features, values, bounded, None, far)

    def far_of(self, own: Array) -> Array:
        """The far summaries that the learner sees, of some own columns."""
        layout = self.features.layout
        if self.far is None or layout is None or layout.reach is None:
            return np.empty((len(own), 0))
        return np.asarray(layout.reach.columns(own)[:, self.far])

    def scenarios(self, at: Scenarios, policy: InducedPolicy | None) -> Scenarios:
        """Scenarios with the far summaries too: those of a policy, or else the observed ones."""
        if self.far is None:
            return at
        own = policy.felt if policy else self.features.exposures[:, : self.features.n_own]
        return attrs.evolve(at, columns=np.hstack([at.columns, at.of(self.far_of(own))]))

    def task(
        self, learner: Any, drift: Array | None = None, model: ExposureModel | None = None
    ) -> LearningTask:
        """The regression. `drift` is how each fold's own outcome differs from the held-out one."""
        features, study = self.features, self.features.study
        covariates, named = _columns(features)
        columns: tuple[Array, ...] = features.exposures, covariates
        names = features.exposure_names + named
        if self.far is not None and model is not None:
            far, usual = (
                self.far_of(each[:, : features.n_own])
                for each in (features.exposures, model.centre)
            )
            columns = features.exposures, far, covariates, usual
            labels = [f"{study.exposure}_far{k + 1}" for k in range(far.shape[1])]
            names = (*features.exposure_names, *labels, *named)
            names += tuple(f"{label}_expected" for label in labels)
        y, sizes = self._learned(self.values), None
        if study.sizes is not None:
            sizes = features.once(_effective_sizes) * self._factor
        binary = self.bounded and drift is None and is_binary(y[~np.isnan(y)])
        by_fold = None if drift is None else self._learned(self.values + drift)
        sight = sight_of(features, learner)
        return LearningTask("outcome", learner, columns, names, y, binary, sight, sizes, by_fold)

    def _learned(self, values: Array) -> Array:
        sizes = self.features.study.sizes
        if sizes is not None:
            return np.asarray(np.maximum(values, 0) / sizes / self._factor)
        return values if self.offset is None else values - self.offset

    @property
    def _factor(self) -> Array | float:
        return 1.0 if self.offset is None else self.offset

    def expected(self, predictions: Array, at: Scenarios | None = None) -> Array:
        """The outcome's mean, from predictions for each unit or for each scenario."""
        at, sizes = at or Scenarios(predictions), self.features.study.sizes
        if sizes is not None:
            return np.asarray(np.maximum(predictions, 0) * at.of(sizes * self._factor))
        if self.offset is not None:
            return np.asarray(predictions + at.of(self.offset))
        handed = self.bounded and self.values is not self.features.study.outcome_values
        return np.clip(predictions, _SURE, 1 - _SURE) if handed else predictions


def sight_of(features: Features, learners: Any) -> Sight | None:
    """For learners that ask: the first network, or one without links, and the covariate columns."""
    if not sees_network(learners):
        return None
    network, *_ = features.networks or [Network(Sparse((features.study.n_units,) * 2))]
    return Sight(network, pd.DataFrame(features.covariates, columns=features.covariate_names))


def _columns(features: Features) -> tuple[Array, tuple[str, ...]]:
    """The covariates, less the fixed effects' fits, which can give the exposure away."""
    count = len(features.covariate_names) - (features.layout.n_lasting if features.layout else 0)
    return features.covariates[:, :count], features.covariate_names[:count]


def _lasting(features: Features, values: Array, periods: int) -> Array:
    """The fixed effects of a regression on the columns, about their mean; a count's multiply."""
    known, sizes = ~np.isnan(values), features.study.sizes
    lines, values = (
        standardise(np.hstack([features.exposures, _columns(features)[0]])),
        np.nan_to_num(values),
    )

    def fitted(response: Array, weights: Array) -> tuple[Array, Array]:
        """The columns' part of a weighted fit, and the fixed effects'."""
        effects = FixedEffects(weights.reshape(periods, -1), units=True)
        within = lines - effects.fitted(lines)
        within[:, np.abs(within[known]).max(axis=0) < 1e-7] = 0
        part = lines @ solve_normal((within.T * weights) @ within, (within.T * weights) @ response)
        return part, effects.fitted(response - part)

    if sizes is None:
        effects = fitted(values, 1.0 * known)[1]
        return np.asarray(effects - effects[known].mean())
    events = np.maximum(values, 0)
    usual, part = known * sizes * events.sum() / sizes[known].sum(), np.zeros(len(values))
    for _ in range(_POISSON_STEPS):
        factor = _factors(events.reshape(periods, -1), (usual * np.exp(part)).reshape(periods, -1))
        mean = usual * np.exp(part) * factor
        part = np.clip(fitted(part + divide(events - mean, mean), mean)[0], -_LARGEST, _LARGEST)
    return _factors(events.reshape(periods, -1), (usual * np.exp(part)).reshape(periods, -1))


def _factors(events: Array, expected: Array) -> Array:
    """A multiple for each unit and one for each period, that bring the totals to the events'."""
    parts = [np.ones((len(events), 1)), np.ones((1, events.shape[1]))]
    for axis in (0, 1) * _ROUNDS:  # Half an event keeps a unit that had none above 0.
        seen, usual = (v.sum(axis, keepdims=True) + 0.5 for v in (events, expected * parts[axis]))
        parts[1 - axis] = seen / usual
    return np.ravel(parts[0] * parts[1])


def _effective_sizes(features: Features) -> Array:
    """The numbers at risk, shrunk for the variation between units that no size averages away."""
    study, known = features.study, features.study.observed
    assert study.sizes is not None
    lines = standardise(features.beside(features.exposures)[known])
    design, events = np.column_stack([np.ones(len(lines)), lines]), study.outcome_values[known]
    rate = events.sum() / study.sizes[known].sum()
    level, alpha = rate * study.sizes[known], 0.0
    for _ in range(2):
        weight = 1 / (1 + alpha * level)
        slopes = poisson_fit(design, weight * events, weight * level, 1.0)
        alpha = dispersion(events, level * np.exp(design @ slopes))
    return np.asarray(study.sizes / (1 + alpha * rate * study.sizes))
