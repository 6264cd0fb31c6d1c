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
from netmtp.runtime import require_choice

FIGURES = {"effect": "influence", "mean": "influence_mean", "observed": "influence_observed"}
"""The figures of `Estimates`, each with its influence values."""
_WITH_AT_RISK = FIGURES | {"at_risk": "influence_at_risk"}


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
    chain, unmoved
        For a panel, the predictions of every step: under the policy, and with things left alone.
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
    chain: tuple[Link, ...] = ()
    unmoved: tuple[Link, ...] = ()
    method: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    far: FarPart | None = attrs.field(default=None, kw_only=True)

    def setting(self, estimand: Estimand) -> Setting:
        """What these predictions came from."""
        policy, spread = estimand.policy.given(self.model), self.policy.by_scenario
        shifted = spread.scenarios.mean(spread.scenarios.columns) if spread else policy.shifted
        rest = self.centre, self.baseline, self.chances, self.precision, policy
        return Setting(estimand.features, shifted, *rest)


@attrs.frozen(eq=False)
class Link:
    """A panel's step: its position from the last, its predictions, and the m^d − m it passed on."""

    step: int
    predictions: Predictions
    change: Array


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
        For a panel of several steps, each row's weight in the average. The other values for each
        row, but for the influence values and the weight, are then those of the last step.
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

    @property
    def policy(self) -> InducedPolicy:
        """The policy of the estimand's `leading` step, given that step's model of the exposure."""
        if (step := self.estimand.leading) is self.estimand:
            return step.policy.given(self.exposure_model)
        return step.policy.given(self.predictions[0].chain[-1].predictions.model)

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
        sizes = self.estimand.features.study.sizes
        return 1.0 if sizes is None else float(np.mean(self.importance * sizes))

    @property
    def influence_at_risk(self) -> Array:
        """Its influence values."""
        sizes = self.estimand.features.study.sizes
        varies = sizes is not None and not self.conditional
        return np.asarray(self.importance * (sizes - self.at_risk if varies else 0.0))  # type: ignore[operator]

    def quantity(self, name: str = "effect") -> Quantity:
        """The "effect", the "mean" or the "observed" mean, as a value to calculate with.

        For a count there is also the mean number "at_risk".
        """
        counted = self.estimand.features.study.at_risk is not None
        require_choice("name", name, _WITH_AT_RISK if counted else FIGURES)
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


@attrs.frozen(eq=False)
class Quantity:
    """A function of estimates. Use + − × ÷ with others and with numbers: that is the delta method.

    Attributes
    ----------
    slopes
        Its derivative by each figure of each `Estimates` that it rests on.
    """

    estimate: float
    slopes: dict[tuple[Estimates, str], float]

    @property
    def influence(self) -> Array:
        """Its influence values, centred on 0."""
        terms = self.slopes.items()
        return np.asarray(
            sum(slope * getattr(e, _WITH_AT_RISK[name]) for (e, name), slope in terms)
        )

    @property
    def sources(self) -> list[Estimates]:
        """The estimates that it rests on."""
        return list(dict.fromkeys(estimates for estimates, _ in self.slopes))

    def __add__(self, other: Quantity | float) -> Quantity:
        return self._with(other, lambda a, b: (a + b, 1, 1))

    def __sub__(self, other: Quantity | float) -> Quantity:
        return self._with(other, lambda a, b: (a - b, 1, -1))

    def __rsub__(self, other: float) -> Quantity:
        return -1 * self + other

    def __mul__(self, other: Quantity | float) -> Quantity:
        return self._with(other, lambda a, b: (a * b, b, a))

    def __truediv__(self, other: Quantity | float) -> Quantity:
        return self._with(other, lambda a, b: (a / b, 1 / b, -(a / b) / b))

    def __rtruediv__(self, other: float) -> Quantity:
        return Quantity(other, {}) / self

    __radd__, __rmul__ = __add__, __mul__

    def _with(self, other: Quantity | float, rule: Any) -> Quantity:
        """`rule` gives the value of an operation, and its derivative by each side."""
        other = other if isinstance(other, Quantity) else Quantity(other, {})
        value, own, theirs = rule(self.estimate, other.estimate)
        slopes = {key: own * slope for key, slope in self.slopes.items()}
        slopes |= {k: slopes.get(k, 0) + theirs * slope for k, slope in other.slopes.items()}
        return Quantity(value, slopes)
