"""How a regression's columns make the outcome's mean: by adding, or for a count by multiplying."""

from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.regressions.base import RegressionProblem

_MOST_ROUNDS, _SETTLED = 50, 1e-10

WeightedFit = Callable[[Array, Array], tuple[Any, Array]]
"""From a response and weights, a fit by least squares and each row's fitted value."""


@attrs.frozen(eq=False)
class Linear:
    """Least squares."""

    name: ClassVar[str] = "least squares"
    words: ClassVar[str] = "least squares"

    problem: RegressionProblem

    @property
    def rows_within_units(self) -> Array:
        """The rows that tell anything, if each unit has an effect."""
        return self.problem.known

    def fitted(self, fit: WeightedFit, known: Array) -> tuple[Any, Array]:
        """The last weighted fit, and each row's mean."""
        return fit(np.where(known, self.problem.outcome, 0), known * self.problem.weights)

    def moved(self, means: Array, steps: Array) -> tuple[Array, Array, Array]:
        """The change in some means; and its slopes by the steps, and by the fitted values."""
        return steps, np.ones(len(steps)), np.zeros(len(steps))

    def base(self, mean: float) -> float:
        """What a rate ratio would be taken against; NaN if there is none."""
        return np.nan


@attrs.frozen(eq=False)
class Poisson(Linear):
    """A log link, with the number at risk as the offset. Its weights are found in rounds."""

    name: ClassVar[str] = "Poisson"
    words: ClassVar[str] = "a Poisson regression"

    @property
    def rows_within_units(self) -> Array:
        """A unit without events has an effect of minus infinity."""
        problem = self.problem
        events = np.where(problem.known, problem.outcome, 0).reshape(problem.periods, -1)
        return np.asarray(problem.known & np.tile(events.any(axis=0), problem.periods))

    def fitted(self, fit: WeightedFit, known: Array) -> tuple[Any, Array]:
        outcome, sizes = (
            np.where(known, self.problem.outcome, 0),
            np.where(known, np.asarray(self.problem.at_risk), 1),
        )
        means = (outcome + sizes * outcome.sum() / sizes[known].sum()) / 2
        for _ in range(_MOST_ROUNDS):
            response = np.log(means / sizes) + (outcome - means) / means
            found, logs = fit(response, known * self.problem.weights * means)
            last, means = means, sizes * np.exp(np.where(known, logs, 0).clip(-200, 200))
            if np.abs(means - last)[known].max() <= _SETTLED * means[known].max():
                break
        return found, means

    def moved(self, means: Array, steps: Array) -> tuple[Array, Array, Array]:
        after = means * np.exp(steps)
        return after - means, after, after - means

    def base(self, mean: float) -> float:
        return mean


def form_of(problem: RegressionProblem) -> Linear:
    """The one that is usual for the outcome."""
    return (Linear if problem.at_risk is None else Poisson)(problem)
