"""`Workflow` and `Analysis`, which run the stages. The other files here do their bookkeeping."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar

import attrs
import numpy as np
import pandas as pd

from netmtp import stages
from netmtp.core import Estimand, Estimates, Features, Quantity
from netmtp.core.policy import Through
from netmtp.core.split import Split
from netmtp.data import Array, Study
from netmtp.data.study import derived
from netmtp.exposures import exposure_of
from netmtp.folds.folds import Folds, split_clusters
from netmtp.presets import DefaultName, preset_named
from netmtp.registry import Registry, default_registry
from netmtp.results import Answer, Result
from netmtp.runtime import InputError, Progress, require_choice
from netmtp.runtime.parallel import Runner
from netmtp.runtime.threads import one_thread
from netmtp.shifts.base import Shift
from netmtp.stages.adoption.undoing import Undoing, identify_any
from netmtp.stages.inference import covariance_of, covariance_of_means
from netmtp.stages.refitting import Refits, Refitter
from netmtp.stages.reporting import whom
from netmtp.stages.requirements import require_served, require_suitable_rule
from netmtp.stages.sequence import Method
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.refitting import RefittingVariance
from netmtp.workflow import choosing
from netmtp.workflow.beside import beside
from netmtp.workflow.choosing import LEARNERS, as_folds
from netmtp.workflow.models import Fitted, Fitter
from netmtp.workflow.provenance import components_table
from netmtp.workflow.routes import Imputing, Weighing

T = TypeVar("T")

_WEIGHTS = (
    "Unit weights must be finite, 0 or more, and above 0 for some unit with an outcome. Give one "
    "for each row of the table."
)


@attrs.frozen(kw_only=True, eq=False)
class Workflow:
    """How to analyse. Each component is a name, ``"name:arg,key=value"``, or an instance.

    Attributes
    ----------
    learner
        The outcome model.
    exposure_learner, scale_learner
        The models of the exposure's location and scale, for ratios that use residuals. For a
        discrete exposure, the first is of its chances.
    missing_learner
        The model of which outcomes are observed.
    density_ratio, targeting, variance
        The weights, the estimator, and its variance. The estimator is by default "balanced"; or,
        if you choose another ratio or trim it, "tmle", which uses that ratio as its weights.
    folds
        A number (1 for no cross-fitting), each unit's fold, a scikit-learn splitter, or a `Folds`.
    trim
        Cap the weights: at this value if it is 1 or more, or else at this quantile.
    conditional
        Estimate the effect in these very units, given their exposures and covariates. By default
        that is done only for a cap or a floor, over a window of one period.
    level
        The confidence level.
    diagnostics
        Diagnostics to run besides the standard ones.
    seed
        Fixes the folds and every unseeded learner.
    n_jobs, client
        The number of worker processes; or a Dask client or scheduler address. With neither, the
        default components use several cores of this process in a large study; 1 stops that. Each
        step connects to an address anew, and sends its data to each worker once.
    registry
        Where names are looked up; by default, among the built-ins and installed plugins.
    progress
        Called with each `Progress` event.
    preset
        "paper" changes the defaults to the paper's estimator as written. Any other argument that
        is given overrides its part.
    """

    learner: Any = DefaultName("super")
    exposure_learner: Any = DefaultName("super")
    scale_learner: Any = DefaultName("super:[constant,ridge]")
    missing_learner: Any = DefaultName("super")
    density_ratio: Any = DefaultName("auto")
    targeting: Any = None
    variance: Any = DefaultName("prewhitened")
    folds: Any = 5
    trim: float | None = None
    conditional: bool | None = attrs.field(default=None, metadata={"fingerprinted_as": bool})
    level: float = 0.95
    diagnostics: Sequence[Any] = ()
    seed: int = 0
    n_jobs: int | None = None
    client: Any = None
    registry: Registry | None = None
    progress: Callable[[Progress], None] | None = None
    preset: str | None = attrs.field(default=None, metadata={"in_fingerprint": False})

    def __attrs_post_init__(self) -> None:
        preset_named(self.preset)
        if not (isinstance(self.level, float) and 0 < self.level < 1):
            raise InputError(f"level must be between 0 and 1, as in 0.95; not {self.level!r}.")
        if self.trim is not None and not (isinstance(self.trim, int | float) and self.trim > 0.5):
            raise InputError(
                f"trim must be a largest weight, or a quantile like 0.99; not {self.trim!r}."
            )

    def prepare(self, study: Study) -> Analysis:
        """Bind this workflow to a study. Models are fitted when first needed, and then reused."""
        return Analysis(study, self)

    def run(self, study: Study, shift: Any) -> Result:
        """Identify, estimate and infer the effect of one shift."""
        return self.prepare(study).result(shift)

    def create(self, kind: str, spec: Any) -> Any:
        """A component of any kind, from this workflow's registry."""
        return self._registry.create(kind, spec)

    @property
    def _registry(self) -> Registry:
        return self.registry or default_registry()

    def resolved(self, columns: Iterable[str] | None = None) -> Workflow:
        """This workflow with an instance for every name, ready to be sent to another process.

        Folds that are named by a bare word are a splitter only if the `columns` lack that word.
        """
        return attrs.evolve(self, **choosing.components(self._arguments, self._registry, columns))

    @property
    def _arguments(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    @property
    def runner(self) -> Runner:
        """Where this workflow's tasks run."""
        return Runner(self.n_jobs, self.client, self._notify)

    def _notify(self, event: Progress) -> None:
        self._registry.notify(event)
        if self.progress is not None:
            self.progress(event)


class Analysis:
    """A workflow applied to a study. It fits each model once, for any number of questions.

    `result` runs the three stages; `identify`, `estimate` and `infer` run one each.
    """

    def __init__(self, study: Study, workflow: Workflow | None = None) -> None:
        self.study = study
        given = workflow or Workflow()
        self.workflow = given.resolved(study.data.columns)
        self._given = given._arguments
        self._left_open = choosing.left_open(self._given) | {"folds": given.folds}
        self._fitted: Fitted = {}
        self._others: dict[str | tuple[str, ...], Analysis] = {}
        self.map: Any = None
        """The map, or the path of the map file, that was given as the network, if one was."""

    def using(self, **changes: Any) -> Analysis:
        """The analysis with some of the workflow changed, keeping the fits that still apply."""
        for name in changes:
            require_choice("An option", name, attrs.fields_dict(Workflow))
        other = Analysis(self.study, attrs.evolve(self.workflow, **self._left_open | changes))
        other.map = self.map
        alike = other.workflow.targeting.fills_islands == self.workflow.targeting.fills_islands
        if not alike and (self.features.filled or other.features.filled):
            return other
        other.features = self.features
        same = "fits" in vars(self) and not changes.keys() & {*LEARNERS, "folds", "seed", "preset"}
        if same and np.array_equal(*(each._clusters for each in (self, other))):
            needed = other._learners["exposure_learner"] is not None
            if self.fits[0].exposure is not None or not needed:
                other._fitted = dict(self._fitted)
                if not changes.keys() & {"targeting", "density_ratio", "trim"}:
                    other.fits = self.fits
        return other

    def suited_to(self, *shifts: Any) -> Analysis:
        """This analysis, or a variant of it that some shifts call for.

        One takes the exposure's few values as levels, if a shift must. One is about these very
        units, if every shift enforces a limit: a standard is set for those that now exceed it.
        """
        made = [self.workflow.create("shift", shift) for shift in shifts]
        names = self.study.exposure_names
        pairs = (pair for shift in made for pair in zip(names, shift.for_each(names), strict=True))
        by_level = {name for name, shift in pairs if shift.needs_levels}
        if wanted := by_level and tuple(n for n in self.study.few_valued if n in by_level):
            if wanted not in self._others:
                self._others[wanted] = self._like(self.study.by_level(wanted))
            return self._others[wanted]
        limits = bool(made) and all(shift.excess_removed is not None for shift in made)
        if limits and self.workflow.conditional is None and not self.features.sequential:
            return self._of_these_units
        return self

    @cached_property
    def _of_these_units(self) -> Analysis:
        other = self.using(conditional=True)
        other._fitted = self._fitted
        return other

    def _like(self, study: Study) -> Analysis:
        return Analysis(study, attrs.evolve(self.workflow, **self._left_open))

    @property
    def whom(self) -> str:
        """The units that its answers are about, in words."""
        return whom(self.features, bool(self.workflow.conditional))

    @cached_property
    def features(self) -> Features:
        """The study's summaries."""
        flow, study = self.workflow, self.study
        if study.family is not None:
            study = derived(study, family=flow.create("family", study.family))
        return stages.summarise(
            study, partial(flow.create, "summary"), flow.targeting.fills_islands
        )

    @cached_property
    def _clusters(self) -> Any:
        self.workflow.variance.check(self.features.of_units)
        return self.workflow.variance.clusters(self.features.of_units)

    @cached_property
    def fits(self) -> list[stages.Fits]:
        """The cross-fitted models, for each repeat of the folds."""
        flow = self.workflow
        options = self._learners, flow.targeting, flow.seed, flow.runner, self._fitted
        return Fitter(self.features, *options).fits(self._folds)

    @property
    def _folds(self) -> Folds:
        """They keep together the units of a cluster, or else those of a source."""
        groups = self._clusters
        if groups is None:
            groups = exposure_of(self.study).fold_groups(self.features)
        return as_folds(self.workflow.folds).keeping(groups)

    @property
    def _learners(self) -> dict[str, Any]:
        learners = {name: getattr(self.workflow, name) for name in LEARNERS}
        needed = self.workflow.density_ratio.needs_exposure_model
        needed |= exposure_of(self.study).weighed_by != "residuals"
        return learners if needed else learners | {"exposure_learner": None}

    @cached_property
    def _refits(self) -> Refits | None:
        flow, study = self.workflow, self.study
        if not isinstance(flow.variance, RefittingVariance):
            return None
        named = (term.summary for term in study.summaries + study.covariate_summaries)
        summaries = {name: flow.create("summary", name) for name in named if isinstance(name, str)}
        splits = [each.split for each in self.fits]
        method = Refitter(splits, summaries, self._learners, flow.density_ratio, flow.trim)
        return Refits(flow.variance, method, flow.seed, flow.runner)

    def identify(
        self, shift: Any, *, through: Through = "both", periods: int | None = None
    ) -> Estimand:
        """The estimand of a shift, with its checks. Nothing is fitted.

        `through` is "own" to hold neighbours' exposures fixed, or "neighbours" to hold one's own.
        In a panel, `periods` confines the policy to the last so many of the window.
        """
        flow = self.workflow
        with one_thread():
            policy = flow.create("shift", shift), through, periods
            estimand = identify_any(self.features, *policy, flow.targeting.imputes)
            require_served(estimand, flow.density_ratio, flow.variance, bool(flow.conditional))
            require_suitable_rule(self.features, estimand, flow.targeting)
        return estimand

    def estimate(self, estimand: Estimand) -> Estimates:
        """The targeted estimates and influence values of an estimand."""
        return self.estimate_all([estimand])[0]

    def estimate_all(self, estimands: Sequence[Estimand]) -> list[Estimates]:
        """`estimate` for several estimands, shared among the workers."""
        if any(each.features.of_units is not self.features.of_units for each in estimands):
            raise InputError("An estimand must be estimated by the analysis that identified it.")
        return self._by_route(estimands, estimands, lambda route, some: route.estimates(some))

    def _route(self, estimand: Estimand) -> Weighing | Imputing:
        if isinstance(estimand, Undoing):
            return self._imputing
        return self._weighing

    @property
    def _method(self) -> Method:
        flow = self.workflow
        return Method(flow.learner, flow.density_ratio, flow.targeting, flow.trim, flow.runner)

    @property
    def _weighing(self) -> Weighing:
        return Weighing(self._method, bool(self.workflow.conditional), lambda: self.fits)

    @cached_property
    def _imputing(self) -> Imputing:
        flow = self.workflow
        learners = {"learner": flow.learner, "exposure_learner": flow.exposure_learner}
        return Imputing(
            learners, flow.runner, self.features, self._folds, flow.seed, self._clusters
        )

    def _by_route(
        self, estimands: Sequence[Estimand], items: Sequence[Any], run: Callable[..., list[T]]
    ) -> list[T]:
        """``run(route, its items)`` for each route of the items' estimands, in the items' order."""
        found: dict[int, T] = {}
        for kind in dict.fromkeys(map(type, estimands)):
            places = [k for k, each in enumerate(estimands) if type(each) is kind]
            route = self._route(estimands[places[0]])
            found.update(zip(places, run(route, [items[k] for k in places]), strict=True))
        return [found[k] for k in range(len(items))]

    def reweight(self, estimates: Estimates, importance: Any) -> Estimates:
        """The same policy's estimates for a weighted average of the units, as for a subgroup.

        `importance` is in the table's order. A panel's is read at the start of each window.
        """
        weights = np.asarray(importance, dtype=float)
        if weights.shape != (len(self.study.data),):
            raise InputError(_WEIGHTS)
        return self.reweight_rows(estimates, self.features.timeline.at_start(pd.Series(weights)))

    def reweight_rows(self, estimates: Estimates, importance: Any) -> Estimates:
        """The same, with a weight for each row of the `features`."""
        features = estimates.estimand.features
        weights, rows = np.asarray(importance, dtype=float), features.study
        valid = weights.shape == (rows.n_units,) and np.isfinite(weights).all()
        if not (valid and (weights >= 0).all() and weights[rows.observed].any()):
            raise InputError(_WEIGHTS)
        weights = weights * features.shares
        return self._route(estimates.estimand).reweighted(estimates, weights / weights.mean())

    def infer(self, estimates: Estimates) -> Result:
        """The intervals and diagnostics of estimates."""
        return self.infer_all([estimates])[0]

    def infer_all(self, estimates: Sequence[Estimates]) -> list[Result]:
        """`infer` for several estimates, from one pass over the network."""
        return self._by_route([each.estimand for each in estimates], estimates, self._inferred)

    def _inferred(self, route: Weighing | Imputing, estimates: list[Estimates]) -> list[Result]:
        flow = self.workflow
        checks = [flow.create("diagnostic", d) for d in (*route.diagnostics, *flow.diagnostics)]
        with flow.runner.here():
            results = stages.infer(
                estimates, flow.variance, checks, flow.level, self._refits, route.rivals
            )
        return [self._signed(*pair, route.split) for pair in zip(results, estimates, strict=True)]

    def _signed(self, result: Result, estimates: Estimates, split: Split) -> Result:
        """Record what made a result."""
        made = self.workflow._arguments | {"family": self.study.family}
        registry = self.workflow._registry
        settings = {**result.settings, "seed": int(self.workflow.seed)}
        del settings["diagnostics_run"]  # All the usual ones were.
        return attrs.evolve(
            result,
            warnings=(*result.warnings, *split_clusters(split, self._clusters)),
            tables={**result.tables, "components": components_table(estimates, made, registry)},
            settings=settings,
            notices=(*result.notices, *choosing.implied(self._given, made, registry)),
        )

    def covariance(self, influence: Array | Sequence[Quantity]) -> Covariance:
        """The joint covariance of quantities; or of means, each a column of influence values."""
        variance: Variance = self.workflow.variance
        if isinstance(influence, list | tuple) and isinstance(influence[0], Quantity):
            with one_thread():
                return covariance_of(influence, variance, self._refits)
        fitted = np.mean([split.outcome.predictions for split in self.fits], axis=0)
        features, response = self.features, self.fits[0].response_in(self.features)
        residuals = np.nan_to_num(response.values - response.expected(fitted))
        with one_thread():
            return covariance_of_means(np.asarray(influence), features, residuals, variance)

    def result(self, shift: Any) -> Result:
        """Identify, estimate and infer the effect of a shift."""
        return self.results([shift])[0]

    def results(self, shifts: Iterable[Any]) -> list[Result]:
        """`result` for several shifts."""
        listed = list(shifts)
        own = self.suited_to(*listed)
        found = own._of_outcome(listed)
        for name in own.features.family.other_outcomes(own.study):
            run = partial(own._of_other_outcome, name, listed)
            found = beside(found, own.study.labels.name(name), run)
        return found

    def _of_outcome(self, shifts: list[Any]) -> list[Result]:
        return self.infer_all(self.estimate_all([self.identify(shift) for shift in shifts]))

    def _of_other_outcome(self, name: str, shifts: list[Any]) -> list[Result]:
        if name not in self._others:
            self._others[name] = self._like(self.features.family.with_outcome(self.study, name))
        return self._others[name]._of_outcome(shifts)

    def ask(self, question: Any, shift: Any) -> Answer:
        """The answer to a follow-up question, given as a name, ``"name:arg"`` or a `Question`."""
        several = pd.api.types.is_list_like(shift) and not isinstance(shift, Mapping)
        own = self if several or shift is None else self.suited_to(shift)
        answer = self.workflow.create("question", question).answer(own, shift)
        if not isinstance(answer, Answer):
            raise InputError(f"A question must give an Answer, not a {type(answer).__name__}.")
        return answer

    def largest_shift(self, like: Any) -> Shift:
        """The largest shift of the same kind and direction as `like` that the data support."""
        own = self.suited_to(like)
        estimand, fits = own.identify(like), own.fits[0]
        policy, last = estimand.leading.policy, estimand.leading is estimand
        model, largest = fits.exposure if last else fits.earlier[-1].exposure, None
        if not policy.changes_nothing:
            with one_thread():
                largest = exposure_of(policy.features.study).largest_like(policy, model)
        if largest is None:
            raise InputError(
                f"The policy to {policy.describe()} has no size that could be changed."
            )
        return largest
