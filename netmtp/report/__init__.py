"""Plots, notebook displays and the HTML report."""

from netmtp.report.diagnostic_plots import plot_balance, plot_degrees, plot_overlap, plot_weights
from netmtp.report.document import notebook_html, write_report
from netmtp.report.effect_plots import (
    plot_budgets,
    plot_comparison,
    plot_course,
    plot_curve,
    plot_event_study,
    plot_networks,
    plot_planted,
    plot_reach,
    plot_sensitivity,
)
from netmtp.report.maps.drawing import plot_map

__all__ = [
    "notebook_html",
    "plot_balance",
    "plot_budgets",
    "plot_comparison",
    "plot_course",
    "plot_curve",
    "plot_degrees",
    "plot_event_study",
    "plot_map",
    "plot_networks",
    "plot_overlap",
    "plot_planted",
    "plot_reach",
    "plot_sensitivity",
    "plot_weights",
    "write_report",
]
