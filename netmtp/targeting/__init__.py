"""Targeting rules: how the outcome model and the weights become an estimate."""

from netmtp.hookspecs import Factories, hookimpl
from netmtp.targeting.base import Nuisances, Targeted, Targeting
from netmtp.targeting.simple import IPW, OneStep, Plugin
from netmtp.targeting.tmle import TMLE

__all__ = ["IPW", "TMLE", "Nuisances", "OneStep", "Plugin", "Targeted", "Targeting"]


@hookimpl
def netmtp_targeting() -> Factories:
    return {"tmle": TMLE, "onestep": OneStep, "plugin": Plugin, "ipw": IPW}
