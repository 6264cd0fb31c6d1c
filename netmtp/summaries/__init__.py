"""Summaries: how the values of a unit's neighbours become a column."""

from netmtp.runtime import Factories, hookimpl
from netmtp.summaries.base import LinearSummary, Summary
from netmtp.summaries.function import Function
from netmtp.summaries.linear import Count, Mean, Sum, TwoStep
from netmtp.summaries.order import Max, Min, Top

__all__ = [
    "Count",
    "Function",
    "LinearSummary",
    "Max",
    "Mean",
    "Min",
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
        "two_step": TwoStep,
        "count": Count,
        "max": Max,
        "min": Min,
        "top": Top,
        "function": Function,
    }
