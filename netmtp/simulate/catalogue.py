"""Ready-made designs, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from netmtp.data import Network
from netmtp.runtime import require_choice, require_count
from netmtp.simulate import graphs
from netmtp.simulate.designs import Design
from netmtp.simulate.discrete import Counts, ThreeLevels, Threshold, TwoStage, YesNo
from netmtp.simulate.histories import Dropout, Feedback, Lasting, Survival
from netmtp.simulate.model import Model
from netmtp.simulate.panels import PanelDesign
from netmtp.simulate.paper import Synthetic
from netmtp.simulate.reforms import Reform
from netmtp.simulate.stress import Smooth

_CATALOGUE: dict[str, tuple[Model, Callable[..., Network], Any, str]] = {
    "erdos_renyi": (Synthetic(), graphs.erdos_renyi, 0.25, "sum"),
    "scale_free": (Synthetic(), graphs.scale_free, 0.25, "sum"),
    "watts_strogatz": (Synthetic(), graphs.watts_strogatz, 0.25, "sum"),
    "linear": (Smooth(curvature=0), graphs.watts_strogatz, 0.25, "mean"),
    "flows": (Smooth(), graphs.flows, 0.15, "mean"),
    "skewed": (Smooth(skewed=True), graphs.erdos_renyi, "multiplicative:1.15", "mean"),
    "binary": (Smooth(binary=True), graphs.erdos_renyi, 0.25, "mean"),
    "correlated_errors": (Smooth(outcome_rho=0.7), graphs.planar, 0.25, "mean"),
    "neighbour_confounding": (Smooth(neighbour_confounding=1.5), graphs.scale_free, 0.25, "mean"),
    "smooth_map": (
        Smooth(neighbour_confounding=0.5, covariate_rho=0.7, exposure_rho=0.5, outcome_rho=0.5),
        graphs.planar,
        0.25,
        "mean",
    ),
    "missing_outcomes": (Smooth(missing_outcomes=True), graphs.erdos_renyi, 0.25, "mean"),
    "yes_no": (YesNo(), graphs.planar, "chance:0.55", "mean"),
    "threshold": (Threshold(), graphs.watts_strogatz, "chance:0.6", "sum"),
    "two_stage": (TwoStage(binary=True), partial(graphs.groups, size=10), "chance:0.75", "mean"),
    "three_levels": (ThreeLevels(), graphs.erdos_renyi, "chance:{0: 0.2, 1: 0.3, 2: 0.5}", "mean"),
    "counts": (Counts(), graphs.planar, 0.25, "mean"),
}
_PANELS: dict[str, dict[str, Any]] = {
    "feedback": {"model": Feedback(), "window": 3, "final": True},
    "lasting": {"model": Lasting(), "periods": 5},
    "dropout": {"model": Dropout(), "window": 3},
    "survival": {"model": Survival(), "window": 3},
}
DESIGNS = (*_CATALOGUE, *_PANELS, "reform")
"""The names that `design` knows. The first three are the paper's."""


def design(name: str, n: int, seed: int = 0) -> Design:
    """A ready-made design with n units, on the network that `seed` draws.

    `DESIGNS` lists the names. A panel's name gives a `PanelDesign`.
    """
    require_choice("The design", name, DESIGNS)
    require_count("simulated units", n, 20, "A design's number of units")
    if name == "reform":
        return Reform(graphs.planar(n, seed=seed), regions=max(n // 20, 10), shared=0.5)
    if name in _PANELS:
        return PanelDesign(network=graphs.planar(n, seed=seed), shift=0.25, **_PANELS[name])
    model, graph, shift, summary = _CATALOGUE[name]
    return Design(model, graph(n, seed=seed), shift, summary)
