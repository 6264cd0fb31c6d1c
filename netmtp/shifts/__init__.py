"""Shifts: the rules by which a policy modifies each unit's exposure."""

from netmtp.runtime import Factories, hookimpl
from netmtp.shifts.affine import Additive, Multiplicative
from netmtp.shifts.base import Shift
from netmtp.shifts.function import Function
from netmtp.shifts.partial import Bounded, Piecewise, Selected

__all__ = ["Additive", "Bounded", "Function", "Multiplicative", "Piecewise", "Selected", "Shift"]


@hookimpl
def netmtp_shifts() -> Factories:
    return {
        "additive": Additive,
        "multiplicative": Multiplicative,
        "piecewise": Piecewise,
        "bounded": Bounded,
        "selected": Selected,
        "function": Function,
    }
