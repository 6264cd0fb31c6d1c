"""Learners of conditional means. Any scikit-learn estimator is one too."""

from typing import Any

from netmtp.learners.adaptive import Adaptive
from netmtp.learners.base import Learner
from netmtp.learners.formula import Formula
from netmtp.learners.linear import Constant, Linear, Ridge
from netmtp.learners.quick import QuickBoost
from netmtp.learners.super import SuperLearner
from netmtp.learners.trees import Boost, Forest
from netmtp.runtime import Factories, hookimpl

__all__ = [
    "Adaptive",
    "Boost",
    "Constant",
    "Forest",
    "Formula",
    "Learner",
    "Linear",
    "QuickBoost",
    "Ridge",
    "SuperLearner",
]


def _discrete(candidates: Any = None, **options: Any) -> SuperLearner:
    """The one candidate learner with the least held-out squared error or log loss."""
    return SuperLearner(candidates, discrete=True, **options)


@hookimpl
def netmtp_learners() -> Factories:
    return {
        "super": SuperLearner,
        "discrete": _discrete,
        "linear": Linear,
        "ridge": Ridge,
        "adaptive": Adaptive,
        "boost": Boost,
        "quick_boost": QuickBoost,
        "forest": Forest,
        "constant": Constant,
    }
