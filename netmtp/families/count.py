"""Counts of events among numbers at risk, whose working model is a negative binomial."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar

import attrs
import numpy as np

from netmtp.data import Array, Study, divide, standardise
from netmtp.families.base import Family, Reported
from netmtp.families.noise import Noise
from netmtp.numerics.fixed_effects import Shocks, linear_fit
from netmtp.numerics.glm import dispersion, poisson_fit
from netmtp.numerics.quantity import Quantity
from netmtp.runtime import InputError
from netmtp.tuning import TUNING

_LEAST_RATE = 0.05
"""Of the overall rate. No count is taken to be as sure as a model that predicts 0 says."""
_SWEEPS, _POISSON_STEPS, _LARGEST_LOG = 20, 4, 10


@attrs.frozen(eq=False)
class _CountNoise(Noise):
    """Terms multiply the mean, and the noise grows with it."""

    def lever(self, means: Array, levels: Array) -> Array:
        return np.asarray(self.unit * np.maximum(means, _LEAST_RATE * levels))

    def weigher(self, known: Array) -> Callable[[Array], Array]:
        return lambda values: values[known] / self.spread[known, None]

    def shrinkage(self, leverage: Array) -> Array:
        """A few large units lead a count's fit, and leaving them out would overstate its noise."""
        return np.asarray(np.sqrt(1 - leverage))


class Count(Family):
    """A count of events among a number at risk. Learners predict its rate."""

    bounds = (0.0, math.inf)
    whole_numbers: ClassVar[bool] = True
    multiplicative: ClassVar[bool] = True
    table: ClassVar[str] = "rates"
    rarity: ClassVar[str] = "There are only {} events"

    def check(self, study: Study) -> None:
        if study.at_risk is None:
            raise InputError("A count needs the column of its numbers at risk, as at_risk=.")

    def covariates(self, study: Study) -> Iterator[tuple[str, Array]]:
        if np.ptp(study.denominators):
            yield f"log_{study.at_risk}", np.log(study.denominators)

    def events(self, outcomes: Array) -> float:
        return float(outcomes.sum())

    def unbounded(self) -> Family:
        """Itself: a learner's rate is that of any values' part above 0."""
        return self

    def noise(self, outcomes: Array, means: Array, known: Array, sizes: Array) -> Noise:
        level = sizes * outcomes[known].sum() / sizes[known].sum()
        means = np.maximum(means, _LEAST_RATE * level)
        alpha = dispersion(outcomes[known], means[known])
        spread, excess = np.sqrt(means + alpha * means**2), 1 + alpha * level
        unit = float(np.mean((means / spread)[known] ** 2) ** -0.5)
        excess = np.minimum(excess, np.quantile(excess, TUNING.largest_excess))
        return _CountNoise(level, spread, excess, unit)

    def linearised(self, outcomes: Array, sizes: Array) -> Array:
        return np.asarray(np.log((np.maximum(outcomes, 0) + 0.5) / sizes))

    def offset(self, sizes: Array) -> Array:
        return sizes

    def unit_effects(self, outcomes: Array, sizes: Array, columns: Array, shocks: Shocks) -> Array:
        """The numbers at risk, times the fixed effects of a Poisson regression."""
        known, events = ~np.isnan(outcomes), np.maximum(np.nan_to_num(outcomes), 0)
        usual, logs = known * sizes * events.sum() / sizes[known].sum(), np.zeros(len(events))
        for _ in range(_POISSON_STEPS):
            means = usual * np.exp(logs) * _factors(events, usual * np.exp(logs), shocks)
            logs = linear_fit(columns, logs + divide(events - means, means), means, shocks)[0]
            logs = np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)
        return np.asarray(sizes * _factors(events, usual * np.exp(logs), shocks))

    def less_offset(self, outcomes: Array, offset: Array) -> Array:
        return np.asarray(np.maximum(outcomes, 0) / offset)

    def with_offset(self, predictions: Array, offset: Array) -> Array:
        return np.asarray(np.maximum(predictions, 0) * offset)

    def rate_weights(self, study: Study, columns: list[Array]) -> Array:
        """Large units count for less, if units differ by more than any size averages away."""
        known, sizes = study.observed, study.denominators
        events = study.outcome_values[known]
        design = np.column_stack([np.ones(len(events)), standardise(np.hstack(columns)[known])])
        rate = events.sum() / sizes[known].sum()
        level, alpha = rate * sizes[known], 0.0
        for _ in range(2):
            weight = 1 / (1 + alpha * level)
            slopes = poisson_fit(design, weight * events, weight * level, 1.0)
            alpha = dispersion(events, level * np.exp(design @ slopes))
        return np.asarray(1 / (1 + alpha * rate * sizes))

    def quantities(self, figures: Mapping[str, Quantity]) -> dict[str, Reported]:
        """A rate is all the events over all who are at risk."""
        effect, observed, at_risk = figures["effect"], figures["observed"], figures["at_risk"]
        found = {
            "events": Reported(figures["total"]),
            "rate difference": Reported(effect / at_risk),
            "rate ratio": Reported(1 + effect / observed, "ratio"),
            "rate under the policy": Reported(figures["mean"] / at_risk, "mean"),
            "rate as observed": Reported(observed / at_risk, "mean"),
        }
        if "attributable" in figures:
            found["attributable events"] = Reported(figures["attributable"])
            found["attributable fraction"] = Reported(-1 * effect / observed)
        return found

    def contrasts(
        self, policy: Quantity, other: Quantity, at_risk: Quantity
    ) -> dict[str, Reported]:
        return {"rate difference": Reported((policy - other) / at_risk)}


def _factors(events: Array, expected: Array, shocks: Shocks) -> Array:
    """A multiple for each unit times one for each period, that bring the totals to the events'."""
    n = len(events) // shocks.periods
    groups, parts = (np.arange(len(events)) % n, shocks.cells(n).ravel()), np.ones((2, len(events)))
    for k in (0, 1) * _SWEEPS:  # Half an event keeps a unit that had none above 0.
        seen, usual = (np.bincount(groups[k], v) + 0.5 for v in (events, expected * parts[1 - k]))
        parts[k] = (seen / usual)[groups[k]]
    return np.asarray(parts[0] * parts[1])
