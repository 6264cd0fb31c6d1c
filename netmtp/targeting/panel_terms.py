"""The terms that time adds to the balancing regression. With one period there are none."""

from collections.abc import Iterator

import numpy as np

from netmtp.core import Features, Scenarios, Setting
from netmtp.core.dependence.maps import local_share
from netmtp.data import Array, centre_and_spread, standardise
from netmtp.exposures import exposure_of
from netmtp.numerics.penalised import LARGE, LOOSE, SMALL, Prior
from netmtp.timelines.eras import eras_of
from netmtp.tuning import TUNING


def adjusted_for(setting: Setting) -> Array:
    """The exposure columns that the covariates predict, as the regression holds them fixed."""
    features, discrete = setting.features, bool(exposure_of(setting.features.study).indicators)
    columns = features.exposures, setting.centre, features.covariates
    return features.timeline.adjustment.predicted_exposures(
        *columns, features.seen, features.n_own * (not discrete)
    )


def ratio_share(features: Features) -> float:
    """How much H's terms count: not at all in a panel whose exposure is almost wholly smooth.

    Between neighbours its H is then mostly the jumps between folds, which many rows would balance.
    """
    if features.layout is None:
        return 1.0
    full = TUNING.local_share
    return float(np.interp(features.once(local_share), (full / 3, full), (0, 1)))


def period_terms(
    features: Features, at: Scenarios, exposures: Array
) -> Iterator[tuple[Array, Prior]]:
    """Slopes for each era and each kind of unit, or a common slope would lean towards some."""
    timeline = features.timeline
    if len(timeline.ends) > 1:
        eras = eras_of(timeline.ends)
        era, count = at.of(eras[np.searchsorted(timeline.ends, timeline.end)]), eras.max() + 1
        slopes = [exposures * ((era == k) - 1 / count)[:, None] for k in range(count)]
        yield np.hstack(slopes), SMALL
    for k, kinds in features.once(_slope_modifiers).items():
        yield exposures[:, [k]] * at.of(kinds), SMALL


def _slope_modifiers(features: Features) -> dict[int, Array]:
    return features.timeline.adjustment.slope_modifiers(features.exposures, features.study.observed)


def held_terms(setting: Setting, moved: bool) -> Iterator[tuple[Array, Prior]]:
    """Terms with one value for each unit, whatever the scenario: as observed, or `moved`."""
    features, timeline = setting.features, setting.features.timeline
    yield standardise(timeline.stand_ins), LOOSE
    # Once earlier periods are known to act, any shrinking of their slopes would leave a bias.
    yield timeline.carryover, LOOSE if timeline.adjustment.carried_lags is None else LARGE
    if timeline.far is None:
        return
    own, centre = (v[:, : features.n_own] for v in (features.exposures, setting.centre))
    felt = setting.policy.felt if moved and setting.policy else own
    # Far summaries share one scale: on its own, one that hardly varies would seem to move a lot.
    fading = TUNING.fading ** (np.maximum(timeline.far.links(features.n_own), 2) - 2)
    for values in ((felt - centre) / (own - centre).std(), standardise(centre)):
        far = timeline.far.columns(values) * fading
        # The size of the fading course is as good as free. Only departures from it are shrunk.
        yield far @ timeline.far.sums(features.n_own), LOOSE
        yield far, LARGE


def carried_terms(
    setting: Setting, both: tuple[Scenarios, Scenarios], carried: Array
) -> Iterator[tuple[list[Array], Prior]]:
    """The earlier steps' weights, alone and times each exposure column's residual.

    If those products were free, the steps' weights would multiply.
    """
    size = carried / np.sqrt(np.mean(carried**2))
    spread = centre_and_spread(setting.features.exposures - setting.centre)[1]
    sizes = [at.of(size)[:, None] for at in both]
    yield sizes, LOOSE
    residuals = ((at.columns - at.of(setting.centre)) / spread for at in both)
    yield [each * size for each, size in zip(residuals, sizes, strict=True)], SMALL
