"""The two ways from an estimand to its estimates: by weights, and by imputation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import attrs

from netmtp import stages
from netmtp.core import Estimand, Estimates, Features, Predictions
from netmtp.core.split import Split
from netmtp.data import Array
from netmtp.folds import Folds
from netmtp.runtime.parallel import Runner
from netmtp.runtime.threads import side_by_side, thread_safe
from netmtp.stages.adoption.imputing import impute
from netmtp.stages.adoption.other_comparisons import CleanRows, comparison_rivals
from netmtp.stages.adoption.trend_fitting import Fitted, fit_trend
from netmtp.stages.adoption.undoing import Undoing
from netmtp.stages.prediction import suit_threads
from netmtp.stages.robustness.check import usual_rivals
from netmtp.stages.sequence import Method, predict_steps
from netmtp.tuning import TUNING


@attrs.frozen(eq=False, slots=False)
class Weighing:
    """Models of the outcome and of the exposure, a density ratio, and a targeting rule.

    `fits` gives the models, and fits them when first asked.
    """

    diagnostics: ClassVar[tuple[Any, ...]] = (
        *("positivity", "weights", "balance", "fit", "convergence", "dependence", "moran"),
        *("place", "reach", "observation", "selection", "periods", "placebo"),
    )
    rivals = staticmethod(usual_rivals)

    method: Method
    conditional: bool
    fits: Callable[[], list[stages.Fits]]

    @property
    def split(self) -> Split:
        """The first division into folds."""
        return self.fits()[0].split

    def estimates(self, estimands: Sequence[Estimand]) -> list[Estimates]:
        """Those of several policies, shared among the workers."""
        pending = list(
            zip(estimands, predict_steps(estimands, self.fits(), self.method), strict=True)
        )
        first = [self._target(*pair) for pair in pending[:1]]  # It fits what the others share.
        suited = thread_safe(self.method.targeting) and suit_threads(estimands, self.fits()[0])
        with self.method.runner.here():
            return first + side_by_side(lambda pair: self._target(*pair), pending[1:], suited)

    def reweighted(self, estimates: Estimates, importance: Array) -> Estimates:
        """The same policy's, for another average of the rows."""
        return self._target(estimates.estimand, estimates.predictions, importance)

    def _target(
        self, estimand: Estimand, found: Sequence[Predictions], importance: Array | None = None
    ) -> Estimates:
        with self.method.runner.here():
            return stages.target(
                estimand,
                found,
                self.method.targeting,
                exposure_model=self.fits()[0].exposure,
                importance=importance,
                conditional=self.conditional,
            )


@attrs.frozen(eq=False, slots=False)
class Imputing:
    """A trend that is fitted to the rows which feel no adoption."""

    diagnostics: ClassVar[tuple[Any, ...]] = (CleanRows(), "weights")
    rivals = staticmethod(comparison_rivals)

    learners: Mapping[str, Any]
    runner: Runner
    features: Features
    folds: Folds
    seed: int
    clusters: Array | None
    _fitted: list[Fitted] = attrs.field(factory=list, init=False)

    @cached_property
    def _splits(self) -> list[Split]:
        """Folds of whole clusters differ much, so several are averaged."""
        several = self.folds.open_to_repeats and self.clusters is not None
        folds = attrs.evolve(self.folds, repeats=TUNING.most_splits) if several else self.folds
        return stages.split(self.features, folds, self.seed)

    @property
    def split(self) -> Split:
        """The first division into folds."""
        return self._splits[0]

    def estimates(self, estimands: Sequence[Estimand]) -> list[Estimates]:
        """Those of several policies, from one trend."""
        return [self._impute(each) for each in estimands]

    def reweighted(self, estimates: Estimates, importance: Array) -> Estimates:
        """The same policy's, for another average of the rows."""
        return self._impute(estimates.estimand, importance)

    def _impute(self, estimand: Estimand, importance: Array | None = None) -> Estimates:
        assert isinstance(estimand, Undoing)
        with self.runner.here():
            if not self._fitted:
                given = self.learners, self._splits, self.clusters, self.runner
                self._fitted.append(fit_trend(estimand, *given))
            return impute(estimand, self._fitted[0], importance)
