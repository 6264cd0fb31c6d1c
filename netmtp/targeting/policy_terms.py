"""The terms that belong to one question: its weights H, and the units that it is about."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from netmtp.core import Nuisances, Scenarios, Setting
from netmtp.core.discrete.policy import LevelPolicy
from netmtp.core.discrete.ratios import LevelRatio
from netmtp.core.discrete.support import weight_bounds
from netmtp.data import Array, centre_and_spread, divide, standardise
from netmtp.targeting.panel_terms import carried_terms, ratio_share
from netmtp.targeting.penalised import LOOSE, Prior
from netmtp.targeting.scales import Place
from netmtp.targeting.terms import Terms

_RATIO = Prior(0.08)
"""Half-way to exact balance in about 200 units. It is not learned, for a choice made on
two coefficients would add noise that the interval does not see."""
_RATIO_CAPS = np.array([1.0, 5.0])
"""H/(H + c) follows H up to about c, and then levels off."""
_TAIL = 0.0005
"""What those caps cut off adds up over a window's steps. So a further cap is √n, with √n times this
for its spread: it is balanced in the large studies where that bias would show."""
_MOST_PRECISION = 10
"""In multiples of the usual precision, so that a few very predictable units do not take over."""
_OWN, _NEAR = Prior(0.12), Prior(0.035)
"""Half-way to exact balance in about 70 and 800 units. Tighter ones let a wrong m bias the
estimate, and looser ones add the noise of the weights' tails."""
_WHOLE_IF_FIXED, _WHOLE = Prior(0.05), Prior(0.015)
"""A fixed policy's H is a spike on the units that match it, which no smooth term can follow."""

_Both: TypeAlias = tuple[Scenarios, Scenarios]
_Part: TypeAlias = tuple[list[Array], Prior]
"""Columns as observed, and in each scenario of the policy; and their prior."""


def policy_terms(
    nuisances: Nuisances, setting: Setting, places: tuple[Place, Place], excess: Array
) -> tuple[Terms, Terms]:
    """The terms at the observed exposures, and under the policy.

    `excess` is how much less each unit counts in the regression than in the average.
    """
    both, counted = (places[0].at, places[1].at), nuisances.importance * excess
    chances = setting.chances[0], nuisances.shifted.chance
    reached = counted + nuisances.carried * excess
    emphasis = [at.of(reached) / chance for at, chance in zip(both, chances, strict=True)]
    size = np.sqrt(np.mean([at.mean(e**2) for at, e in zip(both, emphasis, strict=True)]))
    weighed = [(_bounded_ratio(nuisances, setting, both, _RATIO_CAPS), _RATIO)]
    if setting.features.layout and setting.features.layout.panel.window > 1:
        cap = np.sqrt([nuisances.known.sum()])
        weighed.append((_bounded_ratio(nuisances, setting, both, cap), Prior(_TAIL * cap[0])))
    if isinstance(setting.policy, LevelPolicy):
        weighed += _ratio_parts(setting.policy, both, _ratios(nuisances, setting))
    parts = [
        ([v * (e / size)[:, None] for v, e in zip(values, emphasis, strict=True)], prior)
        for values, prior in weighed
    ]
    if nuisances.by_period or np.ptp(counted[setting.features.study.members]):
        parts.append(_weighted_lines(setting, both, counted / counted.max()))
    if np.any(nuisances.carried):
        parts += carried_terms(setting, both, nuisances.carried * excess)
    if setting.precision is not None and not setting.features.study.levels:
        parts.append(_uneven_slopes(setting, setting.precision))
    here, there = (
        Terms.of([(place.moving(values[k]), prior) for values, prior in parts])
        for k, place in enumerate(places)
    )
    return here, there


def _ratios(nuisances: Nuisances, setting: Setting) -> list[Array]:
    return [nuisances.weight_natural * setting.chances[0], nuisances.shifted.ratio]


