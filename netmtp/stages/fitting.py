"""The part of estimation that no shift changes: the cross-fitted models."""

from collections.abc import Iterator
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
        tasks = [
            attrs.evolve(each, findings=guide.findings.get(each.name) if guide else None)
            for each in (*more, *_tasks(step, exposure_learner, missing_learner))
        ]
        for each in tasks:
            require_suitable(each.learner, each.loss.binary)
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
    """The regressions of a step's exposure and of who has an outcome, given their learners."""
    study, timeline, seen = features.study, features.timeline, features.seen
    if exposure is not None and timeline.acts and np.ptp(study.exposure_values[seen]):
        covariates, names = features.covariates, features.covariate_names
        if not names:
            covariates, names = np.ones((study.n_units, 1)), ("constant",)
        kind, sight = exposure_of(study), sight_of(features, exposure)
        for name, y in kind.targets().items():
            known, loss = np.where(seen, y, np.nan), loss_for(kind.n_indicators > 0)
            yield LearningTask(name, exposure, (covariates,), names, known, loss, sight)
    if missing is not None and study.unobserved.sum() >= _FEWEST_MISSING:
        known, sight = np.where(study.members, study.observed, np.nan), sight_of(features, missing)
        kept = [k for k, name in enumerate(features.names) if name not in timeline.unforeseen]
        columns = features.beside(features.exposures).take(kept, axis=1)
        names = tuple(features.names[k] for k in kept)
        yield LearningTask("missingness", missing, (columns,), names, known, loss_for(True), sight)


def _assignment(
    features: Features, split: Split, done: list[CrossFit], scale_learner: Any, runner: Runner
) -> Assignment:
    kind, fits = exposure_of(features.study), {each.regression.name: each for each in done}
    own = [fits[name] for name in kind.targets() if name in fits]
    tables = [each.table for each in own]

    def scale() -> Array:
        values, table = fit_scale(features, own[0], scale_learner, runner)
        tables.extend(table)
        return values

    model = kind.fitted_model(features, [each.predictions for each in own], scale, split.order)
    findings = {name: each.findings for name, each in fits.items()}
    return Assignment(split, model, fits.get("missingness"), tuple(tables), findings)
