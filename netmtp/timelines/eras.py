"""Runs of periods, each of which may have its own slopes."""

import numpy as np

from netmtp.data import Array
from netmtp.tuning import TUNING


def eras_of(periods: Array) -> Array:
    """The run that each of some periods falls in, counted from 0. Runs are about equally long."""
    return np.arange(len(periods)) * min(len(periods), TUNING.eras) // len(periods)
