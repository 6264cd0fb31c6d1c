"""Fitting the spread of a measured exposure about its location."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from netmtp.core import Features
from netmtp.data import Array, standardise
from netmtp.runtime.parallel import Runner
from netmtp.stages.crossfit import CrossFit, cross_fit
from netmtp.stages.learning import LearningTask
from netmtp.stages.outcome import sight_of

_OFFSET = 0.2
"""Of the mean |residual|. It keeps residuals near 0 from swamping their logs."""
_SCORED = np.linspace(0.005, 0.995, 34)
_STRETCHES, _STRETCH_EVIDENCE = np.linspace(1, 2, 51), 1
"""A stretch is one more parameter, so it must gain 1 in log-likelihood, as in AIC."""


def fit_scale(
    features: Features, location: CrossFit, learner: Any, runner: Runner
) -> tuple[Array, list[pd.DataFrame]]:
    """The exposure's conditional standard deviation, from a regression of log |residual|.

    With it comes the table of its learner, if it has one.
    """
    task = location.regression
    known = ~np.isnan(task.y)
    residuals, floor = (task.y - location.predictions)[known], 1e-6 * task.y[known].std()
    if learner is None:
        return np.full(len(known), max(residuals.std(), floor)), []
    size = np.log(
        np.abs(task.y - location.predictions) + _OFFSET * np.abs(residuals).mean() + floor
    )
    # Spread often follows level, so the location is a column too. Ranks have no outliers.
    columns = _normal_scores(np.column_stack([task.X[0], location.predictions]))
    names, sight = (*task.columns, "exposure location"), sight_of(features, learner)
    task = LearningTask(
        task.name.replace("exposure", "exposure scale", 1),
        learner,
        (columns,),
        names,
        size,
        sight=sight,
    )
    (fitted,) = cross_fit([task], location.split, runner)
    logs = np.clip(fitted.predictions, *np.quantile(fitted.predictions, [0.005, 0.995]))
    scale = np.exp(_stretch(logs[known] - logs[known].mean(), np.abs(residuals) + floor) * logs)
    scale *= np.sqrt(np.mean((residuals / scale[known]) ** 2))
    return np.maximum(scale, floor), [fitted.table]


def _stretch(logs: Array, sizes: Array) -> float:
    """The multiple of the fitted log scale that suits the residuals' sizes, as Laplace's would.

    The offset that keeps log |residual| finite also flattens it, by a third or so.
    """
    heights = [-len(sizes) * np.log(np.mean(sizes * np.exp(-each * logs))) for each in _STRETCHES]
    evident = max(heights) > heights[0] + _STRETCH_EVIDENCE
    return float(_STRETCHES[np.argmax(heights)]) if evident else 1.0


def _normal_scores(columns: Array) -> Array:
    """Each column bent to a normal shape, in place, by a line through a few of its quantiles."""
    places = _SCORED * (len(columns) - 1)
    for column in columns.T:
        values = standardise(column).round(9)
        quantiles = np.interp(places, np.arange(len(values)), np.sort(values))
        knots, knot_of = np.unique(quantiles, return_inverse=True)
        scores = np.bincount(knot_of, ndtri(_SCORED)) / np.bincount(knot_of)
        column[:] = np.interp(values, knots, scores)
    return columns
