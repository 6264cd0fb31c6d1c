"""The part of estimation that no shift changes: the cross-fitted models."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtri

from netmtp.core import ExposureModel, Features, Split
from netmtp.core.dependence.maps import close_pairs
from netmtp.core.discrete.model import LevelModel, quick_level_model
from netmtp.core.positivity import quick_model
from netmtp.data import Array, standardise
from netmtp.folds import Folds
from netmtp.learners.base import classifies, require_suitable
from netmtp.runtime import InputError
from netmtp.runtime.parallel import Runner
from netmtp.stages.crossfit import CrossFit, cross_fit
from netmtp.stages.learning import Findings, LearningTask
from netmtp.stages.outcome import Response, sight_of

_FEWEST_MISSING = 10
"""Fewer cannot be modelled, and are taken as missing at random."""
_OFFSET = 0.2
"""Of the mean |residual|. It keeps residuals near 0 from swamping their logs."""
_SCORED = np.linspace(0.005, 0.995, 34)
_STRETCHES, _STRETCH_EVIDENCE = np.linspace(1, 2, 51), 1
"""A stretch is one more parameter, so it must gain 1 in log-likelihood, as in AIC."""


@attrs.frozen(eq=False)
class Assignment:
    """The models of how exposures came about, and of who has an outcome, as in `Fits`."""

    split: Split
    exposure: ExposureModel | None
    observation: CrossFit | None
    learners: tuple[pd.DataFrame, ...]
    findings: dict[str, Findings | None] = attrs.field(factory=dict)

    def model(self, features: Features) -> ExposureModel:
        """The exposure's fitted model, or else a quick one."""
        return self.exposure or quick_model(features)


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
    response
        What the outcome model learned; by default the study's outcome.
    earlier
        For a panel, the earlier steps' models. Their outcome models depend on the policy.
    findings
        For each regression, what later splits can take from this one.
    chosen
        The learners that were given, by role.
    """

    split: Split
    outcome: CrossFit
    exposure: ExposureModel | None
    observation: CrossFit | None
    learners: tuple[pd.DataFrame, ...]
    response: Response | None = None
    earlier: tuple[Assignment, ...] = ()
    findings: dict[str, Findings | None] = attrs.field(factory=dict)
    chosen: dict[str, Any] = attrs.field(factory=dict)

    @property
    def assignment(self) -> Assignment:
        """The models other than the outcome's."""
        return Assignment(self.split, self.exposure, self.observation, self.learners, self.findings)

    def response_in(self, features: Features) -> Response:
        """`response`, or its default."""
        return self.response or _observed(features)


def _observed(features: Features) -> Response:
    return Response.of(features, features.study.outcome_values, features.study.binary)


def split(features: Features, folds: Folds, seed: int = 0) -> list[Split]:
    """Divide the units into folds, once for each repeat. All of a unit's periods share a fold."""
    units, layout = features.of_units, features.layout
    splits = folds.splits(units.study, seed, close_pairs(units))
    return [each.take(layout.unit) for each in splits] if layout else splits


def fit(
    features: Features,
    split: Split,
    *,
    learner: Any,
    exposure_learner: Any = None,
    scale_learner: Any = None,
    missing_learner: Any = None,
    runner: Runner | None = None,
    first: Fits | None = None,
    outcome: CrossFit | None = None,
) -> Fits:
    """Cross-fit the models. Each learner but the outcome's may be None, for a constant or none.

    Given the `first` split's fits, the default learner saves on these. An `outcome` model that is
    given is not fitted again, and keeps its own folds.
    """
    response, runner = _observed(features), runner or Runner()
    if features.earlier and classifies(learner):
        raise InputError(
            f"{type(learner).__name__} is a classifier, but a window of several periods regresses "
            "fitted chances too. Use a regressor, or a learner by name, such as 'linear'."
        )

    def fitted(
        step: Features, guide: Assignment | None, *more: LearningTask
    ) -> tuple[list[CrossFit], Assignment]:
        tasks = [
            attrs.evolve(each, findings=guide.findings.get(each.name) if guide else None)
            for each in (*more, *_tasks(step, exposure_learner, missing_learner))
        ]
        for each in tasks:
            require_suitable(each.learner, each.binary)
        fits = cross_fit(tasks, split, runner) if tasks else []
        return fits, _assignment(step, split, fits, scale_learner, runner)

    needed = [] if outcome else [response.task(learner)]
    fits, last = fitted(features, first.assignment if first else None, *needed)
    guides = zip_longest(features.earlier, first.earlier if first else ())
    earlier = tuple(fitted(*pair)[1] for pair in guides)
    models = outcome or fits[0], last.exposure, last.observation
    chosen = {"learner": learner, "exposure_learner": exposure_learner}
    chosen |= {"scale_learner": scale_learner, "missing_learner": missing_learner}
    return Fits(split, *models, last.learners, response, earlier, last.findings, chosen)


