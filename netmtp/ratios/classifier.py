"""Ratios from the odds that a row is a shifted copy rather than an observed one.

The odds are already r·w: they take no coarea weight.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.learners.base import fit_learner, predict_mean
from netmtp.numerics.glm import logistic_fit
from netmtp.ratios.base import DensityRatio
from netmtp.ratios.problem import Pair, RatioProblem
from netmtp.runtime.accounts import Account

_LOGISTIC_ROWS = 20_000
"""A few dozen coefficients gain nothing from more units than this."""
_LARGEST_LOG_WEIGHT = 12


@attrs.frozen
class _Odds(DensityRatio):
    parts: ClassVar[dict[str, str]] = {"learner": "learner"}

    learner: Any = None

    def _account(self, short: str, phrase: str) -> Account:
        parts = {} if self.learner is None else {"learner": self.learner}
        wording = {"basis='normal'": "taken to be normal"}
        return Account(short, phrase, wording=wording, parts=parts, joining="fitted by")

    @property
    def most_units(self) -> int | None:
        return _LOGISTIC_ROWS if self.learner is None else None

    def fit(self, observed: Array, shifted: Array, seed: int) -> Callable[[Array], Array]:
        if self.learner is None:
            return _logistic_odds(observed, shifted)
        return _learned_odds(self.learner, observed, shifted, seed)


@attrs.frozen
class Residual(_Odds):
    """A classifier on the exposure's standardised residuals and the shift's size in their units.

    Attributes
    ----------
    learner
        Any learner of probabilities. By default, a logistic regression on the columns.
    basis
        "smooth" suits residuals of any shape; "normal" has one column for each exposure column.
    """

    basis: str = attrs.field(default="smooth", validator=attrs.validators.in_(("smooth", "normal")))

    @property
    def account(self) -> Account:
        """Its words in a methods paragraph."""
        return self._account("residual", "a classifier of the exposure model's residuals")

    def columns(self, problem: RatioProblem) -> Pair:
        return problem.smooth_basis if self.basis == "smooth" else problem.normal_basis


@attrs.frozen
class Classifier(_Odds):
    """A classifier on the raw columns, as in the paper. It can miss a small shift.

    Attributes
    ----------
    learner
        Any learner of probabilities. By default, a logistic regression on the columns.
    """

    needs_exposure_model: ClassVar[bool] = False
    takes_levels: ClassVar[bool] = True

    @property
    def account(self) -> Account:
        """Its words in a methods paragraph."""
        return self._account("classifier", "a classifier of observed against shifted exposures")

    def columns(self, problem: RatioProblem) -> Pair:
        return problem.raw_columns


def _learned_odds(
    learner: Any, observed: Array, shifted: Array, seed: int
) -> Callable[[Array], Array]:
    # A unit's two copies are neighbours, so that unshuffled inner folds keep them together.
    rows = np.stack([observed, shifted], axis=1).reshape(-1, observed.shape[1])
    model = fit_learner(learner, rows, np.tile([0.0, 1.0], len(observed)), True, seed)

    def odds(columns: Array) -> Array:
        chance = np.clip(predict_mean(model, columns), 0, 1 - np.exp(-_LARGEST_LOG_WEIGHT))
        return np.asarray(chance / (1 - chance))

    return odds


def _logistic_odds(observed: Array, shifted: Array) -> Callable[[Array], Array]:
    design = np.ones((2 * len(observed), 1 + observed.shape[1]), order="F")
    design[: len(observed), 1:], design[len(observed) :, 1:] = observed, shifted
    penalty = np.r_[1e-6, np.full(observed.shape[1], 0.1 * observed.shape[1])]
    slopes = logistic_fit(design, np.repeat([0.0, 1.0], len(observed)), penalty)
    return lambda columns: np.exp(np.minimum(slopes[0] + columns @ slopes[1:], _LARGEST_LOG_WEIGHT))
