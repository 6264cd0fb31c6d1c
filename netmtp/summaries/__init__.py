"""Summaries: how the values of a unit's neighbours become a column."""

from netmtp.runtime import Factories, hookimpl
from netmtp.summaries.base import LinearSummary, Summary
from netmtp.summaries.decay import Decay
from netmtp.summaries.function import Function
from netmtp.summaries.learned import Kernels, LearnedSummary
from netmtp.summaries.linear import Count, Mean, Share, Sum, TwoStep
from netmtp.summaries.order import Max, Min, Top

__all__ = [
    "Count",
    "Decay",
    "Function",
    "Kernels",
    "LearnedSummary",
    "LinearSummary",
    "Max",
    "Mean",
    "Min",
    "Share",
    "Sum",
    "Summary",
    "Top",
    "TwoStep",
]


@hookimpl
def netmtp_summaries() -> Factories:
    return {
        "sum": Sum,
        "mean": Mean,
        "share": Share,
        "decay": Decay,
        "two_step": TwoStep,
        "count": Count,
        "max": Max,
        "min": Min,
        "top": Top,
        "function": Function,
    }
