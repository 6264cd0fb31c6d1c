"""The questions that follow a first estimate. Each reuses the fits of an `Analysis`."""

from collections.abc import Callable

from netmtp.questions.asking import asking
from netmtp.questions.assumptions import Robustness, robustness
from netmtp.questions.averages import subgroups, weighted
from netmtp.questions.benefits import Allocation, Benefits, BudgetCurve, allocate, who_benefits
from netmtp.questions.by_distance import Reach, reach
from netmtp.questions.by_exposure import by_exposure
from netmtp.questions.comparator import regression
from netmtp.questions.comparison import compare
from netmtp.questions.confounding import Sensitivity, sensitivity
from netmtp.questions.contrasts import contrast
from netmtp.questions.controls import negative_control
from netmtp.questions.courses import Course, by_lag, by_period
from netmtp.questions.curves import Curve, curve
from netmtp.questions.decomposition import decompose
from netmtp.questions.event_studies import EventStudy, event_study
from netmtp.questions.interference import interference
from netmtp.questions.network_doubt import Networks, networks
from netmtp.questions.places import place
from netmtp.questions.planting import Planted, plant
from netmtp.questions.randomisation import RandomisationTests, randomisation_test
from netmtp.questions.tables import joint
from netmtp.questions.trends import Trends
from netmtp.questions.unrecorded import missing_links
from netmtp.questions.usual_models import Regressions, regressions
from netmtp.results import Answer, Effects
from netmtp.runtime import Factories, hookimpl

__all__ = [
    "Allocation",
    "Answer",
    "Benefits",
    "BudgetCurve",
    "Course",
    "Curve",
    "Effects",
    "EventStudy",
    "Networks",
    "Planted",
    "RandomisationTests",
    "Reach",
    "Regressions",
    "Robustness",
    "Sensitivity",
    "Trends",
    "allocate",
    "by_exposure",
    "by_lag",
    "by_period",
    "compare",
    "contrast",
    "curve",
    "decompose",
    "event_study",
    "interference",
    "joint",
    "missing_links",
    "negative_control",
    "networks",
    "place",
    "plant",
    "randomisation_test",
    "reach",
    "regression",
    "regressions",
    "robustness",
    "sensitivity",
    "subgroups",
    "weighted",
    "who_benefits",
]


@hookimpl
def netmtp_questions() -> Factories:
    same: tuple[Callable[..., Answer], ...] = (
        curve,
        contrast,
        decompose,
        subgroups,
        weighted,
        compare,
        sensitivity,
        place,
        plant,
    )
    same += (interference, by_period, by_lag, robustness, networks, reach, missing_links)
    same += (event_study, by_exposure, regressions, allocate, who_benefits, randomisation_test)
    return {f.__name__: asking(f) for f in same} | {"control": asking(negative_control)}
