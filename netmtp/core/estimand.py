"""What identification hands to estimation."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np
import pandas as pd

from netmtp.core.assumptions import Identification
from netmtp.core.coarea import coarea_weights
from netmtp.core.exposure_model import ExposureModel
from netmtp.core.features import Features
from netmtp.core.policy import InducedPolicy
from netmtp.core.scenarios import Scenarios
from netmtp.data import Array


@attrs.frozen(eq=False, slots=False)
class Estimand:
    """The mean outcome under an induced policy, with what was checked about it.

    For a panel, `policy` is that of the outcome's period, and `earlier` has the other steps'.
    """

    policy: InducedPolicy
    identification: Identification
    earlier: tuple[Estimand, ...] = ()

    @property
    def steps(self) -> tuple[Estimand, ...]:
        """The estimand of each step, latest first."""
        return self, *self.earlier

    @property
    def leading(self) -> Estimand:
        """The step whose policy stands for the whole: the last; or the first, if only it acts."""
        return self.steps[-1] if self.features.timeline.acts_once else self

    @property
    def changes_nothing(self) -> bool:
        """Whether every unit sees just what it saw, in every period."""
        return all(step.policy.changes_nothing for step in self.steps)

    @property
    def features(self) -> Features:
        """The summarised study."""
        return self.policy.features

    @property
    def observed(self) -> pd.DataFrame:
        """The outcome model's columns as observed: (A^s, L^s)."""
        return self._frame(Scenarios(self.features.exposures))

    @property
    def shifted(self) -> pd.DataFrame:
        """The outcome model's columns under the policy: (A^{s∘d}, L^s); a row a scenario."""
        return self._frame(self.policy.scenarios)

    def given(self, model: ExposureModel | None) -> Estimand:
        """The estimand with a fitted model of the exposure, for a policy that depends on that."""
        policy = self.policy.given(model)
        return self if policy is self.policy else attrs.evolve(self, policy=policy)

    @cached_property
    def coarea_weights(self) -> Array:
        """The paper's w, for a shift that has one inverse."""
        return coarea_weights(self.policy)

    def _frame(self, at: Scenarios) -> pd.DataFrame:
        features = self.features
        columns = np.hstack([at.columns, at.of(features.covariates)])
        index = features.study.data.index
        return pd.DataFrame(columns, index if at.units is None else index[at.units], features.names)
