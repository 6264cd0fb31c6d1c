"""The default rule's weights when both unit effects and earlier outcomes are allowed for."""

import numpy as np

from netmtp.core import Correction, Features, Nuisances, Setting, Targeted
from netmtp.core.panels.instruments import Instruments
from netmtp.targeting.tmle import TMLE, levelled


def instruments(features: Features) -> Instruments | None:
    """A panel's, found once."""
    return features.once(_instruments)


def _instruments(features: Features) -> Instruments | None:
    return None if features.layout is None else Instruments.of(features.layout.history)


def target_with_instruments(n: Nuisances, setting: Setting) -> Targeted:
    """Correct m^d − m by the slopes that the instruments find in Y − m."""
    features, layout, found = (
        setting.features,
        setting.features.layout,
        instruments(setting.features),
    )
    assert layout is not None
    assert found is not None
    grid = np.zeros(layout.history.counted.shape, dtype=bool)
    grid[found.lines.periods] = found.lines.rows
    used, columns = grid[layout.ends].ravel(), slice(features.exposures.shape[1])
    slopes, left = found.fit((n.outcome - n.fitted)[used])
    moves = setting.shifted - features.exposures
    effects = n.fitted_shifted - n.fitted + moves @ slopes[columns]
    contrast, residual = np.zeros((2, len(used)))
    contrast[used], residual[used] = found.weights[:, columns] @ (n.importance @ moves), left
    estimate = TMLE().target(setting.baseline).estimate + n.average(effects)
    estimate = float(np.clip(estimate, 0, 1)) if n.binary else estimate
    weight = n.importance * setting.baseline.weight + contrast
    fitted = levelled(n.fitted, weight, weight @ n.outcome / weight.sum(), n)
    shifted = levelled(n.fitted + effects, n.importance, estimate, n)
    correction = Correction(weight, contrast, residual, change=effects)
    return Targeted(estimate, fitted, shifted, correction=correction)
