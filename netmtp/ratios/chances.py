"""Weights for a discrete exposure, from the chances of its levels."""

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Estimand, Scenarios
from netmtp.core.discrete.counting import counting
from netmtp.core.discrete.policy import LevelPolicy
from netmtp.core.discrete.ratios import NEVER, LevelRatio, observed
from netmtp.core.glm import logistic_fit
from netmtp.data import Array
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.problem import RatioProblem
from netmtp.runtime import InputError

_MOST_VARIANCE = 5.0
"""The product of the neighbours' ratios is used while its mean square is below this."""
_COPIES, _MOST_UNITS = 4, 20_000
"""The classifier sees this many draws from the policy for each unit, of at most so many units."""
_LARGEST_LOG, _PENALTY = 8, 2.0


@attrs.frozen
class Chances(DensityRatio):
    """A discrete exposure's weights: exact if they have a closed form, or else from a classifier.

    Attributes
    ----------
    route
        "exact" takes exposures to be independent given the covariates, and "general" does not. By
        default the data and the summaries decide.
    """

    takes_levels: ClassVar[bool] = True

    route: str | None = attrs.field(
        default=None, validator=attrs.validators.in_((None, "exact", "general"))
    )

    def check(self, estimand: Estimand) -> None:
        if not estimand.features.study.levels:
            raise InputError("The ratio 'chances' needs a discrete exposure. Use 'auto'.")

    def weights(self, problem: RatioProblem) -> Weights:
        policy = problem.estimand.policy
        assert isinstance(policy, LevelPolicy)
        ratio, both = LevelRatio(policy), (observed(policy.features), policy.scenarios)
        if not ratio.neighbours_matter:
            logs = [ratio.own(at) for at in both]
        elif self.route == "exact" or (self.route is None and _closed(ratio)):
            logs = [ratio.own(at) + ratio.independent(at) for at in both]
        else:
            logs = _classified(ratio, problem, both)
        return Weights(*(np.exp(np.minimum(each, 4 * _LARGEST_LOG)) for each in logs))


def _closed(ratio: LevelRatio) -> bool:
    """Whether a closed form is right, and no more variable than it need be."""
    policy, features = ratio.policy, ratio.policy.features
    if policy.model.correlated:
        return False
    if features.once(counting) or (policy.fixes_neighbours and features.linear):
        return True
    return bool(ratio.product_variance.mean() <= _MOST_VARIANCE)


def _classified(
    ratio: LevelRatio, problem: RatioProblem, both: tuple[Scenarios, Scenarios]
) -> list[Array]:
    """The log odds that a row was drawn from the policy, cross-fitted, starting from a guess."""
    split, places = problem.split, (*both, ratio.policy.draws(_COPIES))
    offsets, designs = zip(*(_basis(ratio, at) for at in places), strict=True)
    units = [at.of(np.arange(len(split.fold))) for at in places]
    logs = [offset.copy() for offset in offsets[:2]]
    for fold in range(split.n_folds):
        trains = np.zeros(len(split.fold), dtype=bool)
        trains[split.train(fold)[:_MOST_UNITS]] = True
        seen, drawn = (trains[units[k]] & (offsets[k] > NEVER) for k in (0, 2))
        slopes = logistic_fit(
            np.vstack([designs[0][seen], designs[2][drawn]]),
            np.repeat([0.0, 1.0], [seen.sum(), drawn.sum()]),
            _PENALTY,
            offset=np.r_[offsets[0][seen], offsets[2][drawn]] + np.log(_COPIES),
        )
        for k, each in enumerate(logs):
            test = split.fold[units[k]] == fold
            each[test] = np.minimum(each[test] + designs[k][test] @ slopes, _LARGEST_LOG)
    return logs


def _basis(ratio: LevelRatio, at: Scenarios) -> tuple[Array, Array]:
    """A guess at log H, and columns in which its error is nearly linear."""
    features = ratio.policy.features
    own, closed = ratio.own(at), ratio.independent(at)
    impossible = (own == NEVER) | ((closed < NEVER / 2) & features.linear)
    guess, own, closed, normal = (
        np.clip(each, -_LARGEST_LOG, _LARGEST_LOG)
        for each in (ratio.guess(at), own, closed, ratio.normal(at))
    )
    z, move = np.clip(ratio.residuals(at), -5, 5), np.clip(at.of(ratio.displacement[0]), -4, 4)
    mine, (z, move) = z[:, : features.n_own], (v[:, features.n_own :] for v in (z, move))
    shapes = [move * z, move * np.tanh(z), move**2, z**2, np.exp(-(z**2)), z]
    shapes += [z * each[:, None] for each in mine.T]
    columns = np.column_stack([np.ones(len(z)), own, closed, normal, *shapes])
    return np.where(impossible, NEVER, guess), columns
