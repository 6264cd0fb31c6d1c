"""Density ratios: the weights that make the observed units stand for the shifted ones."""

from netmtp.ratios.auto import Auto
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.chances import Chances
from netmtp.ratios.classifier import Classifier, Residual
from netmtp.ratios.known import Known
from netmtp.ratios.location_scale import LocationScale
from netmtp.ratios.problem import RatioProblem
from netmtp.ratios.riesz import Riesz
from netmtp.runtime import Factories, hookimpl

__all__ = [
    "Auto",
    "Chances",
    "Classifier",
    "DensityRatio",
    "Known",
    "LocationScale",
    "RatioProblem",
    "Residual",
    "Riesz",
    "Weights",
]


@hookimpl
def netmtp_density_ratios() -> Factories:
    return {
        "auto": Auto,
        "residual": Residual,
        "classifier": Classifier,
        "location_scale": LocationScale,
        "riesz": Riesz,
        "chances": Chances,
        "known": Known,
    }
