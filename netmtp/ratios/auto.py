"""Stacking ratios by their held-out loss."""

from typing import Any, ClassVar

import attrs
import numpy as np

from netmtp.core import Estimand, Features
from netmtp.exposures import exposure_of
from netmtp.learners.base import name_candidates
from netmtp.learners.losses import loss_for
from netmtp.learners.stacking import failure, learner_table, require_survivor
from netmtp.ratios.along_the_move import AlongTheMove
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.calibration import calibrated
from netmtp.ratios.chances import Chances
from netmtp.ratios.classifier import Residual
from netmtp.ratios.problem import RatioProblem
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account

_STACKING_UNITS = 20_000
"""A few mixing weights gain nothing from more."""


@attrs.frozen
class Auto(DensityRatio):
    """The mix of candidate ratios with the least held-out log loss, balanced on the exposures.

    For a discrete exposure it is `Chances`. For several exposures, and for sources, it is one
    classifier of the residuals along the policy's move.

    Attributes
    ----------
    candidates
        Ratios, in a list or by name in a dictionary; those not valid for the policy are skipped.
        By default, residual classifiers for normal and for freely shaped residuals.
    discrete
        Choose the best candidate rather than mixing them.
    calibrate
        Tilt the mix so that the weighted exposure columns have the means that the policy gives.
    """

    parts: ClassVar[dict[str, str]] = {"candidates": "density_ratio"}
    takes_levels: ClassVar[bool] = True

    candidates: Any = None
    discrete: bool = attrs.field(default=False, converter=attrs.converters.to_bool)
    calibrate: bool = attrs.field(default=True, converter=attrs.converters.to_bool)

    @property
    def thread_safe(self) -> bool:
        """True of the default candidates."""
        return self.candidates is None

    @property
    def account(self) -> Account:
        """Its words in a methods paragraph."""
        wording = {"discrete": "", "calibrate=False": "not balanced on the exposures"}
        if self.candidates is None and not self.discrete:
            phrase = "a mix of classifiers of the exposure model's residuals"
            return Account("auto", phrase, wording=wording)
        phrase = "the best" if self.discrete else "a mix"
        return Account("auto", phrase, wording=wording, parts=self._library(), joining="of")

    def acts_as(self, features: Features) -> DensityRatio:
        """The ratio that serves a study."""
        kinds = {"residuals": self, "chances": Chances(), "columns": AlongTheMove()}
        return kinds[exposure_of(features.study).weighed_by]

    def _library(self) -> dict[str, DensityRatio]:
        default = {"normal residuals": Residual(basis="normal"), "smooth residuals": Residual()}
        return name_candidates(default if self.candidates is None else self.candidates)

    def _valid(self, estimand: Estimand) -> dict[str, DensityRatio]:
        candidates = self._library()
        refusals = {}
        for name, candidate in candidates.items():
            try:
                candidate.check(estimand)
            except InputError as error:
                refusals[name] = str(error)
        return {n: candidates[n] for n in require_survivor(list(candidates), refusals, "ratio")}

    def check(self, estimand: Estimand) -> None:
        if self.acts_as(estimand.features) is self:
            self._valid(estimand)
        elif self.candidates is not None:
            raise InputError(
                "The weights of a discrete exposure, of several, and of sources are not mixed. Use "
                "plain 'auto'."
            )

    def weights(self, problem: RatioProblem) -> Weights:
        if (other := self.acts_as(problem.estimand.features)) is not self:
            return other.weights(problem)
        candidates, fitted, failures = self._valid(problem.estimand), [], {}
        for name, candidate in candidates.items():
            try:
                weights = candidate.weights(problem)
                both = np.stack([weights.observed, weights.shifted])
                if not (np.isfinite(both) & (both >= 0)).all():
                    raise ValueError("it gave weights that are negative or not finite")
                fitted.append(both)
            except Exception as error:  # The other candidates carry on.
                failures[name] = failure(error)
        names = require_survivor(list(candidates), failures, "ratio")
        stacked = np.stack(fitted, axis=-1)
        order = problem.split.order
        sample = stacked[:, order[problem.estimand.features.seen[order]][:_STACKING_UNITS]]
        loss = loss_for(binary=True)
        chances = loss.held(sample / (1 + sample)).reshape(-1, len(names))
        is_shifted = np.repeat([0.0, 1.0], sample.shape[1])
        mix = loss.weights(chances, is_shifted, self.discrete)
        table = learner_table(names, loss.risks(chances, is_shifted), mix, failures)
        observed, shifted = stacked @ mix
        if self.calibrate:
            observed, shifted = calibrated(problem, observed, shifted)
        return Weights(observed, shifted, table)
