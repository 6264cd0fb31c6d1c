"""Regressions: the ordinary models that a referee expects to see beside an answer."""

from netmtp.regressions.base import Regression, RegressionFit, RegressionProblem
from netmtp.regressions.usual import Usual
from netmtp.runtime import Factories, hookimpl

__all__ = ["Regression", "RegressionFit", "RegressionProblem", "Usual"]


@hookimpl
def netmtp_regressions() -> Factories:
    return {"usual": Usual}
