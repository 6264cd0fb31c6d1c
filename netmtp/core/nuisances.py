"""What a targeting rule is given, and what it gives back."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.core.dependence.fields import Field
from netmtp.core.exposure_model import ExposureModel
from netmtp.core.features import Features
from netmtp.core.policy import InducedPolicy
from netmtp.core.scenarios import Scenarios
from netmtp.data import Array
from netmtp.data.arrays import or_ones
from netmtp.families import Family, plain_family
from netmtp.families.noise import Noise


@attrs.frozen(eq=False)
class Setting:
    """What the nuisances came from, for a rule that looks beyond them.

    Attributes
    ----------
    features, shifted
        The study's columns, and the exposure columns under the policy; their mean, if it is random.
    centre
        The exposure columns that each unit's covariates predict.
    baseline
        The nuisances with every exposure left alone.
    chances
        The chance that the outcome is observed: a row at the observed exposures, and one at the
        shifted ones.
    precision
        One over each exposure column's variance about its `centre`, or 0 if it has none. It is
        given when the outcome model is a single learner, which no rival has put to the test.
    policy
        The policy, with the fitted model of the exposure if it has a use for that.
    model
        The model of the exposure.
    """

    features: Features
    shifted: Array
    centre: Array
    baseline: Nuisances
    chances: Array
    precision: Array | None = None
    policy: InducedPolicy | None = None
    model: ExposureModel | None = None


@attrs.frozen(eq=False)
class Shifted:
    """The nuisances in each scenario of a policy: m, H, and the chance of being observed."""

    scenarios: Scenarios
    fitted: Array
    ratio: Array
    chance: Array


@attrs.frozen(eq=False)
class Nuisances:
    """The cross-fitted nuisances, one value for each unit.

    Attributes
    ----------
    outcome
        Y; a placeholder where it is missing.
    known
        Whether the outcome is observed.
    fitted, fitted_shifted
        m at the observed exposures, and at the shifted ones (m^d).
    weight_natural, weight_shifted
        H at the same two places, divided by the chance that the outcome is observed.
    importance
        The unit's weight in the average that is wanted, with mean 1; usually all 1.
    binary
        Whether the outcome is 0 or 1, or lies between those.
    setting
        The study and the policy; None in the call for leaving things alone.
    by_scenario
        For a random policy, the values of which `fitted_shifted` and `weight_shifted` are means.
        A rule that bends them should average afterwards.
    at_risk
        For a count, the numbers at risk. Y and m are counts too, not rates.
    cut
        What m^d − m lost when a lone learner's chances were held within 0 and 1.
    carried
        In a panel, what the weights of the earlier steps add to `importance`. It may be negative.
    by_period
        Whether each of a panel's periods is to get an estimate of its own from this one call.
    far, far_shifted
        The parts of m and m^d that come by a learned reach. A rule must not shrink them.
    family
        The kind of outcome, with its bounds and its link. By default `binary` and `at_risk` say.
    """

    outcome: Array
    known: Array
    fitted: Array
    fitted_shifted: Array
    weight_natural: Array
    weight_shifted: Array
    importance: Array
    binary: bool
    setting: Setting | None = None
    by_scenario: Shifted | None = None
    at_risk: Array | None = None
    cut: Array | float = 0.0
    carried: Array | float = 0.0
    by_period: bool = False
    far: Array | float = 0.0
    far_shifted: Array | float = 0.0
    family: Family = attrs.field(kw_only=True)

    @family.default
    def _implied_family(self) -> Family:
        return plain_family(self.binary, self.at_risk)

    @property
    def noise(self) -> Noise:
        """The family's working model of the noise about m."""
        sizes = or_ones(self.at_risk, len(self.known))
        return self.family.noise(self.outcome, self.fitted, self.known, sizes)

    @property
    def shifted(self) -> Shifted:
        """`by_scenario`; or, for a fixed policy, the same with one scenario for each unit."""
        if self.by_scenario is not None:
            return self.by_scenario
        setting, ones = self.setting, np.ones(len(self.outcome))
        columns, chance = (
            (setting.shifted, setting.chances[1]) if setting else (ones[:, None], ones)
        )
        return Shifted(
            Scenarios(columns), self.fitted_shifted, self.weight_shifted * chance, chance
        )

    @property
    def weight(self) -> Array:
        """The weight on each unit's residual: `weight_natural`, or 0 if the outcome is missing."""
        return np.asarray(self.weight_natural * self.known)

    def average(self, values: Array) -> float:
        """The mean over units, by their importance."""
        return float(np.mean(self.importance * values))

    def influence(self, fitted: Array, fitted_shifted: Array) -> Array:
        """φ = H(Y − m) + m^d, for an outcome model's predictions."""
        return np.asarray(self.weight * (self.outcome - fitted) + fitted_shifted)


@attrs.frozen(eq=False)
class Correction:
    """How a rule with weights of its own corrected the effect.

    Attributes
    ----------
    weight
        What stands in for importance × H, with mean 1. It may be negative.
    contrast, residual
        Each unit's factor in the correction and its error, such that their product is the unit's
        part in the effect's error, as importance × (H − 1) × (Y − m) is for other rules.
    figures
        Named numbers for the diagnostics.
    fields
        The smooth fields that the weights cancel.
    change
        Each unit's m^d − m after the update.
    unfiltered
        The same total in two other factors: a function of the unit's own columns, and an error.
    """

    weight: Array
    contrast: Array
    residual: Array
    figures: dict[str, float] = attrs.field(factory=dict)
    fields: tuple[Field, ...] = ()
    change: Array | None = None
    unfiltered: tuple[Array, Array] | None = None


@attrs.frozen(eq=False)
class Targeted:
    """An estimate of the mean under the policy, and the outcome model behind it.

    Its influence values are φ for `fitted` and `fitted_shifted`, unless it has a `correction`.
    """

    estimate: float
    fitted: Array
    fitted_shifted: Array
    converged: bool = True
    correction: Correction | None = None
