"""What estimation hands to inference."""

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.estimand.estimand import Estimand
from netmtp.estimand.residuals import ExposureModel
from netmtp.targeting.base import Nuisances, Targeting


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
    """

    policy: Nuisances
    baseline: Nuisances
    ratio: Array
    learners: pd.DataFrame
    trimmed: int
    disagreement: Array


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
        H (0 where the outcome is missing), and the targeted m and m^d.
    conditional
        Whether the estimates are for these very units, given their exposures and covariates.
    exposure_model
        The best model of the exposure that was fitted, for judging support.
    """

    estimand: Estimand
    predictions: tuple[Predictions, ...]
    exposure_model: ExposureModel
    targeting: Targeting
    conditional: bool
    mean: float
    observed: float
    influence_mean: Array
    influence_observed: Array
    weight: Array
    fitted: Array
    fitted_shifted: Array
    converged: bool

    @property
    def effect(self) -> float:
        """The mean under the policy minus the mean as observed."""
        return self.mean - self.observed

    @property
    def influence(self) -> Array:
        """The effect's influence values, φ − Y, centred on 0."""
        return np.asarray(self.influence_mean - self.influence_observed)

    @property
    def importance(self) -> Array:
        """Each unit's weight in the average, with mean 1."""
        return self.predictions[0].policy.importance
