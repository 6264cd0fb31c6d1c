"""Checks of regressions."""

import numpy as np

from netmtp.data import Array
from netmtp.questions import regressions
from netmtp.regressions import Regression
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require, require_close


def _row(model: Regression, example: Example, shift: float) -> Array:
    table = regressions(example.analysis, shift, also=[model]).to_frame()
    require(model.name in table.index, "It must fit a measured outcome on a network.")
    return np.asarray(table.loc[model.name, ["estimate", "std_error"]], dtype=float)


def is_on_the_scale_of_the_policy(model: Regression) -> None:
    """Its effect has the policy's sign, and for small shifts is in proportion to their size."""
    example = Example.draw()
    small, large = (_row(model, example, shift) for shift in (0.01, 0.02))
    require(bool((small > 0).all()), "Raising an exposure that helps must have an effect above 0.")
    rule = "The effect and its error must be those of the policy, and not of one coefficient."
    require_close(large / small, np.full(2, 2.0), rule, 0.05)


_COMMON = Common(lambda model, example: _row(model, example, 0.25), per_unit=False)
CHECKS = [
    _COMMON.gives_finite_numbers,
    _COMMON.is_repeatable,
    _COMMON.ignores_row_order,
    _COMMON.survives_pickling,
    is_on_the_scale_of_the_policy,
]
