"""Kernel density ratios for netmtp."""

from collections.abc import Callable

import netmtp
from netmtp_kernel.methods import KLIEP, KMM, LSIF

__all__ = ["KLIEP", "KMM", "LSIF"]


@netmtp.hookimpl
def netmtp_density_ratios() -> dict[str, Callable[..., netmtp.DensityRatio]]:
    return {"kmm": KMM, "kliep": KLIEP, "lsif": LSIF}
