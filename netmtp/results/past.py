"""The past that a panel's result adjusted for, in words."""

from collections.abc import Mapping
from typing import Any

from netmtp.runtime.errors import joined


def earlier_periods(depth: int) -> str:
    """As in "the previous period"."""
    return "the previous period" if depth == 1 else f"up to {depth} earlier periods"


def modelled_past(design: Mapping[str, Any]) -> list[str]:
    """What the models saw, from a result's ``settings["design"]``: a phrase for each depth."""
    depths: dict[int, list[str]] = {}
    for role, depth in sorted(design.get("lags", {}).items()):
        depths.setdefault(depth, []).append(role)
    return [f"{joined(roles)} of {earlier_periods(k)}" for k, roles in sorted(depths.items())]


def held_past(design: Mapping[str, Any]) -> str:
    """What the estimator held fixed beside unit effects; empty if nothing."""
    if depth := design.get("instrumented"):
        return f"the exposures, covariates and outcomes of {earlier_periods(depth)}, by instruments"
    if design.get("lingering"):
        return "the exposures and covariates of all earlier periods, fading with time"
    depth = design.get("carryover")
    return f"the exposures of {earlier_periods(depth)}" if depth else ""


def past_in_words(design: Mapping[str, Any]) -> str:
    """Both; empty for a cross-section, or a result that does not record them."""
    if "carryover" not in design:
        return ""
    held = held_past(design)
    held = f"{held} in the estimator" if held and design.get("lags") else held
    return ", and ".join(filter(None, [*modelled_past(design), held])) or "none"


def reach_in_time(design: Mapping[str, Any]) -> list[str]:
    """A sentence, if the data showed that a window's earlier exposures reach no further."""
    if design.get("reaches_far", True) or not design["summaries"]:
        return []
    return [
        "Tests gave no sign that an exposure is carried on to other units in the next period, so "
        "earlier exposures were taken to reach no further than current ones."
    ]
