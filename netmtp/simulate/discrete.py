"""Models with a discrete exposure, and with counts. In each, neighbours share their errors."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, softmax

from netmtp.data import Array, Network
from netmtp.exposures.discrete.model import drawn
from netmtp.simulate.model import Model
from netmtp.simulate.stress import SharedErrors, Smooth, neighbours_mean


class LevelsModel(Model):
    """A model whose exposure takes the levels 0, 1, ..., with known chances."""

    @abstractmethod
    def chances(self, data: pd.DataFrame, network: Network) -> Array:
        """A row for each unit, with each level's chance given the covariates."""

    def exposure(self, data: pd.DataFrame, network: Network, rng: np.random.Generator) -> Array:
        return drawn(self.chances(data, network), rng.random(len(data)))

    @property
    def roles(self) -> Mapping[str, Any]:
        return {"categorical": ["A"]}


@attrs.frozen
class _Shared(LevelsModel):
    """`outcome_share` of the errors' variance is a field, as in `SharedErrors`."""

    outcome_share: float = 0.2
    binary: bool = False

    @abstractmethod
    def mean_given(self, columns: Any) -> Array:
        """The true m, from columns named as a study's are, for ``summary=["mean", "sum"]``."""

    def covariates(self, network: Network, rng: np.random.Generator) -> pd.DataFrame:
        return Smooth().covariates(network, rng)

    def _own_columns(self, exposure: Array) -> dict[str, Array]:
        return {"A": exposure}

    def outcome_mean(self, exposure: Array, data: pd.DataFrame, network: Network) -> Array:
        own = self._own_columns(exposure) | {name: data[name].to_numpy() for name in data}
        means = {f"{name}_mean": neighbours_mean(values, network) for name, values in own.items()}
        return self.mean_given({**own, **means, "A_sum": network.links @ exposure})

    def outcome(self, mean: Array, network: Network, rng: np.random.Generator) -> Array:
        errors = SharedErrors(binary=self.binary, outcome_share=self.outcome_share)
        return errors.outcome(mean, network, rng)

    def _linked(self, score: Any) -> Array:
        return np.asarray(expit(0.6 * score - 1) if self.binary else score)


def _yes_no(chance: Any) -> Array:
    return np.column_stack([1 - chance, chance])


@attrs.frozen
class YesNo(_Shared):
    """An observational study, confounded through the neighbours' mean of L1, written C.

    With A̅ the share of neighbours exposed:

        logit p = −0.3 + 0.6 L1 + 0.4 L2 − 0.4 L3 + C + 0.3 sin(2 L2)
        m = A (1 + 0.5 L1) + A̅ (1.5 − 0.8 A + 0.4 L2) + L1 + 0.5 L2 + L3 + sin(2 L2) + 2C
    """

    def chances(self, data: pd.DataFrame, network: Network) -> Array:
        first, second, third = (data[name].to_numpy() for name in ("L1", "L2", "L3"))
        own = -0.3 + 0.6 * first + 0.4 * second - 0.4 * third + 0.3 * np.sin(2 * second)
        return _yes_no(expit(own + neighbours_mean(first, network)))

    def mean_given(self, columns: Any) -> Array:
        own, share, first, second = (columns[name] for name in ("A", "A_mean", "L1", "L2"))
        effects = own * (1 + 0.5 * first) + share * (1.5 - 0.8 * own + 0.4 * second)
        rest = first + 0.5 * second + columns["L3"] + np.sin(2 * second) + 2 * columns["L1_mean"]
        return self._linked(effects + rest)


@attrs.frozen
class Threshold(_Shared):
    """A trial with a known `chance`, in which spillover starts at three exposed neighbours.

    m = 0.5 A + [exposed neighbours ≥ 3] (1.5 − 0.5 A + 0.5 L1) + L1 + sin(2 L2)
    """

    chance: float = 0.4

    @property
    def roles(self) -> Mapping[str, Any]:
        return {"propensity": self.chance}

    def chances(self, data: pd.DataFrame, network: Network) -> Array:
        return _yes_no(np.full(len(data), self.chance))

    def mean_given(self, columns: Any) -> Array:
        own, first = columns["A"], columns["L1"]
        spillover = (columns["A_sum"] >= 3) * (1.5 - 0.5 * own + 0.5 * first)
        return self._linked(0.5 * own + spillover + first + np.sin(2 * columns["L2"]))


@attrs.frozen
class TwoStage(_Shared):
    """A trial that draws one of two `saturations` for each separate group, and then its members.

    m = −A − 2.5 A̅² (1 − 0.6 A) + 0.8 L1 + 0.5 L3 + 2
    """

    saturations: tuple[float, float] = (0.25, 0.75)

    @property
    def roles(self) -> Mapping[str, Any]:
        return {"propensity": float(np.mean(self.saturations))}

    def chances(self, data: pd.DataFrame, network: Network) -> Array:
        return _yes_no(np.full(len(data), np.mean(self.saturations)))

    def exposure(self, data: pd.DataFrame, network: Network, rng: np.random.Generator) -> Array:
        count, group = connected_components(network.links, directed=False)
        return np.asarray(rng.random(len(data)) < rng.choice(self.saturations, count)[group], float)

    def mean_given(self, columns: Any) -> Array:
        own, share = columns["A"], columns["A_mean"]
        rest = 0.8 * columns["L1"] + 0.5 * columns["L3"] + 2
        return self._linked(rest - own - 2.5 * share**2 * (1 - 0.6 * own))


