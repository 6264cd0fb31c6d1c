"""LightGBM and XGBoost for netmtp.

The two libraries are imported when first fitted, so that installing this slows no other analysis.
"""

from collections.abc import Callable

import netmtp
from netmtp_boost.learners import LightGBM, XGBoost, boosted_library
from netmtp_boost.riesz import BoostedRiesz

__all__ = ["BoostedRiesz", "LightGBM", "XGBoost", "boosted_library"]


@netmtp.hookimpl
def netmtp_learners() -> dict[str, Callable[..., object]]:
    return {"lightgbm": LightGBM, "xgboost": XGBoost, "boosted_library": boosted_library}


@netmtp.hookimpl
def netmtp_density_ratios() -> dict[str, Callable[..., netmtp.DensityRatio]]:
    return {"boosted_riesz": BoostedRiesz}
