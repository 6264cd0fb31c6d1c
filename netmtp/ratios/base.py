"""The base class of density ratios."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimand
from netmtp.data import Array
from netmtp.exposures import exposure_of
from netmtp.ratios.problem import RatioProblem


@attrs.frozen(eq=False)
class Weights:
    """The weight H = r·w at each unit's observed exposures, and at its shifted ones.

    For a random policy, `shifted` has a value for each of its scenarios.

    `table` may list candidates, with the columns candidate, risk, weight and failure.
    """

    observed: Array
    shifted: Array
    table: pd.DataFrame | None = None


class DensityRatio:
    """Estimates H: the density of the exposure columns under the policy over that as observed.

    Define `fit`, and the base class cross-fits it on residual columns. Override `columns` to see
    other columns, or `weights` to do everything yourself.
    """

    needs_exposure_model: ClassVar[bool] = True
    """False saves fitting the exposure model, for a ratio that never uses residuals."""
    takes_levels: ClassVar[bool] = False
    """True if it can weigh raw columns, which under a random policy have a row for each scenario:
    those of a discrete exposure, of several exposures, or of sources."""
    for_one_policy: ClassVar[bool] = False
    """True if it suits one policy on one study. A question that needs others uses "auto"."""

    @property
    def most_units(self) -> int | None:
        """The most units that `fit` can profit from; None for no limit."""
        return None

    def check(self, estimand: Estimand) -> None:
        """Raise `InputError`, before anything is fitted, if this ratio is not valid here."""

    def columns(self, problem: RatioProblem) -> tuple[Array, Array]:
        """The columns that `fit` sees, as observed and under the policy; raw ones, for levels."""
        kind = exposure_of(problem.estimand.features.study)
        return problem.residual_columns if kind.weighed_by == "residuals" else problem.raw_columns

    def fit(self, observed: Array, shifted: Array, seed: int) -> Callable[[Array], Array]:
        """Learn the density of `shifted` over that of `observed`, as a function of rows.

        Row i of both arrays is the same unit, so any inner split must keep the two together. The
        rows come in random order.
        """
        raise NotImplementedError(f"{type(self).__name__} must define fit or weights.")

    def weights(self, problem: RatioProblem) -> Weights:
        """Every unit's weight, from a fit that left out its fold."""
        observed, shifted = self.columns(problem)
        split, units = problem.split, problem.estimand.policy.scenarios.units
        here, there, drawn = np.empty(len(observed)), np.empty(len(shifted)), problem.one_each
        for fold in range(split.n_folds):
            train, test = split.train(fold)[: self.most_units], split.test(fold)
            ratio = self.fit(observed[train], shifted[drawn[train]], split.seed)
            rows = test if units is None else split.fold[units] == fold
            here[test], there[rows] = ratio(observed[test]), ratio(shifted[rows])
        return Weights(here, there)
