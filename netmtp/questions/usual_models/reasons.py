"""Which assumption sets a regression apart from netmtp's answer.

Assumptions are given up one at a time, from the regression to the fullest of the usual models, and
from there to the answer. The step that moves the estimate furthest towards it is named.
"""

from collections.abc import Callable

import attrs
import numpy as np

from netmtp.regressions import Usual
from netmtp.results import Result

_STEPS = {
    "period_effects": "no shocks to whole periods",
    "unit_effects": "no lasting traits of units",
    "neighbours": "no spillover",
    "surroundings": "no confounding by the links and their other ends",
}
"""Each option of a model, and what the model assumes without it."""


def reason(model: Usual, fullest: Usual, effect: Callable[[Usual], float], ours: Result) -> str:
    """The assumption, in a few words. `effect` fits a model, and gives NaN if it cannot."""
    steps, gap = {}, ours.effect.estimate - effect(model)
    for option, assumed in _STEPS.items():
        if getattr(model, option) != (wanted := getattr(fullest, option)):
            last, model = model, attrs.evolve(model, **{option: wanted})
            words = assumed if wanted else "no outcome that moves later exposures"
            steps[words] = np.nan_to_num(effect(model) - effect(last))
    rest = ours.effect.estimate - effect(model)
    steps[_beyond_the_models(ours, rest)] = np.nan_to_num(rest)
    return max(steps, key=lambda words: steps[words] * np.sign(gap))


def _beyond_the_models(ours: Result, gap: float) -> str:
    """What the answer allowed for that no usual model does."""
    design, checked = ours.settings["design"], ours.tables.get("robustness")
    if "time_in_words" in design:
        return "one effect for every cohort and period, so that adopters can be comparisons"
    rows = [] if checked is None else checked.to_dict("records")
    unplaced = next((r for r in rows if r["assumption"] == "no allowance for place"), None)
    if unplaced and abs(unplaced["difference"] + gap) < abs(gap) / 2:
        return "no unmeasured cause that is smooth over the map"
    if "kernels" in ours.tables and ours.diagnostics["longer_reach_p_value"] < 1 - ours.level:
        return "no spillover beyond the nearest neighbours"
    if ours.settings.get("window", 1) > 1:
        return "no effect of earlier periods' exposures"
    if any(design["lags"].values()) or design.get("carryover"):
        return "no confounding by earlier periods"
    return "straight lines, with one slope for all units"
