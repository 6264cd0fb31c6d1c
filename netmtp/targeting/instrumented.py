"""The default rule's weights when both unit effects and earlier outcomes are allowed for."""

import numpy as np

from netmtp.core import Correction, Nuisances, Setting, Targeted
from netmtp.targeting.updates import corrected
from netmtp.timelines.instruments import Instruments


def target_with_instruments(n: Nuisances, setting: Setting, instruments: Instruments) -> Targeted:
    """Correct m^d − m by the slopes that the instruments find in Y − m."""
    features, lines = setting.features, instruments.lines
    grid = np.zeros(lines.history.counted.shape, dtype=bool)
    grid[lines.periods] = lines.rows
    used, columns = grid[features.timeline.ends].ravel(), slice(features.exposures.shape[1])
    contrast, residual = np.zeros((2, len(used)))
    slopes, residual[used] = instruments.fit((n.outcome - n.fitted)[used])
    moves = setting.shifted - features.exposures
    effects = n.fitted_shifted - n.fitted + moves @ slopes[columns]
    contrast[used] = instruments.weights[:, columns] @ (n.importance @ moves)
    weight = n.importance * setting.baseline.weight + contrast
    return corrected(n, setting, n.fitted, Correction(weight, contrast, residual, change=effects))
