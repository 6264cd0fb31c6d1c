"""The part of estimation that no shift changes: the cross-fitted models."""

from functools import partial
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtri

from netmtp.core import ExposureModel, Features, Split
from netmtp.core.dependence.maps import close_pairs
from netmtp.core.discrete.model import LevelModel, quick_level_model
from netmtp.core.glm import dispersion, poisson_fit
from netmtp.data import Array, Network, Sparse, standardise
from netmtp.folds import Folds
from netmtp.learners.base import require_suitable
from netmtp.learners.network import Sight, sees_network
from netmtp.runtime.parallel import Runner
from netmtp.stages.crossfit import CrossFit, LearningTask, cross_fit

_FEWEST_MISSING = 10
"""Fewer cannot be modelled, and are taken as missing at random."""
_OFFSET = 0.2
"""Of the mean |residual|. It keeps residuals near 0 from swamping their logs."""
_STRETCHES, _STRETCH_EVIDENCE = np.linspace(1, 2, 51), 1
"""A stretch is one more parameter, so it must gain 1 in log-likelihood, as in AIC."""


@attrs.frozen(eq=False)
class Fits:
    """The models fitted on one split.

    Attributes
    ----------
    outcome
        The outcome model, m; for a count, that of its rate.
    exposure
        The exposure's location and scale, or its levels' chances; None if no learner was given.
    observation
        The chance that an outcome is observed; None if too few are missing to model.
    learners
        The exposure models' candidates, with their risks, weights and failures.
    """

    split: Split
    outcome: CrossFit
    exposure: ExposureModel | None
    observation: CrossFit | None
    learners: tuple[pd.DataFrame, ...]


def split(features: Features, folds: Folds, seed: int = 0) -> list[Split]:
    """Divide the units into folds, once for each repeat."""
    return folds.splits(features.study, seed, features.once(close_pairs))


def fit(
    features: Features,
    split: Split,
    *,
    learner: Any,
    exposure_learner: Any = None,
    scale_learner: Any = None,
    missing_learner: Any = None,
    runner: Runner | None = None,
) -> Fits:
    """Cross-fit the models. Each learner but the outcome's may be None, for a constant or none."""
    study, runner = features.study, runner or Runner()
    columns = features.beside(features.exposures)
    sighted = sees_network([learner, exposure_learner, scale_learner, missing_learner])
    task = partial(LearningTask, sight=_sight(features) if sighted else None)
    tasks = [task("outcome", learner, columns, features.names, study.outcome_values, study.binary)]
    if study.sizes is not None:
        rates, sizes = study.outcome_values / study.sizes, features.once(_effective_sizes)
        tasks = [attrs.evolve(tasks[0], y=rates, at_risk=sizes)]
    covariates, names = features.covariates, features.covariate_names
    if not names:
        covariates, names = np.ones((study.n_units, 1)), ("constant",)
    for name, y in _exposure_targets(features).items() if exposure_learner is not None else ():
        tasks.append(task(name, exposure_learner, covariates, names, y, bool(study.levels)))
    if missing_learner is not None and study.unobserved.sum() >= _FEWEST_MISSING:
        known = np.where(study.members, study.observed, np.nan)
        tasks.append(task("missingness", missing_learner, columns, features.names, known, True))
    for each in tasks:
        require_suitable(each.learner, each.binary)
    fits = {done.regression.name: done for done in cross_fit(tasks, split, runner)}
    exposure: ExposureModel | None = None
    tables: list[pd.DataFrame] = []
    if study.chances is not None:
        exposure = features.once(quick_level_model)
    elif study.levels and (each_level := [f for n, f in fits.items() if n.startswith("exposure")]):
        chances, tables = [f.predictions for f in each_level], [f.table for f in each_level]
        chances = [1 - chances[0], *chances] if len(chances) == 1 else chances
        exposure = LevelModel.of(features, np.column_stack(chances), split.order)
    elif location := fits.get("exposure"):
        scale, tables = _scale(location, scale_learner, runner)
        exposure = ExposureModel.build(features, location.predictions, scale, split.order)
    return Fits(split, fits["outcome"], exposure, fits.get("missingness"), tuple(tables))


