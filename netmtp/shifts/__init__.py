"""Shifts: the rules by which a policy modifies each unit's exposure."""

from netmtp.runtime import Factories, hookimpl
from netmtp.shifts.affine import Additive, Multiplicative
from netmtp.shifts.base import Shift, Size
from netmtp.shifts.function import Function
from netmtp.shifts.joint import Joint, joint
from netmtp.shifts.levels import Set, Step
from netmtp.shifts.limits import Cap, Floor
from netmtp.shifts.partial import Bounded, Piecewise, Selected
from netmtp.shifts.random import Chance, Odds, Partly, RandomShift, chance
from netmtp.shifts.separate import Separate

__all__ = [
    "Additive",
    "Bounded",
    "Cap",
    "Chance",
    "Floor",
    "Function",
    "Joint",
    "Multiplicative",
    "Odds",
    "Partly",
    "Piecewise",
    "RandomShift",
    "Selected",
    "Separate",
    "Set",
    "Shift",
    "Size",
    "Step",
]


@hookimpl
def netmtp_shifts() -> Factories:
    return {
        "additive": Additive,
        "multiplicative": Multiplicative,
        "piecewise": Piecewise,
        "bounded": Bounded,
        "cap": Cap,
        "floor": Floor,
        "selected": Selected,
        "function": Function,
        "set": Set,
        "step": Step,
        "chance": chance,
        "odds": Odds,
        "partly": Partly,
        "separate": Separate,
        "joint": joint,
    }
