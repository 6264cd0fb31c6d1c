"""A netmtp plugin to copy. Keep the components that you need, with their hooks."""

from collections.abc import Callable

import netmtp
from netmtp_template.bootstrap import Bootstrap
from netmtp_template.family import Proportion
from netmtp_template.graph_learner import Convolution
from netmtp_template.learner import Splines
from netmtp_template.question import Returns
from netmtp_template.ratio import Quadratic
from netmtp_template.shift import Towards
from netmtp_template.splitter import Blocks
from netmtp_template.summary import Spread
from netmtp_template.targeting import Normalised
from netmtp_template.variance import Jackknife

__all__ = [
    "Blocks",
    "Bootstrap",
    "Convolution",
    "Jackknife",
    "Normalised",
    "Proportion",
    "Quadratic",
    "Returns",
    "Splines",
    "Spread",
    "Towards",
]

Factories = dict[str, Callable[..., object]]


@netmtp.hookimpl
def netmtp_summaries() -> Factories:
    return {"spread": Spread}


@netmtp.hookimpl
def netmtp_shifts() -> Factories:
    return {"towards": Towards}


@netmtp.hookimpl
def netmtp_learners() -> Factories:
    return {"splines": Splines, "convolution": Convolution}


@netmtp.hookimpl
def netmtp_density_ratios() -> Factories:
    return {"quadratic": Quadratic}


@netmtp.hookimpl
def netmtp_targeting() -> Factories:
    return {"normalised": Normalised}


@netmtp.hookimpl
def netmtp_variances() -> Factories:
    return {"jackknife": Jackknife, "bootstrap": Bootstrap}


@netmtp.hookimpl
def netmtp_splitters() -> Factories:
    return {"blocks": Blocks}


@netmtp.hookimpl
def netmtp_questions() -> Factories:
    return {"returns": Returns}


@netmtp.hookimpl
def netmtp_families() -> Factories:
    return {"proportion": Proportion}
