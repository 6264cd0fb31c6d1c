"""The paper's simulation models, as they were run."""

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Network
from netmtp.simulate.model import NormalModel


def _truncated_normal(n: int, rng: np.random.Generator) -> Array:
    """Standard normal errors, redrawn beyond six standard deviations."""
    errors = rng.normal(size=n)
    while (far := np.abs(errors) > 6).any():
        errors[far] = rng.normal(size=far.sum())
    return errors


def _steps(x: Array, knots: tuple[float, ...], jumps: tuple[float, ...] = (-2, -1, 2)) -> Array:
    return np.asarray((np.asarray(x)[:, None] > knots) @ np.array(jumps, dtype=float))


@attrs.frozen
class Synthetic(NormalModel):
    """The synthetic study: step functions of four covariates, the exposure and its sum.

    These are the equations behind the published results. Those printed in the paper differ, and
    give an effect of zero.
    """

    def covariates(self, network: Network, rng: np.random.Generator) -> pd.DataFrame:
        n = network.n_units
        return pd.DataFrame(
            {
                "L1": rng.beta(3, 2, n),
                "L2": rng.poisson(100, n),
                "L3": rng.gamma(2, 4, n),
                "L4": rng.binomial(1, 0.6, n),
            }
        )

    def _level(self, data: pd.DataFrame) -> Array:
        first = (1 + data["L4"].to_numpy()) * _steps(data["L1"], (0.3, 0.5, 0.7))
        rest = _steps(data["L2"], (90, 100, 110)) + _steps(data["L3"], (5, 10, 15))
        return np.asarray(first + rest + 12)

    def normal_law(self, data: pd.DataFrame, network: Network) -> tuple[Array, Array]:
        return self._level(data) - 5, np.ones(len(data))

    def outcome_mean(self, exposure: Array, data: pd.DataFrame, network: Network) -> Array:
        own = _steps(exposure, (-2, 1, 3), (-2, -1, 3))
        neighbours = _steps(network.matrix @ exposure, (0, 6, 12), (1, 2, 3))
        return np.asarray(self._level(data) * (1 + 0.2 * own + neighbours) + 5)

    def outcome(self, mean: Array, network: Network, rng: np.random.Generator) -> Array:
        return np.asarray(mean + 2 * _truncated_normal(len(mean), rng))


@attrs.frozen(eq=False)
class SemiSynthetic(NormalModel):
    """The semi-synthetic study: real covariates, held fixed, and a linear outcome.

    Attributes
    ----------
    table
        The covariates, in the network's order. Each is scaled to [0, 1], and R is their sum.
    alpha
        The exposure is normal with mean R + alpha and standard deviation R + 1.
    """

    table: pd.DataFrame
    alpha: float = -2.0

    def covariates(self, network: Network, rng: np.random.Generator) -> pd.DataFrame:
        values = self.table.to_numpy(float)
        scaled = (values - values.min(axis=0)) / np.ptp(values, axis=0)
        return pd.DataFrame(scaled, columns=self.table.columns)

    def normal_law(self, data: pd.DataFrame, network: Network) -> tuple[Array, Array]:
        total = data.to_numpy().sum(axis=1)
        return total + self.alpha, total + 1

    def outcome_mean(self, exposure: Array, data: pd.DataFrame, network: Network) -> Array:
        own = exposure + data.to_numpy().sum(axis=1)
        return np.asarray(own + network.matrix @ own - 50)

    def outcome(self, mean: Array, network: Network, rng: np.random.Generator) -> Array:
        return np.asarray(mean + _truncated_normal(len(mean), rng))