def _tasks(features: Features, exposure: Any, missing: Any) -> Iterator[LearningTask]:
    study, layout = features.study, features.layout
    covariates, names = features.covariates, features.covariate_names
    if not names:
        covariates, names = np.ones((study.n_units, 1)), ("constant",)
    seen = features.seen
    acts = not layout or (layout.acts and np.ptp(study.exposure_values[seen]))
    for name, y in _exposure_targets(features).items() if acts and exposure is not None else ():
        known, sight = np.where(seen, y, np.nan), sight_of(features, exposure)
        yield LearningTask(name, exposure, (covariates,), names, known, bool(study.levels), sight)
    if missing is not None and study.unobserved.sum() >= _FEWEST_MISSING:
        known, sight = np.where(study.members, study.observed, np.nan), sight_of(features, missing)
        columns, names = features.beside(features.exposures), features.names
        if layout and layout.panel.unit_effects:  # A leaver's later values would give it away.
            kept = [k for k, name in enumerate(names) if name not in layout.unforeseen]
            columns, names = columns[:, kept], tuple(names[k] for k in kept)
        yield LearningTask("missingness", missing, (columns,), names, known, True, sight)


def _assignment(
    features: Features, split: Split, done: list[CrossFit], scale_learner: Any, runner: Runner
) -> Assignment:
    study, fits = features.study, {each.regression.name: each for each in done}
    exposure: ExposureModel | None = None
    tables: list[pd.DataFrame] = []
    if study.chances is not None:
        exposure = features.once(quick_level_model)
    elif study.levels and (each_level := [f for n, f in fits.items() if n.startswith("exposure")]):
        chances, tables = [f.predictions for f in each_level], [f.table for f in each_level]
        chances = [1 - chances[0], *chances] if len(chances) == 1 else chances
        exposure = LevelModel.of(features, np.column_stack(chances), split.order)
    elif location := fits.get("exposure"):
        scale, tables = _scale(features, location, scale_learner, runner)
        # What stands in for an absent unit's exposure is no surprise.
        mean = np.where(
            np.isnan(location.regression.y), study.exposure_values, location.predictions
        )
        exposure = ExposureModel.build(features, mean, scale, split.order)
    findings = {name: each.findings for name, each in fits.items()}
    return Assignment(split, exposure, fits.get("missingness"), tuple(tables), findings)


def _exposure_targets(features: Features) -> dict[str, Array]:
    """What the exposure models learn: nothing in an experiment, and one for each of many levels."""
    study = features.study
    if study.chances is not None:
        return {}
    if not study.levels or len(study.levels) == 2:
        return {"exposure": study.exposure_values}
    has = study.levels.indicators(study.exposure_values).T
    return {f"exposure: {word}": y for word, y in zip(study.levels.words, has, strict=True)}


def _scale(
    features: Features, location: CrossFit, learner: Any, runner: Runner
) -> tuple[Array, list[pd.DataFrame]]:
    """The exposure's conditional standard deviation, from a regression of log |residual|."""
    task = location.regression
    known = ~np.isnan(task.y)
    residuals, floor = (task.y - location.predictions)[known], 1e-6 * task.y[known].std()
    if learner is None:
        return np.full(len(known), max(residuals.std(), floor)), [location.table]
    size = np.log(
        np.abs(task.y - location.predictions) + _OFFSET * np.abs(residuals).mean() + floor
    )
    # Spread often follows level, so the location is a column too. Ranks have no outliers.
    columns = _normal_scores(np.column_stack([task.X[0], location.predictions]))
    names, sight = (*task.columns, "exposure location"), sight_of(features, learner)
    task = LearningTask("exposure scale", learner, (columns,), names, size, sight=sight)
    (fitted,) = cross_fit([task], location.split, runner)
    logs = np.clip(fitted.predictions, *np.quantile(fitted.predictions, [0.005, 0.995]))
    scale = np.exp(_stretch(logs[known] - logs[known].mean(), np.abs(residuals) + floor) * logs)
    scale *= np.sqrt(np.mean((residuals / scale[known]) ** 2))
    return np.maximum(scale, floor), [location.table, fitted.table]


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
