"""Summaries: how the values of a unit's neighbours become a column."""

from netmtp.runtime import Factories, hookimpl
from netmtp.summaries.base import LinearSummary, Summary
from netmtp.summaries.function import Function
from netmtp.summaries.linear import Count, Mean, Share, Sum, TwoStep
from netmtp.summaries.order import Max, Min, Top

__all__ = [
    "Count",
    "Function",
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
        "two_step": TwoStep,
        "count": Count,
        "max": Max,
        "min": Min,
        "top": Top,
        "function": Function,
    }
