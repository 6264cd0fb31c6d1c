"""The part of estimation that no shift changes: the cross-fitted models."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import zip_longest
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import ExposureModel, Features, Split
from netmtp.core.dependence.maps import close_pairs
from netmtp.data import Array
from netmtp.exposures import exposure_of
from netmtp.folds import Folds
from netmtp.learners.base import classifies, require_suitable
from netmtp.learners.losses import loss_for
from netmtp.runtime import InputError
from netmtp.runtime.parallel import Runner
from netmtp.stages.crossfit import CrossFit, cross_fit
from netmtp.stages.exposure_scale import fit_scale
from netmtp.stages.learning import Findings, LearningTask
from netmtp.stages.outcome import Response, sight_of

_FEWEST_MISSING = 10
"""Fewer cannot be modelled, and are taken as missing at random."""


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
        return self.exposure or exposure_of(features.study).quick_model(features)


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
        return self.response or Response.observed(features)


def split(features: Features, folds: Folds, seed: int = 0) -> list[Split]:
    """Divide the units into folds, once for each repeat. All of a unit's periods share a fold."""
    units, rows = features.of_units, features.timeline.unit
    return [each.take(rows) for each in folds.splits(units.study, seed, close_pairs(units))]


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
    response, runner = Response.observed(features), runner or Runner()
    if features.earlier and classifies(learner):
        raise InputError(
            f"{type(learner).__name__} is a classifier, but a window of several periods regresses "
            "fitted chances too. Use a regressor, or a learner by name, such as 'linear'."
        )

    def fitted(
        step: Features, guide: Assignment | None, *more: LearningTask
    ) -> tuple[list[CrossFit], Assignment]:
        def guided(tasks: Iterable[LearningTask]) -> list[LearningTask]:
            earlier = guide.findings if guide else {}
            found = [attrs.evolve(each, findings=earlier.get(each.name)) for each in tasks]
            for each in found:
                require_suitable(each.learner, each.loss.binary)
            return found

        parts = exposure_of(step.study).modelled(step, split)
        own = [guided(_exposure_tasks(part, exposure_learner, len(parts) > 1)) for part, _ in parts]
        # The tasks that share their folds are fitted in one go, for the workers to share.
        batches = {split: guided(more)}
        for (_, folds), tasks in zip(parts, own, strict=True):
            batches.setdefault(folds, []).extend(tasks)
        batches[split] += guided(_missingness(step, missing_learner))
        fits = [
            fit for key, tasks in batches.items() if tasks for fit in cross_fit(tasks, key, runner)
        ]
        by_name = {each.regression.name: each for each in fits}
        of_parts = [[by_name[task.name] for task in tasks] for tasks in own]
        model, tables = _exposure_model(step, parts, of_parts, scale_learner, runner)
        findings = {name: each.findings for name, each in by_name.items()}
        return fits, Assignment(split, model, by_name.get("missingness"), tables, findings)

    needed = [] if outcome else [response.task(learner)]
    fits, last = fitted(features, first.assignment if first else None, *needed)
    guides = zip_longest(features.earlier, first.earlier if first else ())
    earlier = tuple(fitted(*pair)[1] for pair in guides)
    models = outcome or fits[0], last.exposure, last.observation
    chosen = {"learner": learner, "exposure_learner": exposure_learner}
    chosen |= {"scale_learner": scale_learner, "missing_learner": missing_learner}
    return Fits(split, *models, last.learners, response, earlier, last.findings, chosen)


def _exposure_tasks(features: Features, learner: Any, named: bool) -> Iterator[LearningTask]:
    """The regressions of one exposure in a step, which are `named` for it if there are others."""
    study, seen = features.study, features.seen
    if learner is None or not features.timeline.acts or not np.ptp(study.exposure_values[seen]):
        return
    covariates, names = features.covariates, features.covariate_names
    if not names:
        covariates, names = np.ones((study.n_units, 1)), ("constant",)
    kind, sight = exposure_of(study), sight_of(features, learner)
    for name, y in kind.targets().items():
        known, loss = np.where(seen, y, np.nan), loss_for(bool(kind.indicators))
        name += f": {study.exposure}" * named
        yield LearningTask(name, learner, (covariates,), names, known, loss, sight)


def _missingness(features: Features, learner: Any) -> Iterator[LearningTask]:
    """The regression of who has an outcome, if it is needed."""
    study, unforeseen = features.study, features.timeline.unforeseen
    if learner is not None and study.unobserved.sum() >= _FEWEST_MISSING:
        known, sight = np.where(study.members, study.observed, np.nan), sight_of(features, learner)
        kept = [k for k, name in enumerate(features.names) if name not in unforeseen]
        columns = features.beside(features.exposures).take(kept, axis=1)
        names = tuple(features.names[k] for k in kept)
        yield LearningTask("missingness", learner, (columns,), names, known, loss_for(True), sight)


def _exposure_model(
    features: Features,
    parts: list[tuple[Features, Split]],
    fits: list[list[CrossFit]],
    scale_learner: Any,
    runner: Runner,
) -> tuple[ExposureModel | None, tuple[pd.DataFrame, ...]]:
    """The model from its parts' regressions, and their learners' tables."""
    tables, models = [each.table for own in fits for each in own], []

    def scale(part: Features, location: list[CrossFit]) -> Array:
        values, table = fit_scale(part, location[0], scale_learner, runner)
        tables.extend(table)
        return values

    for (part, split), own in zip(parts, fits, strict=True):
        given = [each.predictions for each in own], partial(scale, part, own), split.order
        models.append(exposure_of(part.study).fitted_model(part, *given))
    return exposure_of(features.study).whole_model(features, models), tuple(tables)
