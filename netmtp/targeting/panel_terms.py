"""The terms that a panel adds to the balancing regression."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import rankdata

from netmtp.core import Features, Scenarios, Setting
from netmtp.core.dependence.maps import local_share
from netmtp.core.panels.effects import FixedEffects
from netmtp.core.panels.eras import eras_of
from netmtp.data import Array, centre_and_spread, divide, solve_normal, standardise
from netmtp.targeting.penalised import LOOSE, Prior

_ERA = Prior(0.1, learned=True)
_LOCAL = 0.05, 0.15
_LEAST_SURPRISE = 0.3
_CARRYOVER = Prior(0.3, learned=True)
_OWN_SLOPES = Prior(0.1, learned=True)
_LEAST_LASTING = 0.1
"""A correlation of spreads. Exposures that persist give less than this, with no more reason."""
_CARRIED = Prior(0.1, learned=True)
"""How far earlier exposures change this one's effect. If it were free, weights would multiply."""
_FADING = 0.4
"""From two links away, each further link is expected to have this share of the last one's slope."""
_TOGETHER, _FAR = Prior(3.0), Prior(0.3, learned=True)
"""The size of that fading course is as good as free, and only departures from it are shrunk.
Shrinking each slope towards 0 would bias their sum."""


def adjusted_for(setting: Setting) -> Array:
    """The exposure columns that the covariates predict.

    With unit effects that is by a line: a unit's mean and the period give away when it adopted a
    treatment, and holding that fixed would leave nothing to compare.
    """
    features, layout = setting.features, setting.features.layout
    if layout is None or not layout.panel.unit_effects:
        return setting.centre
    effects = FixedEffects(features.seen.reshape(len(layout.ends), -1) * 1.0, units=True)
    own, centre = (v[:, 0] - effects.fitted(v[:, 0]) for v in (features.exposures, setting.centre))
    if not features.study.levels and np.var(own - centre) > _LEAST_SURPRISE * np.var(own):
        return setting.centre
    lines = standardise(features.covariates)
    return np.asarray(lines @ solve_normal(lines.T @ lines, lines.T @ features.exposures))


def ratio_share(features: Features) -> float:
    """How much H's terms count: not at all in a panel whose exposure is almost wholly smooth.

    Between neighbours its H is then mostly the jumps between folds, which many rows would balance.
    """
    if features.layout is None:
        return 1.0
    return float(np.interp(features.once(local_share), _LOCAL, (0, 1)))


def period_terms(
    features: Features, at: Scenarios, exposures: Array
) -> Iterator[tuple[Array, Prior]]:
    """Slopes for each era and each kind of unit, or a common slope would lean towards some."""
    layout = features.layout
    if layout and len(layout.ends) > 1:
        eras = eras_of(layout.ends)
        era, count = at.of(eras[np.searchsorted(layout.ends, layout.end)]), eras.max() + 1
        yield np.hstack([exposures * ((era == k) - 1 / count)[:, None] for k in range(count)]), _ERA
    if layout and layout.panel.unit_effects:
        for k, kinds in features.once(_steadiness).items():
            yield exposures[:, [k]] * at.of(kinds), _OWN_SLOPES


def _steadiness(features: Features) -> dict[int, Array]:
    """By exposure column, a cubic in the rank of its spread within each unit.

    With unit effects, a common slope counts each unit by that spread. Slopes that may vary with it
    let every unit count alike. But a spread that differs only by chance gets no such slopes: they
    would tell nothing, and would magnify any error in the outcome's curve.
    """
    layout, found = features.layout, {}
    assert layout is not None
    known = features.study.observed.reshape(len(layout.ends), -1)
    early = known & (2 * known.cumsum(axis=0) <= known.sum(axis=0) + 1)
    within = features.exposures - FixedEffects(known * 1.0, units=True).fitted(features.exposures)
    for k, column in enumerate(standardise(within).T):
        whole, first = (_spread(column.reshape(known.shape), rows) for rows in (known, early))
        if _lasts(first, whole - first, known.sum(axis=0)):
            ranks = standardise(rankdata(divide(whole, known.sum(axis=0) - 1).round(9)))
            found[k] = standardise(ranks[:, None] ** [1, 2, 3])[layout.unit]
    return found


def _spread(values: Array, rows: Array) -> Array:
    """Each unit's sum of squares about its mean, in some rows."""
    means = divide((rows * values).sum(axis=0), rows.sum(axis=0))
    return np.asarray((rows * (values - means) ** 2).sum(axis=0))


def _lasts(first: Array, rest: Array, counts: Array) -> bool:
    """Whether units' spreads in their first rows go with those in the rest, by rank."""
    if not (told := counts > 2).any():
        return False
    means = divide(first, (counts - 1) // 2), divide(rest, counts // 2)
    one, other = (standardise(rankdata(each[told].round(9))) for each in means)
    return bool(np.mean(one * other) > max(3 / np.sqrt(told.sum()), _LEAST_LASTING))


def held_terms(setting: Setting, moved: bool) -> Iterator[tuple[Array, Prior]]:
    """Terms with one value for each unit, whatever the scenario: as observed, or `moved`."""
    features, layout = setting.features, setting.features.layout
    assert layout is not None
    yield standardise(layout.stand_ins), LOOSE
    # Once earlier periods are known to act, any shrinking of their slopes would leave a bias.
    yield layout.carryover, LOOSE if layout.carried_lags is None else _CARRYOVER
    if layout.reach is None:
        return
    own, centre = (v[:, : features.n_own] for v in (features.exposures, setting.centre))
    felt = setting.policy.felt if moved and setting.policy else own
    # Far summaries share one scale: on its own, one that hardly varies would seem to move a lot.
    fading = _FADING ** (np.maximum(layout.reach.links(features.n_own), 2) - 2)
    for values in ((felt - centre) / (own - centre).std(), standardise(centre)):
        far = layout.reach.columns(values) * fading
        yield far @ layout.reach.sums(features.n_own), _TOGETHER
        yield far, _FAR


def carried_terms(
    setting: Setting, both: tuple[Scenarios, Scenarios], carried: Array
) -> Iterator[tuple[list[Array], Prior]]:
    """The earlier steps' weights, alone and times each exposure column's residual."""
    size = carried / np.sqrt(np.mean(carried**2))
    spread = centre_and_spread(setting.features.exposures - setting.centre)[1]
    sizes = [at.of(size)[:, None] for at in both]
    yield sizes, LOOSE
    residuals = ((at.columns - at.of(setting.centre)) / spread for at in both)
    yield [each * size for each, size in zip(residuals, sizes, strict=True)], _CARRIED
