"""The terms that belong to one question: its weights H, and the units that it is about."""

import numpy as np

from netmtp.core import Nuisances, Setting
from netmtp.data import Array, centre_and_spread, standardise
from netmtp.exposures import exposure_of
from netmtp.exposures.base import Both, TermPair
from netmtp.numerics.penalised import LOOSE, RATIO, Prior
from netmtp.targeting.evaluation import Evaluation
from netmtp.targeting.panel_terms import carried_terms, ratio_share
from netmtp.targeting.terms import Terms
from netmtp.tuning import TUNING


def policy_terms(
    nuisances: Nuisances,
    setting: Setting,
    evaluations: tuple[Evaluation, Evaluation],
    excess: Array,
) -> tuple[Terms, Terms]:
    """The terms at the observed exposures, and under the policy.

    `excess` is how much less each unit counts in the regression than in the average.
    """
    exposure = exposure_of(setting.features.study)
    both, counted = (evaluations[0].at, evaluations[1].at), nuisances.importance * excess
    chances = setting.chances[0], nuisances.shifted.chance
    total = counted + nuisances.carried * excess
    emphasis = [at.of(total) / chance for at, chance in zip(both, chances, strict=True)]
    size = np.sqrt(np.mean([at.mean(e**2) for at, e in zip(both, emphasis, strict=True)]))
    weighed = [(_bounded_ratio(nuisances, setting, both, np.array([1.0, TUNING.ratio_cap])), RATIO)]
    if setting.features.timeline.window > 1:
        cap = np.sqrt([nuisances.known.sum()])
        prior = Prior(TUNING.tail_prior * cap[0])
        weighed.append((_bounded_ratio(nuisances, setting, both, cap), prior))
    weighed += exposure.ratio_terms(setting, both, _ratios(nuisances, setting))
    parts = [
        ([v * (e / size)[:, None] for v, e in zip(values, emphasis, strict=True)], prior)
        for values, prior in weighed
    ]
    if nuisances.by_period or np.ptp(counted[setting.features.study.members]):
        parts.append(_weighted_lines(setting, both, counted / counted.max()))
    if np.any(nuisances.carried):
        parts += carried_terms(setting, both, nuisances.carried * excess)
    parts += exposure.slope_terms(setting)
    here, there = (
        Terms.of([(where.moving(values[k]), prior) for values, prior in parts])
        for k, where in enumerate(evaluations)
    )
    return here, there


def _ratios(nuisances: Nuisances, setting: Setting) -> list[Array]:
    return [nuisances.weight_natural * setting.chances[0], nuisances.shifted.ratio]


def _bounded_ratio(nuisances: Nuisances, setting: Setting, both: Both, caps: Array) -> list[Array]:
    """H/(H + c) for each cap c. It follows H up to about c, and then levels off."""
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


def _weighted_lines(setting: Setting, both: Both, weight: Array) -> TermPair:
    """The weight of a weighted average times each line, for each subgroup has its own slopes."""
    centre, spread = centre_and_spread(setting.features.exposures)
    fixed = np.column_stack([np.ones(len(weight)), standardise(setting.centre)])
    lines = (np.hstack([(at.columns - centre) / spread, at.of(fixed)]) for at in both)
    return [v * at.of(weight)[:, None] for v, at in zip(lines, both, strict=True)], LOOSE
