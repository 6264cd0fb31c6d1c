"""Weights for a discrete exposure, from the chances of its levels."""

from typing import ClassVar, TypeAlias

import attrs
import numpy as np

from netmtp.core import Estimand, Scenarios, Split
from netmtp.data import Array
from netmtp.exposures.discrete.counting import counting
from netmtp.exposures.discrete.laws import Law, draws_of
from netmtp.exposures.discrete.policy import LevelPolicy
from netmtp.exposures.discrete.ratios import NEVER, LevelRatio, observed
from netmtp.numerics.glm import logistic_fit
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.problem import RatioProblem
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account

_MOST_VARIANCE = 5.0
"""The product of the neighbours' ratios is used while its mean square is below this."""
_COPIES, _MOST_UNITS = 4, 20_000
"""The classifier sees this many draws from the policy for each unit, of at most so many units."""
_SIMULATED_ROWS, _SIMULATED = 40_000, (2, 64)
_LARGEST_LOG, _PENALTY = 8, 2.0

_Both: TypeAlias = tuple[Scenarios, Scenarios]


@attrs.frozen
class Chances(DensityRatio):
    """A discrete exposure's weights: exact if they have a closed form, or else from a classifier.

    Attributes
    ----------
    route
        "exact" takes exposures to be independent given the covariates, and "general" does not. By
        default the data and the summaries decide.
    """

    account: ClassVar[Account] = Account(
        "chances", "the units' chances of each level of the exposure"
    )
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
            general = _classified if policy.model.correlated or self.route else _simulated
            logs = general(ratio, problem.split, both)
        return Weights(*(np.exp(np.minimum(each, 4 * _LARGEST_LOG)) for each in logs))


def _closed(ratio: LevelRatio) -> bool:
    """Whether a closed form is right, and no more variable than it need be."""
    policy, features = ratio.policy, ratio.policy.features
    if policy.model.correlated:
        return False
    if features.once(counting) or (policy.fixes_neighbours and features.linear):
        return True
    return bool(ratio.product_variance.mean() <= _MOST_VARIANCE)


def _simulated(ratio: LevelRatio, split: Split, both: _Both) -> list[Array]:
    """log H for independent exposures, from draws with the natural chances and with the policy's.

    The data are one draw, which on a dense network a classifier would learn by heart.
    """
    policy, natural = ratio.policy, ratio.policy.model.chances
    count = int(np.clip(_SIMULATED_ROWS // len(natural), *_SIMULATED))
    laws = Law(natural, natural), policy.marginal
    samples = [draws_of(policy.features, [law], split.order, count) for law in laws]
    trains = np.isin(np.arange(len(natural)), split.order[:_MOST_UNITS])
    slopes = _slopes([_basis(ratio, at) for at in samples], [at.of(trains) for at in samples], 1)
    return [_log_odds(*_basis(ratio, at), slopes) for at in both]


def _classified(ratio: LevelRatio, split: Split, both: _Both) -> list[Array]:
    """log H for any exposures: the cross-fitted log odds that a row is the policy's."""
    places = *both, ratio.policy.draws(_COPIES)
    bases, logs = [_basis(ratio, at) for at in places], [np.empty(len(at.columns)) for at in both]
    for fold in range(split.n_folds):
        trains = np.isin(np.arange(len(split.fold)), split.train(fold)[:_MOST_UNITS])
        slopes = _slopes(bases[::2], [at.of(trains) for at in places[::2]], _COPIES)
        for each, at, (offset, design) in zip(logs, both, bases, strict=False):
            test = at.of(split.fold) == fold
            each[test] = _log_odds(offset[test], design[test], slopes)
    return logs


def _slopes(bases: list[tuple[Array, Array]], chosen: list[Array], copies: int) -> Array:
    """The classifier of some natural rows against `copies` times as many of the policy's."""
    rows = [each & (offset > NEVER) for each, (offset, _) in zip(chosen, bases, strict=True)]
    offsets, design = (
        np.concatenate([part[each] for part, each in zip(parts, rows, strict=True)])
        for parts in zip(*bases, strict=True)
    )
    labels = np.repeat([0.0, 1.0], [each.sum() for each in rows])
    return logistic_fit(design, labels, _PENALTY, offset=offsets + np.log(copies))


def _log_odds(offset: Array, design: Array, slopes: Array) -> Array:
    return np.asarray(np.minimum(offset + design @ slopes, _LARGEST_LOG))


def _basis(ratio: LevelRatio, at: Scenarios) -> tuple[Array, Array]:
    """A guess at log H, and columns in which its error is nearly linear."""
    features = ratio.policy.features
    own, closed = ratio.own(at), ratio.independent(at)
    impossible = (own == NEVER) | ((closed < NEVER / 2) & features.linear)
    guess, own, closed, normal = (
        np.clip(each, -_LARGEST_LOG, _LARGEST_LOG)
        for each in (ratio.guess(at), own, closed, ratio.normal(at))
    )
    closed *= at.of(ratio.few_sources)
    z, move = np.clip(ratio.residuals(at), -5, 5), np.clip(at.of(ratio.displacement[0]), -4, 4)
    mine, (z, move) = z[:, : features.n_own], (v[:, features.n_own :] for v in (z, move))
    shapes = [move * z, move * np.tanh(z), move**2, z**2, np.exp(-(z**2)), z]
    shapes += [z * each[:, None] for each in mine.T]
    columns = np.column_stack([np.ones(len(z)), own, closed, normal, *shapes])
    return np.where(impossible, NEVER, guess), columns
