"""The questions that follow a first estimate. Each reuses the fits of an `Analysis`."""

from netmtp.questions.answer import Answer, Effects
from netmtp.questions.averages import subgroups, weighted
from netmtp.questions.comparator import regression
from netmtp.questions.comparison import compare
from netmtp.questions.confounding import Sensitivity, sensitivity
from netmtp.questions.contrasts import contrast
from netmtp.questions.curves import Curve, curve
from netmtp.questions.decomposition import decompose

__all__ = [
    "Answer",
    "Curve",
    "Effects",
    "Sensitivity",
    "compare",
    "contrast",
    "curve",
    "decompose",
    "regression",
    "sensitivity",
    "subgroups",
    "weighted",
]
