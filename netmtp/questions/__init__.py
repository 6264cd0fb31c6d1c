"""The questions that follow a first estimate. Each reuses the fits of an `Analysis`."""

from netmtp.questions.averages import subgroups, weighted
from netmtp.questions.comparator import regression
from netmtp.questions.comparison import compare
from netmtp.questions.confounding import Sensitivity, sensitivity
from netmtp.questions.contrasts import contrast
from netmtp.questions.controls import negative_control
from netmtp.questions.curves import Curve, curve
from netmtp.questions.decomposition import decompose
from netmtp.questions.places import place
from netmtp.questions.planting import Planted, plant
from netmtp.results import Answer, Effects

__all__ = [
    "Answer",
    "Curve",
    "Effects",
    "Planted",
    "Sensitivity",
    "compare",
    "contrast",
    "curve",
    "decompose",
    "negative_control",
    "place",
    "plant",
    "regression",
    "sensitivity",
    "subgroups",
    "weighted",
]
