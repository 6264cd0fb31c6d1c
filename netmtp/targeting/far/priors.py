"""The models among which a learned reach averages, and their prior chances.

Each model gives normal priors to a few coefficients, and sets the rest to 0. The coefficients are
those of the near summaries, then of the kernels, and then of any stand-ins for a smooth confounder.
The chances are relative to that of a single kernel which holds all of the spillover.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from netmtp.core.far import Candidates
from netmtp.data import Array

_NO_SPILLOVER, _NEAR_ALONE = 0.03, 0.05
_BLEND = 0.001
"""All the kernels up to some width. With enough data, it holds any shape."""
_WIDER, _WIDER_IN_TWO_PARTS = 1.5, 0.35
"""Kernels twice as wide have this many times the chance. The data say least about them, and to
leave one out wrongly costs coverage, where to keep one wrongly costs only width. But a wide part
that nothing nearer pins down could be of any size, and would swamp every interval."""
_SCALES = {0.9: 0.997, 5.0: 0.003}
"""A coefficient's prior spread, in multiples of the near effects' size, and the chance of each."""
_CONFOUNDING, _CONFOUNDED_ALONE = 2.5, 10
"""What is smooth in the exposure may go with an unmeasured cause, of this spread. The odds on that
are even beside a kernel; and these without one, so that it is as likely as a longer reach."""


class Models(NamedTuple):
    """Some models with equally many coefficients: which those are, their spreads, and chances."""

    places: Array
    spreads: Array
    chances: Array


def models(kernels: Candidates, lagged: Array, near: int, stand_ins: int) -> list[Models]:
    """Every model, in groups of which the first has no kernel.

    `lagged` is what each kernel gains as the reach of a spatial lag model.
    """
    after = near + len(kernels.sizes) + np.arange(stand_ins)
    return [_in_full(*each, near, after) for each in _of_kernels(kernels, lagged)]


def _of_kernels(kernels: Candidates, lagged: Array) -> Iterator[tuple[Models, bool]]:
    """The choices of kernels, and whether the near summaries have slopes of their own."""
    logs, every = np.log2(kernels.sizes), np.arange(len(kernels.sizes))
    two_parts, usual = max((each.two_parts, each.usual_part) for each in kernels.sources.values())
    alike = np.exp(-2 * (logs[:, None] - logs) ** 2).sum(axis=1)
    alone = kernels.chances * _WIDER**logs / alike
    in_part = _WIDER_IN_TWO_PARTS ** np.maximum(logs - np.log2(usual), 0) / alike
    alone, in_part = alone / alone.sum(), in_part / in_part.sum()

    def of(places: Array, chances: Array) -> Models:
        return Models(places, np.ones(places.shape), chances)

    yield of(np.empty((1, 0), int), np.array([_NO_SPILLOVER])), False
    yield of(np.empty((1, 0), int), np.array([_NEAR_ALONE])), True
    yield Models(every[:, None], kernels.spreads[:, None], alone + lagged), False
    yield of(every[:, None], two_parts * in_part), True
    if len(every) > 1:
        pairs = np.column_stack(np.triu_indices(len(every), 1))
        both = in_part[pairs].prod(axis=1)
        yield of(pairs, two_parts * both / both.sum()), False
        octaves, octave = np.unique(np.floor(logs), return_inverse=True)
        shares = alone * (octave <= np.arange(len(octaves))[:, None])
        spreads = np.sqrt(shares / shares.sum(axis=1, keepdims=True))
        places = np.tile(every, (len(octaves), 1))
        yield Models(places, spreads, _BLEND * np.bincount(octave, alone)), True


def _in_full(kernels: Models, with_near: bool, near: int, stand_ins: Array) -> Models:
    """Each choice of kernels at each scale, with and without the stand-ins."""
    count = len(kernels.places)
    odds = 1.0 if kernels.places.size else _CONFOUNDED_ALONE
    causes = {0.0: 1.0, _CONFOUNDING: odds} if len(stand_ins) else {0.0: 1.0}
    before, after = (np.tile(each, (count, 1)) for each in (np.arange(near), stand_ins))
    spreads, chances = [], []
    for scale, cause in product(_SCALES, causes):
        parts = np.full(before.shape, with_near * scale), scale * kernels.spreads
        spreads.append(np.hstack([*parts, np.full(after.shape, cause)]))
        chances.append(kernels.chances * _SCALES[scale] * causes[cause])
    places = np.hstack([before, kernels.places + near, after])
    return Models(np.tile(places, (len(chances), 1)), np.vstack(spreads), np.concatenate(chances))
