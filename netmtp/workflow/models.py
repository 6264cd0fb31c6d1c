"""An analysis's fitted models: how many splits there are, and what they take from the first."""

from collections.abc import Mapping
from typing import Any

import attrs

from netmtp import stages
from netmtp.core import Features
from netmtp.folds import Folds
from netmtp.runtime.parallel import Runner
from netmtp.stages.crossfit import SLIGHT_WEIGHT
from netmtp.stages.prediction import as_observed
from netmtp.targeting.base import Targeting

Fitted = dict[tuple[int, bool], stages.Fits]
"""By the split's number, and by whether it borrows the first split's outcome model."""


@attrs.frozen(eq=False)
class Fitter:
    """Fits the models of each split, unless they are `done` already."""

    features: Features
    learners: Mapping[str, Any]
    rule: Targeting
    seed: int
    runner: Runner
    done: Fitted

    def fits(self, folds: Folds) -> list[stages.Fits]:
        """Those of as many splits as the folds ask for; or else as the rule does."""
        with self.runner.here():
            fits = self._of_splits(folds)
            count = (
                stages.repeats(self.features, fits[0], self.rule) if folds.open_to_repeats else 1
            )
            return fits if count == 1 else self._of_splits(attrs.evolve(folds, repeats=count))

    def _of_splits(self, folds: Folds) -> list[stages.Fits]:
        splits = stages.split(self.features, folds, self.seed)

        def fitted(k: int, **shared: Any) -> stages.Fits:
            if (key := (k, shared.get("outcome") is not None)) not in self.done:
                options = {**self.learners, **shared, "runner": self.runner}
                self.done[key] = stages.fit(self.features, splits[k], **options)
            return self.done[key]

        first = fitted(0)
        outcome = first.outcome if len(splits) > 1 and self._outcome_is_idle(first) else None
        return [first, *(fitted(k, first=first, outcome=outcome) for k in range(1, len(splits)))]

    def _outcome_is_idle(self, first: stages.Fits) -> bool:
        """Whether the rule makes next to no use of it. A panel's steps need it on all folds."""
        if self.features.sequential or not first.findings.get("outcome"):
            return False
        return self.rule.outcome_weight(as_observed(self.features, first)) < SLIGHT_WEIGHT