@attrs.frozen
class ThreeLevels(_Shared):
    """An observational study of the levels 0, 1 and 2, whose effects are not in a line.

    With A1 and A2 their indicators, and C the neighbours' mean of L1:

        log odds against level 0: 0.5 L1 − 0.4 L3, and −0.2 + 0.5 L2 + 0.4 L1 + C
        m = A1 (1.2 + 0.4 L2) + A2 (0.6 + 0.5 L1) + 0.3 A̅1 + 1.5 A̅2 + L1 + sin(2 L2) + L3 + 2C
    """

    def _own_columns(self, exposure: Array) -> dict[str, Array]:
        return {f"A_{level}": 1.0 * (exposure == level) for level in (1, 2)}

    def chances(self, data: pd.DataFrame, network: Network) -> Array:
        first, second, third = (data[name].to_numpy() for name in ("L1", "L2", "L3"))
        high = -0.2 + 0.5 * second + 0.4 * first + neighbours_mean(first, network)
        return np.asarray(softmax([0 * first, 0.5 * first - 0.4 * third, high], axis=0).T)

    def mean_given(self, columns: Any) -> Array:
        first, second = columns["L1"], columns["L2"]
        own = columns["A_1"] * (1.2 + 0.4 * second) + columns["A_2"] * (0.6 + 0.5 * first)
        others = 0.3 * columns["A_1_mean"] + 1.5 * columns["A_2_mean"]
        rest = first + np.sin(2 * second) + columns["L3"] + 2 * columns["L1_mean"]
        return self._linked(own + others + rest)


@attrs.frozen
class Counts(Model):
    """Events among N people, whose log is normal; `Smooth`'s exposure, higher where N is large.

        log(true rate / `rate`) = 0.15 (A + A̅) + 0.2 (L1 + sin(2 L2)) + 0.3 C − 0.05 log(N / 3000)

    Each rate is then multiplied by a frailty of mean 1, whose log has the spread `frailty` and is
    partly shared by neighbours.
    """

    rate: float = 3e-4
    size_spread: float = 1.2
    frailty: float = 0.2

    @property
    def roles(self) -> Mapping[str, Any]:
        return {"at_risk": "N"}

    def covariates(self, network: Network, rng: np.random.Generator) -> pd.DataFrame:
        sizes = np.ceil(3000 * rng.lognormal(0, self.size_spread, network.n_units))
        return Smooth().covariates(network, rng).assign(N=sizes)

    def location_given(self, columns: Any) -> Array:
        """The exposure's true mean, from columns named as a study's are."""
        own = 0.6 * columns["L1"] + 0.4 * columns["L2"] + 0.5 * columns["L3"]
        return np.asarray(own + 0.5 * columns["L1_mean"] + 0.2 * (columns["log_N"] - np.log(3000)))

    def mean_given(self, columns: Any) -> Array:
        """The true rate, from columns named as a study's are."""
        exposures = 0.15 * (columns["A"] + columns["A_mean"])
        rest = 0.2 * (columns["L1"] + np.sin(2 * columns["L2"])) + 0.3 * columns["L1_mean"]
        size = -0.05 * (columns["log_N"] - np.log(3000))
        return np.asarray(self.rate * np.exp(exposures + rest + size))

    def _columns(self, data: pd.DataFrame, network: Network) -> dict[str, Array]:
        columns = {name: data[name].to_numpy() for name in ("L1", "L2", "L3")}
        sizes = np.log(data["N"].to_numpy())
        return columns | {"L1_mean": neighbours_mean(columns["L1"], network), "log_N": sizes}

    def exposure(self, data: pd.DataFrame, network: Network, rng: np.random.Generator) -> Array:
        return np.asarray(rng.normal(self.location_given(self._columns(data, network))))

    def outcome_mean(self, exposure: Array, data: pd.DataFrame, network: Network) -> Array:
        exposures = {"A": exposure, "A_mean": neighbours_mean(exposure, network)}
        rates = self.mean_given(self._columns(data, network) | exposures)
        return np.asarray(data["N"].to_numpy() * rates)

    def outcome(self, mean: Array, network: Network, rng: np.random.Generator) -> Array:
        errors = SharedErrors(outcome_share=0.5).outcome(0 * mean, network, rng)
        frailty = np.exp(self.frailty * errors - self.frailty**2 / 2)
        return np.asarray(rng.poisson(mean * frailty), dtype=float)
