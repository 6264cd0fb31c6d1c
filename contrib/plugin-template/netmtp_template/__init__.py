"""A netmtp plugin to copy. Keep the components that you need, with their hooks."""

from collections.abc import Callable

import netmtp
from netmtp_template.learner import Splines
from netmtp_template.ratio import Quadratic
from netmtp_template.shift import Towards
from netmtp_template.summary import Spread
from netmtp_template.targeting import Normalised
from netmtp_template.variance import Jackknife

__all__ = ["Jackknife", "Normalised", "Quadratic", "Splines", "Spread", "Towards"]

Factories = dict[str, Callable[..., object]]


@netmtp.hookimpl
def netmtp_summaries() -> Factories:
    return {"spread": Spread}


@netmtp.hookimpl
def netmtp_shifts() -> Factories:
    return {"towards": Towards}


@netmtp.hookimpl
def netmtp_learners() -> Factories:
    return {"splines": Splines}


@netmtp.hookimpl
def netmtp_density_ratios() -> Factories:
    return {"quadratic": Quadratic}


@netmtp.hookimpl
def netmtp_targeting() -> Factories:
    return {"normalised": Normalised}


@netmtp.hookimpl
def netmtp_variances() -> Factories:
    return {"jackknife": Jackknife}
