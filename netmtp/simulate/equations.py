"""The structural equations of a random study, which can be run again under its policy."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import expit, logit, ndtr
from scipy.stats import poisson

from netmtp.data import Array, divide
from netmtp.simulate.ingredients import Ingredients, stream
from netmtp.simulate.layouts import layout, reach_of

SHIFT = 0.2
"""What the policy adds to a measured exposure."""
CHANCE = 0.15
"""The policy's chance of exposing a unit that is not exposed."""
_CAPPED = 0.15
"""The share of the exposures that lie above a cap."""
SOURCES = 80
_POLICY_DRAWS = 40
"""How often a chance policy is run. Each unit is picked in exactly `CHANCE` of the runs."""
_BURN_IN = 10
_BASE_RATE, _LOG_RATE_SLOPE = 0.01, 0.15
_CLUSTER_SHARE = 0.3
"""The share of the variance of the outcome's errors that a cluster has in common."""


class Shocks(NamedTuple):
    """All that is random in one period. No policy changes it."""

    first_covariate: Array
    second_covariate: Array
    exposure_error: Array
    second_error: Array
    outcome_error: Array
    period_effect: float
    count_quantile: Array
    leaving_quantile: Array


class State(NamedTuple):
    """What one period hands to the next."""

    dose: Array
    """Each exposure about its centre, in a row, where it lies. A yes/no exposure is −1 or 1."""
    response: Array
    """The outcome, on the scale on which effects add. For a count, that is a scaled log rate."""
    outcome: Array


