"""What estimation hands to inference."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core.estimand import Estimand
from netmtp.core.exposure_model import ExposureModel
from netmtp.core.far import FarPart
from netmtp.core.nuisances import Correction, Nuisances, Setting
from netmtp.core.policy import InducedPolicy
from netmtp.data import Array
from netmtp.numerics.quantity import INFLUENCE, Quantity
from netmtp.runtime import require_choice

FIGURES = ("effect", "mean", "observed")
"""The figures that every result gives."""


@attrs.frozen(eq=False)
class Predictions:
    """The nuisances for one policy on one split, before targeting.

    Attributes
    ----------
    policy, baseline
        The nuisances under the policy, and with every exposure left alone.
    ratio
        H alone, without the weight for missing outcomes.
    learners
        Each model's candidates, with their risks, weights and failures.
    trimmed
        How many weights were capped.
    disagreement
        How the outcome model's leading candidates differ about each unit's m^d − m.
    centre, chances, precision
        As in `Setting`.
    model
        The split's model of the exposure.
    step, change
        The step's position from the last, and the m^d − m that it handed back to the one before.
    earlier, unmoved
        The predictions of the earlier steps that need any, latest first: under the policy, and
        with things left alone.
    method
        The components that made them, by role, and how they were fitted.
    far
        The part of the outcome model that a learned reach added; None if the summaries are fixed.
    """

    policy: Nuisances
    baseline: Nuisances
    ratio: Array
    learners: pd.DataFrame
    trimmed: int
    disagreement: Array
    centre: Array
    chances: Array
    precision: Array | None = None
    model: ExposureModel | None = None
    step: int = 0
    change: Array | float = 0.0
    earlier: tuple[Predictions, ...] = ()
    unmoved: tuple[Predictions, ...] = ()
    method: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    far: FarPart | None = attrs.field(default=None, kw_only=True)

    @property
    def steps(self) -> tuple[Predictions, ...]:
        """These predictions, and then the earlier steps'."""
        return self, *self.earlier

    @property
    def left_alone(self) -> Predictions:
        """The predictions of every step with every exposure left alone."""
        return attrs.evolve(self, policy=self.baseline, earlier=self.unmoved)

    def setting(self, estimand: Estimand) -> Setting:
        """What these predictions came from."""
        policy, spread = estimand.policy.given(self.model), self.policy.by_scenario
        shifted = spread.scenarios.mean(spread.scenarios.columns) if spread else policy.shifted
        rest = self.centre, self.baseline, self.chances, self.precision, policy, self.model
        return Setting(estimand.features, shifted, *rest)


@attrs.frozen(eq=False)
class Estimates:
    """Targeted estimates with their unit-level values, averaged over repeated splits.

    Attributes
    ----------
    mean, observed
        The mean outcome under the policy, and as observed.
    influence_mean, influence_observed
        Their influence values, centred on 0.
    weight, fitted, fitted_shifted
        H or the rule's own weights (0 where the outcome is missing), and the targeted m and m^d.
    targeting
        The `Targeting` rule that made them.
    conditional
        Whether the estimates are for these very units, given their exposures and covariates.
    exposure_model
        The best model of the exposure that was fitted, for judging support.
    corrections
        For each split, the rule's own weights; empty if it used H.
    counted
        Each row's weight in the average. With several steps, the predictions are the last one's.
    reattributed
        With sources, what each one's total influence gains when the errors are counted to the
        sources whose exposures weigh them, and not to the source that leads in each unit.
    """

    estimand: Estimand
    predictions: tuple[Predictions, ...]
    exposure_model: ExposureModel
    targeting: Any
    conditional: bool
    mean: float
    observed: float
    influence_mean: Array
    influence_observed: Array
    weight: Array
    fitted: Array
    fitted_shifted: Array
    converged: bool
    corrections: tuple[Correction, ...] = ()
    counted: Array | None = None
    reattributed: Array | float = 0.0

    @property
    def policy(self) -> InducedPolicy:
        """The policy of the estimand's `leading` step, given that step's model of the exposure."""
        if (step := self.estimand.leading) is self.estimand:
            return step.policy.given(self.exposure_model)
        return step.policy.given(self.predictions[0].steps[-1].model)

    @property
    def effect(self) -> float:
        """The mean under the policy minus the mean as observed."""
        return self.mean - self.observed

    @property
    def influence(self) -> Array:
        """The effect's influence values, φ − Y, centred on 0."""
        return np.asarray(self.influence_mean - self.influence_observed)

    @property
    def at_risk(self) -> float:
        """The mean number at risk; 1 if the outcome is not a count."""
        return float(np.average(self.estimand.features.study.denominators, weights=self.importance))

    @property
    def influence_at_risk(self) -> Array:
        """Its influence values."""
        sizes = self.estimand.features.study.denominators
        return np.asarray(self.importance * (sizes - self.at_risk) * (not self.conditional))

    def quantity(self, name: str = "effect") -> Quantity:
        """The "effect", the "mean" or the "observed" mean, as a value to calculate with.

        For a count there is also the mean number "at_risk".
        """
        require_choice("name", name, INFLUENCE)
        return Quantity(getattr(self, name), {(self, name): 1.0})

    @property
    def full_weight(self) -> Array:
        """Each outcome's weight in the estimate, with the unit's importance."""
        return self.weight if self.corrections else np.asarray(self.weight * self.importance)

    @property
    def residuals(self) -> Array:
        """Y − m before targeting, and 0 where the outcome is missing."""
        splits = [split.baseline for split in self.predictions]
        return np.asarray(np.mean([s.known * (s.outcome - s.fitted) for s in splits], axis=0))

    @property
    def importance(self) -> Array:
        """Each unit's weight in the average, with mean 1."""
        return self.predictions[0].policy.importance if self.counted is None else self.counted
