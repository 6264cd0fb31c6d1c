"""The base class of the regressions that are set beside an answer."""

from __future__ import annotations

from abc import ABC, abstractmethod

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Sparse
from netmtp.numerics.fixed_effects import Shocks


@attrs.frozen(eq=False, kw_only=True)
class RegressionProblem:
    """A study's columns. There is a row for each unit, or for each period and then each unit.

    Attributes
    ----------
    outcome
        NaN in the rows that are to be left out.
    exposures, summaries
        A unit's own exposure columns, and the summaries of its neighbours'.
    covariates, surroundings
        Its own covariates; and those of its neighbours, with the columns that describe its links.
    moves
        The policy's mean change in each column of `exposures` and `summaries`.
    weights, at_risk
        Each row's weight; and for a count, its number at risk.
    neighbours
        The weights of the first summary, if there is a network among the units.
    shocks, unit_effects
        Which rows share a period's effect; and whether the study compares units with themselves.
    """

    outcome: Array
    exposures: pd.DataFrame
    summaries: pd.DataFrame
    covariates: pd.DataFrame
    surroundings: pd.DataFrame
    moves: pd.DataFrame
    weights: Array
    at_risk: Array | None
    neighbours: Sparse | None
    shocks: Shocks
    unit_effects: bool

    @property
    def periods(self) -> int:
        """Their number."""
        return self.shocks.periods

    @property
    def known(self) -> Array:
        """Whether each row is used."""
        return np.asarray(~np.isnan(self.outcome) & (self.weights > 0))


@attrs.frozen(eq=False, kw_only=True)
class RegressionFit:
    """A regression's answer.

    Attributes
    ----------
    effect, std_error, dof
        The policy's effect on the mean outcome, with the error that is usual for the model.
    coefficients
        Those of the exposure's columns, by name: ``estimate`` and ``std_error``.
    description, rows
        The model and its usual errors, in a sentence; and the number of rows that it used.
    contrast, residual
        If the effect's error is nearly a sum over rows of their products, those two. The interval
        is then at least as wide as the analysis's own variance makes it.
    observed
        The mean outcome in its rows, for a count's rate ratio.
    """

    effect: float
    std_error: float
    coefficients: pd.DataFrame
    description: str
    rows: int
    dof: float = np.inf
    contrast: Array | None = None
    residual: Array | None = None
    observed: float = np.nan


class Regression(ABC):
    """A model that a reader would expect to see beside the answer."""

    @property
    @abstractmethod
    def name(self) -> str:
        """That of its row."""

    @property
    def assumes(self) -> str:
        """The assumption that most often sets it apart from netmtp, in a few words; if one does."""
        return ""

    @abstractmethod
    def fit(self, problem: RegressionProblem) -> RegressionFit:
        """Fit it, or raise `InputError` with the reason why it does not suit the study."""
