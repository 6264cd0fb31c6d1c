"""Structural models of panels, in each of which neighbours share their errors."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from netmtp.data import Array, Network, divide
from netmtp.simulate.panels import PanelModel, Past


def _near(values: Any, network: Network) -> Array:
    """The neighbours' mean."""
    return divide(network.links @ np.asarray(values, dtype=float), network.links.sum(axis=1))


def _shared(network: Network, rng: np.random.Generator) -> Array:
    """Standard normal errors, of which each unit passes a part to its neighbours."""
    noise = rng.normal(size=network.n_units)
    spread = divide(network.links.power(2).sum(axis=1), network.links.sum(axis=1) ** 2)
    return np.asarray((noise + _near(noise, network)) / np.sqrt(1 + spread))


def _last(past: Past, name: str, network: Network) -> Array:
    return past[-1][name].to_numpy() if past else np.zeros(network.n_units)


@attrs.frozen
class Feedback(PanelModel):
    """Exposures move the neighbours' next covariates, which move their exposures and outcomes.

    Attributes
    ----------
    yes_no
        Whether the exposure is 0 or 1.
    """

    yes_no: bool = False

    def covariates(self, past: Past, network: Network, rng: np.random.Generator) -> pd.DataFrame:
        fixed = past[0]["X"].to_numpy() if past else rng.normal(size=network.n_units)
        exposure, level = _last(past, "A", network), 0.4 * _last(past, "L", network)
        level = level + 0.3 * exposure + 0.6 * _near(exposure, network)
        return pd.DataFrame({"X": fixed, "L": level + _shared(network, rng)})

    def exposure(
        self, now: pd.DataFrame, past: Past, network: Network, rng: np.random.Generator
    ) -> Array:
        mean = 0.3 * now["L"] + 0.3 * _near(now["L"], network) + 0.3 * np.tanh(now["X"])
        mean = mean.to_numpy() + 0.3 * _last(past, "A", network)
        if self.yes_no:
            return np.column_stack([expit(0.5 - mean), expit(mean - 0.5)])
        return np.asarray(mean + rng.normal(size=len(mean)))

    def _level(self, now: pd.DataFrame, past: Past, network: Network) -> Array:
        own = 0.5 * now["A"] + 0.5 * np.tanh(now["A"]) + 0.3 * _last(past, "A", network)
        causes = 0.6 * now["L"] + 0.8 * _near(now["L"], network) + np.sin(now["X"])
        return np.asarray(own + 0.6 * _near(now["A"], network) + causes + 0.1 * now["A"] * now["L"])

    def outcome(
        self, now: pd.DataFrame, past: Past, network: Network, rng: np.random.Generator
    ) -> Array:
        return np.asarray(self._level(now, past, network) + _shared(network, rng))


@attrs.frozen
class Dropout(Feedback):
    """`Feedback`, in which units with a high outcome or exposure leave, and go on unseen."""

    def leaves(self, now: pd.DataFrame) -> Array:
        return np.asarray(expit(-2.2 + 0.3 * now["Y"] + 0.2 * now["A"]))


@attrs.frozen
class Survival(Feedback):
    """`Feedback`, with an event for its outcome, and some dropout."""

    survival: ClassVar[bool] = True

    def outcome(
        self, now: pd.DataFrame, past: Past, network: Network, rng: np.random.Generator
    ) -> Array:
        hazard = expit(-2.4 + 0.45 * self._level(now, past, network))
        return np.asarray(1.0 * (ndtr(_shared(network, rng)) < hazard))

    def leaves(self, now: pd.DataFrame) -> Array:
        return np.asarray(expit(-3 + 0.3 * now["L"]))


@attrs.frozen
class Lasting(PanelModel):
    """An unmeasured trait drives exposure and outcome, periods have shocks, and errors persist.

    Attributes
    ----------
    carryover
        The slope of the last period's exposure.
    """

    carryover: float = 0.0

    @property
    def roles(self) -> Mapping[str, Any]:
        return {"unit_effects": True}

    def covariates(self, past: Past, network: Network, rng: np.random.Generator) -> pd.DataFrame:
        trait = past[0]["_trait"].to_numpy() if past else _shared(network, rng)
        error, drift = (
            0.7 * _last(past, n, network) + _shared(network, rng) for n in ("_error", "_drift")
        )
        covariate = 0.5 * trait + rng.normal(size=len(trait))
        return pd.DataFrame({"L": covariate, "_trait": trait, "_error": error, "_drift": drift})

    def exposure(
        self, now: pd.DataFrame, past: Past, network: Network, rng: np.random.Generator
    ) -> Array:
        causes = now["_trait"] + 0.4 * now["L"] + 0.3 * _near(now["L"], network) + 0.2 * len(past)
        return np.asarray(causes + 0.6 * now["_drift"] + 0.7 * rng.normal(size=len(now)))

    def outcome(
        self, now: pd.DataFrame, past: Past, network: Network, rng: np.random.Generator
    ) -> Array:
        own = 0.5 * now["A"] + 0.5 * np.tanh(now["A"]) + self.carryover * _last(past, "A", network)
        causes = 2 * now["_trait"] + np.sin(now["L"]) + 0.5 * _near(now["L"], network)
        shock = np.cos(2 * len(past))
        return np.asarray(own + 0.6 * _near(now["A"], network) + causes + shock + now["_error"])
