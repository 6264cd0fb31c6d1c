"""What identification hands to estimation."""

from functools import cached_property

import attrs
import pandas as pd

from netmtp.core.assumptions import Identification
from netmtp.core.coarea import coarea_weights
from netmtp.core.features import Features
from netmtp.core.policy import InducedPolicy
from netmtp.data import Array


@attrs.frozen(eq=False, slots=False)
class Estimand:
    """The mean outcome under an induced policy, with what was checked about it."""

    policy: InducedPolicy
    identification: Identification

    @property
    def features(self) -> Features:
        """The summarised study."""
        return self.policy.features

    @property
    def observed(self) -> pd.DataFrame:
        """The outcome model's columns as observed: (A^s, L^s)."""
        return self._frame(self.features.exposures)

    @property
    def shifted(self) -> pd.DataFrame:
        """The outcome model's columns under the policy: (A^{s∘d}, L^s)."""
        return self._frame(self.policy.shifted)

    @cached_property
    def coarea_weights(self) -> Array:
        """The paper's w, for a shift that has one inverse."""
        return coarea_weights(self.policy)

    def _frame(self, exposures: Array) -> pd.DataFrame:
        features = self.features
        return pd.DataFrame(features.beside(exposures), features.study.data.index, features.names)