class Equations:
    """One study's units, random numbers and history. Periods count from the table's first, 0."""

    def __init__(self, ingredients: Ingredients, seed: int) -> None:
        self.ingredients, self.seed, n = ingredients, seed, ingredients.n_units
        self.network, self.cluster = layout(ingredients, seed)
        links = sparse.csr_array((n, n)) if self.network is None else self.network.links
        self._averaging = sparse.diags_array(divide(np.ones(n), links.sum(axis=1))) @ links
        self.reach = reach_of(ingredients, seed, SOURCES)
        self._solvers: dict[float, Callable[[Array], Array]] = {}
        rng = stream(seed, "units")
        self.measured = rng.permutation(n) < round(ingredients.measured_share * n)
        self.at_risk = np.ceil(rng.lognormal(8, 0.6, n))
        traits = rng.normal(size=(2, n)) * ("trait" in ingredients.past)
        self._exposure_trait = self._felt(self._own(traits[0]))
        self._outcome_trait = self._exposure_trait if ingredients.unit_effects else traits[1]
        periods = range(-_BURN_IN * ingredients.mid_course, ingredients.periods)
        self.shocks = {period: self._draw_shocks(period) for period in periods}
        self.states = {
            periods[0] - 1: State(np.zeros((2, len(self._own(traits[0])))), *np.zeros((2, n)))
        }
        for period in periods:
            last = self.states[period - 1]
            self.states[period] = self._state(period, last, self._natural_dose(period, last))

    @cached_property
    def limit(self) -> float:
        """That of a cap on the first exposure, about its centre."""
        doses = [self.states[period].dose[0] for period in range(self.ingredients.periods)]
        return round(float(np.quantile(doses, 1 - _CAPPED)), 2)

    @property
    def kinds(self) -> tuple[str, str]:
        """Those of the two exposures."""
        return self.ingredients.exposure, self.ingredients.second_exposure

    def effects(self, period: int) -> Array:
        """What the policy, acting in the window that ends then, adds to each expected outcome."""
        window = range(period + 1 - self.ingredients.window, period + 1)
        runs = _POLICY_DRAWS if "yes/no" in self.kinds else 1
        ranks = np.tile(np.arange(runs), (len(window), self.states[period].dose.shape[1], 1))
        streams = (stream(self.seed, name, period) for name in ("policy", "second policy"))
        picked = np.stack(
            [rng.permuted(ranks, axis=2) < round(CHANCE * runs) for rng in streams], 1
        )
        under_policy = [self._under_policy(window, picked[..., run]) for run in range(runs)]
        observed = self._expected(period, self.states[period - 1], self.states[period].dose)
        return np.asarray(np.mean(under_policy, axis=0) - observed)

    def leaves(self, period: int) -> Array:
        """Whether each unit leaves after a period. That depends only on what the table shows."""
        chosen, shocks, state = self.ingredients, self.shocks[period], self.states[period]
        # Leaving because of an outcome would bias a comparison within units.
        seen = np.tanh(state.response / 2) * self.measured * (not chosen.unit_effects)
        tilt = 0.3 * shocks.first_covariate + 0.3 * np.tanh(self._felt(state.dose[0])) + 0.7 * seen
        return np.asarray(shocks.leaving_quantile < expit(logit(chosen.dropout) + tilt))

    def _under_policy(self, window: range, picked: Array) -> Array:
        last = self.states[window[0] - 1]
        for period, picks in zip(window, picked, strict=True):
            dose = self._natural_dose(period, last)
            kinds = np.array(self.kinds)[:, None]
            moved = np.where(picks & (kinds == "yes/no"), 1.0, dose + SHIFT * (kinds == "measured"))
            first = np.minimum(dose[0], self.limit) if self.ingredients.cap else moved[0]
            dose = np.array([first, moved[1]])
            if period < window[-1]:
                last = self._state(period, last, dose)
        return self._expected(window[-1], last, dose)

    def _natural_dose(self, period: int, last: State) -> Array:
        chosen, shocks = self.ingredients, self.shocks[period]
        location = self._gathered(
            0.5 * shocks.first_covariate
            + chosen.neighbour_confounding * (self._averaging @ shocks.second_covariate)
            + chosen.persistence * self._felt(last.dose[0])
            + 0.5 * np.tanh(last.response / 2) * (chosen.past == "feedback")
            + 0.8 * self._exposure_trait
        )
        beside = self._gathered(0.3 * shocks.first_covariate) + 0.5 * shocks.exposure_error
        parts = (location, shocks.exposure_error), (beside, shocks.second_error)
        return np.array([_drawn(kind, *part) for kind, part in zip(self.kinds, parts, strict=True)])

    def _signal(self, period: int, last: State, dose: Array) -> Array:
        """The response, less its error."""
        chosen, shocks = self.ingredients, self.shocks[period]
        dose, second = map(self._felt, dose)
        acting = dose + chosen.lagged_effect * self._felt(last.dose[0])
        near = self._averaging @ acting
        return self._spread(
            0.6 * acting
            + 0.4 * near
            + chosen.second_step * (self._averaging @ near)
            + (0.3 + 0.2 * np.tanh(dose)) * second
            + 0.2 * (self._averaging @ second) * (chosen.second_exposure != "none")
            + chosen.bend * np.tanh(dose)
            + chosen.modifier * np.tanh(shocks.second_covariate) * dose
            + 0.8 * shocks.first_covariate
            + 0.6 * (self._averaging @ shocks.second_covariate)
            + chosen.lingering * (1 - chosen.contagion) * last.response
            + 1.2 * self._outcome_trait
            + shocks.period_effect
        )

    def _expected(self, period: int, last: State, dose: Array) -> Array:
        """The outcome's mean. A count's is given the error in its rate, which multiplies."""
        signal = self._signal(period, last, dose)
        if self.ingredients.outcome != "count":
            return signal
        response = signal + self.shocks[period].outcome_error
        return np.asarray(self.at_risk * _BASE_RATE * np.exp(_LOG_RATE_SLOPE * response))

    def _state(self, period: int, last: State, dose: Array) -> State:
        expected, shocks = self._expected(period, last, dose), self.shocks[period]
        if self.ingredients.outcome != "count":
            outcome = expected + shocks.outcome_error
            return State(dose, outcome, outcome)
        count = poisson.ppf(shocks.count_quantile, expected)
        log_rate = np.log((count + 0.5) / (self.at_risk * _BASE_RATE))
        return State(dose, log_rate / _LOG_RATE_SLOPE, count)

    def _draw_shocks(self, period: int) -> Shocks:
        chosen, n = self.ingredients, self.ingredients.n_units
        rng = stream(self.seed, "shocks", period + _BURN_IN)
        first, second, of_exposure, of_outcome, of_cluster = rng.normal(size=(5, n))
        quantiles, period_effect = rng.random((2, n)), rng.normal(0, 0.3)
        if chosen.heavy_tails:  # Student's t with 4 degrees of freedom, scaled to a variance of 1.
            of_outcome = of_outcome * np.sqrt(2 / rng.chisquare(4, n))
        share = _CLUSTER_SHARE * (chosen.clustered or self.reach is not None)
        of_outcome = np.sqrt(1 - share) * self._smoothed(of_outcome, chosen.shared_errors)
        of_outcome += np.sqrt(share) * self._felt(self._own(of_cluster))
        of_outcome = self._spread(of_outcome)
        of_exposure = self._own(self._smoothed(of_exposure, chosen.smooth_exposure))
        of_second = self._own(stream(self.seed, "second", period + _BURN_IN).normal(size=n))
        return Shocks(first, second, of_exposure, of_second, of_outcome, period_effect, *quantiles)

    def _smoothed(self, noise: Array, rho: float) -> Array:
        """Solve x = rho × the neighbours' mean of x + noise, and scale x to a variance near 1."""
        if not rho:
            return noise
        solve = self._solver(rho)
        probes = np.random.default_rng(0).normal(size=(len(noise), 10))
        return np.asarray(solve(noise) / solve(probes).std())

    def _spread(self, values: Array) -> Array:
        """What becomes of a part of the response, once contagion has passed it on."""
        rho = self.ingredients.contagion
        return np.asarray(self._solver(rho)(values) if rho else values)

    def _solver(self, rho: float) -> Callable[[Array], Array]:
        if rho not in self._solvers:
            system = sparse.eye_array(self.ingredients.n_units) - rho * self._averaging
            self._solvers[rho] = splu(sparse.csc_array(system)).solve
        return self._solvers[rho]

    def _own(self, draws: Array) -> Array:
        """From a draw for each unit, one for each row with an exposure. A cluster shares one."""
        return np.asarray(draws[self.cluster] if self.reach is None else np.resize(draws, SOURCES))

    def _gathered(self, values: Array) -> Array:
        """For each of those rows, the mean over its cluster, or over the units that it reaches."""
        if self.reach is not None:
            return divide(values @ self.reach, self.reach.sum(axis=0))
        means = np.bincount(self.cluster, values) / np.bincount(self.cluster)
        return np.asarray(means[self.cluster])

    def _felt(self, values: Array) -> Array:
        """Those rows' values, as each unit has them."""
        return values if self.reach is None else np.asarray(self.reach @ values)


def _drawn(kind: str, location: Array, error: Array) -> Array:
    if kind == "yes/no":
        return np.where(ndtr(error) < 0.5 + 0.3 * np.tanh(location), 1.0, -1.0)
    return np.asarray((location + error) * (kind != "none"))
