"""Structural models: how covariates, exposures and outcomes arise on a network."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data import Array, Network


class Model(ABC):
    """The three structural equations. Subclass it to simulate a model of your own."""

    @abstractmethod
    def covariates(self, network: Network, rng: np.random.Generator) -> pd.DataFrame:
        """Draw the covariates, a row for each unit."""

    @abstractmethod
    def exposure(self, data: pd.DataFrame, network: Network, rng: np.random.Generator) -> Array:
        """Draw the exposures, given the covariates."""

    @abstractmethod
    def outcome_mean(self, exposure: Array, data: pd.DataFrame, network: Network) -> Array:
        """Each unit's expected outcome, given everyone's exposures and covariates."""

    def outcome(self, mean: Array, network: Network, rng: np.random.Generator) -> Array:
        """Draw the outcomes around their means; by default with standard normal errors."""
        return np.asarray(mean + rng.normal(size=len(mean)))

    @property
    def roles(self) -> Mapping[str, Any]:
        """Further arguments of the `Study`. A column that one names is not a covariate."""
        return {}

    def missing(self, exposure: Array, data: pd.DataFrame) -> Array | float:
        """The chance that each outcome is missing; by default 0."""
        return 0.0

    def normal_law(self, data: pd.DataFrame, network: Network) -> tuple[Array, Array] | None:
        """The exposures' means and standard deviations, if they are independent normals.

        They give the true density ratio, and with it the oracle estimator and efficiency bound.
        """
        return None


class NormalModel(Model):
    """A model whose exposures are independent and normal, given the covariates."""

    @abstractmethod
    def normal_law(self, data: pd.DataFrame, network: Network) -> tuple[Array, Array]:
        """The exposures' means and standard deviations."""

    def exposure(self, data: pd.DataFrame, network: Network, rng: np.random.Generator) -> Array:
        return np.asarray(rng.normal(*self.normal_law(data, network)))
