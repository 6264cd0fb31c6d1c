"""A design: a model on one network, with a policy whose true effect is known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Levels, Network, Sparse, Study, divide, off_diagonal
from netmtp.data.networks.network import as_network
from netmtp.exposures.discrete.model import drawn, strata
from netmtp.registry import default_registry
from netmtp.runtime import InputError, require_count
from netmtp.shifts import Additive, Multiplicative, Odds, Shift
from netmtp.simulate.discrete import LevelsModel
from netmtp.simulate.model import Model
from netmtp.summaries import LinearSummary, Sum, Summary

_TRUTH_STREAM = 2**31
_POLICY_DRAWS = 16


@attrs.frozen(eq=False)
class Draw:
    """One simulated data set.

    Attributes
    ----------
    data
        The covariates, the exposure ``A`` and the outcome ``Y``.
    fitted, fitted_shifted
        The true m and m^d. The mean of their difference is the effect in these very units.
    weight
        The true H; None unless it has a closed form.
    roles
        Further arguments of the study, such as ``propensity``.
    """

    data: pd.DataFrame
    network: Network
    summary: Summary
    fitted: Array
    fitted_shifted: Array
    weight: Array | None
    roles: Mapping[str, Any] = attrs.field(factory=dict)

    @property
    def study(self) -> Study:
        """The data, ready for a `Workflow`."""
        named = ("A", "Y", *(name for name in self.roles.values() if isinstance(name, str)))
        covariates = [name for name in self.data if name not in named]
        return Study(
            self.data,
            self.network,
            exposure="A",
            outcome="Y",
            covariates=covariates,
            summary=self.summary,
            **self.roles,
        )

    @property
    def oracle(self) -> dict[str, float]:
        """The one-step estimates of the mean and the effect from the true nuisances, or NaN."""
        if self.weight is None:
            return {"mean": np.nan, "effect": np.nan}
        outcome = self.data["Y"].to_numpy()
        mean = float(np.mean(self.weight * (outcome - self.fitted) + self.fitted_shifted))
        return {"mean": mean, "effect": mean - float(outcome.mean())}


@attrs.frozen
class Truth:
    """True values by Monte Carlo, with their standard errors.

    The bounds are the oracle estimator's variances (the efficiency bound); NaN without an oracle.

    Attributes
    ----------
    mean, effect
        The mean outcome under the policy, and the policy's effect.
    mean_error, effect_error
        Their Monte Carlo standard errors.
    mean_bound, effect_bound
        Their bounds.
    """

    mean: float
    effect: float
    mean_error: float
    effect_error: float
    mean_bound: float
    effect_bound: float


def as_shift(spec: Any) -> Shift:
    """A shift, from any way of naming one."""
    shift: Shift = default_registry().create("shift", spec)
    return shift


def as_summary(spec: Any) -> Summary:
    """A summary, from any way of naming one."""
    summary: Summary = default_registry().create("summary", spec)
    return summary


@attrs.frozen(eq=False, slots=False)
class Design:
    """A model on a fixed network, the policy to estimate, and the summary to analyse with.

    Attributes
    ----------
    model
        The `Model` that draws the covariates, the exposure and the outcome.
    network
        The network, which is the same in every draw.
    shift, summary
        The policy and the summary, as instances or by name.
    """

    model: Model
    network: Network = attrs.field(converter=as_network)
    shift: Shift = attrs.field(converter=as_shift)
    summary: Summary = attrs.field(default=Sum(), converter=as_summary)

    def draw(self, seed: int | Sequence[int] = 0) -> Draw:
        """Simulate one data set."""
        rng, model, network = np.random.default_rng(seed), self.model, self.network
        data = model.covariates(network, rng)
        exposure = model.exposure(data, network, rng)
        fitted = model.outcome_mean(exposure, data, network)
        outcome = model.outcome(fitted, network, rng)
        missing = rng.random(len(outcome)) < model.missing(exposure, data)
        table = data.assign(A=exposure, Y=np.where(missing, np.nan, outcome))
        return Draw(
            data=table if network.ids is None else table.set_axis(network.ids),
            network=network,
            summary=self.summary,
            fitted=fitted,
            fitted_shifted=self._under_policy(exposure, data, rng),
            weight=self._true_ratio(exposure, data),
            roles=model.roles,
        )

    def _under_policy(self, exposure: Array, data: pd.DataFrame, rng: np.random.Generator) -> Array:
        """The true m^d; for a random policy, its mean over stratified draws."""
        model, shift, network = self.model, self.shift, self.network
        if not isinstance(model, LevelsModel):
            if shift.needs_levels:
                raise InputError("This policy needs a design whose exposure is discrete.")
            return model.outcome_mean(shift.apply(exposure, data), data, network)
        chances = model.chances(data, network)
        levels = Levels("A", tuple(map(float, range(chances.shape[1]))), ordered=True)
        if isinstance(shift, Odds):
            chances = chances * shift.tilts(data, levels)
            chances /= chances.sum(axis=1, keepdims=True)
        else:
            chances = shift.transitions(exposure, data, levels)
        count = 1 if np.isin(chances, (0, 1)).all() else _POLICY_DRAWS
        draws = (drawn(chances, each) for each in strata(rng.permutation(len(data)), count))
        return np.asarray(np.mean([model.outcome_mean(a, data, network) for a in draws], axis=0))

    def truth(self, draws: int = 2000) -> Truth:
        """The true mean and effect on this network, and their efficiency bounds."""
        require_count("truth_draws", draws, 2)
        figures = np.empty((draws, 4))
        for index in range(draws):
            draw = self.draw([_TRUTH_STREAM, index])
            mean = draw.fitted_shifted.mean()
            figures[index] = mean, mean - draw.fitted.mean(), *draw.oracle.values()
        means, variances = figures.mean(axis=0), figures.var(axis=0, ddof=1)
        return Truth(*map(float, (*means[:2], *np.sqrt(variances[:2] / draws), *variances[2:])))

    @cached_property
    def _weights(self) -> Sparse | None:
        if not isinstance(self.summary, LinearSummary) or getattr(self.summary, "by", None):
            return None
        return off_diagonal(self.summary.matrix(self.network, pd.DataFrame()))

    def _true_ratio(self, exposure: Array, data: pd.DataFrame) -> Array | None:
        """Own exposure and the neighbours' sum are independent normals, before and after."""
        law, weights = self.model.normal_law(data, self.network), self._weights
        if law is None or weights is None or not isinstance(self.shift, Additive | Multiplicative):
            return None
        mean, spread = law
        new_mean, new_spread = (
            self.shift.apply(mean, data),
            spread * self.shift.derivative(mean, data),
        )
        own = _log_normal(exposure, new_mean, new_spread**2) - _log_normal(
            exposure, mean, spread**2
        )
        total, squares = weights @ exposure, weights.power(2)
        after = _log_normal(total, weights @ new_mean, squares @ new_spread**2)
        before = _log_normal(total, weights @ mean, squares @ spread**2)
        return np.asarray(np.exp((own + after - before) / 2))


def _log_normal(x: Any, mean: Any, variance: Array) -> Array:
    """Twice the log density, up to a constant; 0 for an island's sum, which has no variance."""
    return np.asarray(-divide((x - mean) ** 2, variance) - np.log(variance + (variance == 0)))
