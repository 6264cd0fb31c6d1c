"""A ratio that the user knows."""

from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.problem import RatioProblem
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account


@attrs.frozen
class Known(DensityRatio):
    """A known H = r·w: a function of the outcome model's named columns, indexed by id."""

    account: ClassVar[Account] = Account(
        "known", "a function that we supplied", wording={"function": ""}
    )
    needs_exposure_model: ClassVar[bool] = False
    takes_levels: ClassVar[bool] = True
    for_one_policy: ClassVar[bool] = True

    function: Callable[[pd.DataFrame], Any] = attrs.field(validator=attrs.validators.is_callable())

    def weights(self, problem: RatioProblem) -> Weights:
        frames = problem.estimand.observed, problem.estimand.shifted
        observed, shifted = (np.asarray(self.function(frame), dtype=float) for frame in frames)
        if (observed.shape, shifted.shape) != tuple((len(frame),) for frame in frames):
            raise InputError(
                f"A known ratio must return one weight for each of the {len(frames[0])} units, "
                f"but returned shape {observed.shape}."
            )
        return Weights(observed, shifted)