def _bounded_ratio(nuisances: Nuisances, setting: Setting, both: _Both, caps: Array) -> list[Array]:
    """Bounded functions of H: most of its protection against a wrong m, without its tails."""
    bounded = [(h / (h + caps[:, None])).T for h in _ratios(nuisances, setting)]
    means = np.array([at.mean(v).mean(axis=0) for at, v in zip(both, bounded, strict=True)])
    squares = [
        at.mean((v - m) ** 2).mean(axis=0) for at, v, m in zip(both, bounded, means, strict=True)
    ]
    centre, within = means.mean(axis=0), np.maximum(np.mean(squares, axis=0), 0)
    variance = within + means.var(axis=0)
    variance[variance <= (1e-10 * centre) ** 2] = np.inf
    # The further apart the two copies lie, the less is known of H, and the less it counts.
    factor = (within / variance) ** 2 / np.sqrt(variance) * ratio_share(setting.features)
    return [(v - centre) * factor for v in bounded]


def _ratio_parts(policy: LevelPolicy, both: _Both, whole: list[Array]) -> Iterator[_Part]:
    """A unit's own q/p; that times the first-order term of the neighbours' part; and all of H."""
    ratio, features = LevelRatio(policy), policy.features
    known = features.study.observed
    cap, bound = weight_bounds(known.sum())
    own = [np.exp(np.minimum(ratio.own(at), np.log(cap)))[:, None] for at in both]
    yield _standard(own, known), _OWN
    if ratio.neighbours_matter:
        rest, move = slice(features.n_own, None), ratio.displacement[0].clip(-4, 4)
        near = [
            mine * (ratio.residuals(at).clip(-8, 8) * at.of(move))[:, rest].sum(axis=1)[:, None]
            for mine, at in zip(own, both, strict=True)
        ]
        yield _standard(near, known), _NEAR
        # The less of the policy that has counterparts, the less H can protect, and counts.
        inside = both[1].mean(1.0 * (whole[1] <= bound))[known].mean().clip(0, 1)
        capped = _standard([np.minimum(h, cap)[:, None] for h in whole], known)
        capped = [inside**4 * each for each in capped]
        yield capped, _WHOLE_IF_FIXED if policy.fixes_neighbours else _WHOLE


def _standard(values: list[Array], known: Array) -> list[Array]:
    """Standardised, and held in their observed range: beyond it, a weight is no guide to m."""
    seen = values[0][known]
    values, (centre, spread) = (
        [v.clip(seen.min(), seen.max()) for v in values],
        centre_and_spread(seen),
    )
    return [(each - centre) / np.where(spread > 1e-9, spread, np.inf) for each in values]


def _weighted_lines(setting: Setting, both: _Both, weight: Array) -> _Part:
    """The weight of a weighted average times each line, for each subgroup has its own slopes."""
    centre, spread = centre_and_spread(setting.features.exposures)
    fixed = np.column_stack([np.ones(len(weight)), standardise(setting.centre)])
    lines = (np.hstack([(at.columns - centre) / spread, at.of(fixed)]) for at in both)
    return [v * at.of(weight)[:, None] for v, at in zip(lines, both, strict=True)], LOOSE


def _uneven_slopes(setting: Setting, precision: Array) -> _Part:
    """Each column's residual times its relative precision, for a single outcome learner.

    A common slope leans towards the units whose exposure varies most. These terms undo that.
    """
    varies = precision > 0
    units = np.maximum(varies.sum(axis=0), 1)
    usual = np.exp(np.log(np.where(varies, precision, 1)).sum(axis=0) / units)
    bounded = precision / (precision + _MOST_PRECISION * usual)
    relative = divide(bounded, bounded.sum(axis=0) / units) - varies
    residuals = np.stack([setting.features.exposures, setting.shifted]) - setting.centre
    return list(residuals * relative / centre_and_spread(residuals[0])[1]), LOOSE
