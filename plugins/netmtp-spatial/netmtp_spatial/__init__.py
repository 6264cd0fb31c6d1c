"""Maps for netmtp: networks from shapes, a variance by distance, lag models, and maps of results.

GeoPandas and libpysal are imported on first use, so that installing this slows no other analysis.
"""

from collections.abc import Callable

import netmtp
from netmtp_spatial.conley import Conley
from netmtp_spatial.lag_models import Durbin, SpatialLag
from netmtp_spatial.networks import contiguity, distance_decay, gravity, nearest
from netmtp_spatial.plots import plot_effects, plot_weights
from netmtp_spatial.readers import LibpysalReader, MapReader

__all__ = [
    "Conley",
    "Durbin",
    "SpatialLag",
    "contiguity",
    "distance_decay",
    "gravity",
    "nearest",
    "plot_effects",
    "plot_weights",
]


@netmtp.hookimpl
def netmtp_network_readers() -> dict[str, Callable[..., netmtp.NetworkReader]]:
    return {"map": MapReader, "libpysal": LibpysalReader}


@netmtp.hookimpl
def netmtp_variances() -> dict[str, Callable[..., netmtp.Variance]]:
    return {"conley": Conley}


@netmtp.hookimpl
def netmtp_regressions() -> dict[str, Callable[..., netmtp.Regression]]:
    return {"spatial_lag": SpatialLag, "durbin": Durbin}