def _exposure_targets(features: Features) -> dict[str, Array]:
    """What the exposure models learn: nothing in an experiment, and one for each of many levels."""
    study = features.study
    if study.chances is not None:
        return {}
    if not study.levels or len(study.levels) == 2:
        return {"exposure": study.exposure_values}
    has = study.levels.indicators(study.exposure_values).T
    return {f"exposure: {word}": y for word, y in zip(study.levels.words, has, strict=True)}


def _effective_sizes(features: Features) -> Array:
    """The numbers at risk, shrunk for the variation between units that no size averages away."""
    study, known = features.study, features.study.observed
    assert study.sizes is not None
    lines, events = (
        standardise(features.beside(features.exposures)[known]),
        study.outcome_values[known],
    )
    design, rate = (
        np.column_stack([np.ones(len(lines)), lines]),
        events.sum() / study.sizes[known].sum(),
    )
    level, alpha = rate * study.sizes[known], 0.0
    for _ in range(2):
        weight = 1 / (1 + alpha * level)
        slopes = poisson_fit(design, weight * events, weight * level, 1.0)
        alpha = dispersion(events, level * np.exp(design @ slopes))
    return np.asarray(study.sizes / (1 + alpha * rate * study.sizes))


def _sight(features: Features) -> Sight:
    """The first network, or one without links; and the covariate columns."""
    network, *_ = features.networks or [Network(Sparse((features.study.n_units,) * 2))]
    return Sight(network, pd.DataFrame(features.covariates, columns=features.covariate_names))


def _scale(location: CrossFit, learner: Any, runner: Runner) -> tuple[Array, list[pd.DataFrame]]:
    """The exposure's conditional standard deviation, from a regression of log |residual|."""
    task = location.regression
    residuals = task.y - location.predictions
    floor = 1e-6 * task.y.std()
    if learner is None:
        return np.full(len(residuals), max(residuals.std(), floor)), [location.table]
    size = np.log(np.abs(residuals) + _OFFSET * np.abs(residuals).mean() + floor)
    # Spread often follows level, so the location is a column too. Ranks have no outliers.
    columns = np.column_stack([_normal_scores(c) for c in (*task.X.T, location.predictions)])
    names = (*task.columns, "exposure location")
    task = LearningTask("exposure scale", learner, columns, names, size, sight=task.sight)
    (fitted,) = cross_fit([task], location.split, runner)
    logs = np.clip(fitted.predictions, *np.quantile(fitted.predictions, [0.005, 0.995]))
    scale = np.exp(_stretch(logs - logs.mean(), np.abs(residuals) + floor) * logs)
    scale *= np.sqrt(np.mean((residuals / scale) ** 2))
    return np.maximum(scale, floor), [location.table, fitted.table]


def _stretch(logs: Array, sizes: Array) -> float:
    """The multiple of the fitted log scale that suits the residuals' sizes, as Laplace's would.

    The offset that keeps log |residual| finite also flattens it, by a third or so.
    """
    heights = [-len(sizes) * np.log(np.mean(sizes * np.exp(-each * logs))) for each in _STRETCHES]
    evident = max(heights) > heights[0] + _STRETCH_EVIDENCE
    return float(_STRETCHES[np.argmax(heights)]) if evident else 1.0


def _normal_scores(values: Array) -> Array:
    """A column bent to a normal shape, by a line through a few of its quantiles."""
    values = standardise(values).round(9)
    levels = np.linspace(0.005, 0.995, 34)
    knots, knot_of = np.unique(np.quantile(values, levels), return_inverse=True)
    scores = np.bincount(knot_of, ndtri(levels)) / np.bincount(knot_of)
    return np.asarray(np.interp(values, knots, scores))
