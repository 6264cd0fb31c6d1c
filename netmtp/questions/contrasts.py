"""One policy against another."""

import math
from typing import Any

import numpy as np

from netmtp.core import Estimates
from netmtp.data import Array
from netmtp.questions.joint import Quantity, estimate_policies, joint, pooled
from netmtp.results import Effects, Interval
from netmtp.workflow import Analysis


def contrast(analysis: Analysis, shift: Any, reference: Any = 0) -> Effects:
    """The mean outcome under one policy against that under another.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift, reference
        The two policies. By default the reference leaves every exposure as it is.

    Returns
    -------
    Effects
        The rows ``"policy"`` and ``"reference"`` (the two means) and ``"difference"``; ``"ratio"``
        if no outcome is negative; and ``"odds ratio"`` for a binary outcome.
    """
    study = analysis.study
    estimands = [analysis.identify(shift), analysis.identify(reference)]
    one, other = estimate_policies(analysis, estimands)
    results = analysis.infer_all([one, other])
    quantities = {
        "policy": Quantity(one.mean, one.influence_mean, results[:1], (0, 1)),
        "reference": Quantity(other.mean, other.influence_mean, results[1:], (0, 1)),
        "difference": Quantity(
            one.mean - other.mean, one.influence_mean - other.influence_mean, results
        ),
    }
    ratios, notice = _ratios(one, other)
    quantities |= {name: Quantity(*ratio, results) for name, ratio in ratios.items()}
    found = joint(analysis, quantities, "quantity")
    table = found["table"]
    table.loc[["policy", "reference"], "p_value"] = np.nan
    for name in ratios:
        ratio, error, dof = table.loc[name, ["estimate", "std_error", "dof"]]
        log = Interval.from_variance(math.log(ratio), (error / ratio) ** 2, dof, found["level"])
        with np.errstate(over="ignore"):
            table.loc[name, ["ci_low", "ci_high"]] = np.exp([log.ci_low, log.ci_high])
        table.loc[name, "p_value"] = log.p_value
    instead, warnings = f"leave {study.exposure} as it is", {"the policy": results[0].warnings}
    if not other.estimand.policy.changes_nothing:
        instead = other.estimand.policy.describe()
        warnings["the reference"] = results[1].warnings
    return Effects(
        title="Contrast",
        question=(
            f"How would the mean of {study.outcome} in {analysis.whom} differ if we were to "
            f"{one.estimand.policy.describe()} (the policy), rather than {instead} (the reference)?"
        ),
        warnings=pooled(warnings),
        notices=(notice, *results[0].notices),
        **found,
    )


def _ratios(one: Estimates, other: Estimates) -> tuple[dict[str, tuple[float, Array]], str]:
    """Each ratio that is defined, with its influence values by the delta method; and a notice."""
    study, top, bottom = one.estimand.features.study, one.mean, other.mean
    if np.nanmin(study.outcome_values) < 0 or min(top, bottom) <= 0:
        return {}, f"There is no ratio, because {study.outcome} or a mean of it is not positive."
    above, below = one.influence_mean / top, other.influence_mean / bottom
    ratios = {"ratio": (top / bottom, top / bottom * (above - below))}
    if study.binary and max(top, bottom) < 1:
        odds = top / (1 - top) / (bottom / (1 - bottom))
        ratios["odds ratio"] = odds, odds * (above / (1 - top) - below / (1 - bottom))
    return ratios, "A ratio's interval is formed on the log scale, and its p is for a ratio of 1."
