"""One policy against another."""

from typing import Any

import numpy as np

from netmtp.core import Quantity
from netmtp.data import Study
from netmtp.families import Reported
from netmtp.questions.rate_ratios import COLUMNS
from netmtp.questions.tables import as_ratios, estimate_policies, inferred, joint_figures, pooled
from netmtp.results import Effects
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
        if no outcome is negative; ``"odds ratio"`` for a binary outcome; and ``"rate difference"``
        for a count.
    """
    analysis = analysis.suited_to(shift, reference)
    study = analysis.study
    estimands = [analysis.identify(shift), analysis.identify(reference)]
    one, other = estimate_policies(analysis, estimands)
    results = inferred(analysis, [one, other])
    means = {"policy": one.quantity("mean"), "reference": other.quantity("mean")}
    (top, bottom), family = means.values(), analysis.features.family
    rows, notice = _ratio(study, top, bottom)
    rows |= family.contrasts(top, bottom, one.quantity("at_risk"))
    quantities = {**means, "difference": top - bottom} | {k: r.quantity for k, r in rows.items()}
    found = joint_figures(analysis, quantities, results, "quantity")
    found["table"] = found["table"].drop(columns=list(COLUMNS), errors="ignore")  # It has a row.
    table, ends = found["table"], (list(means), ["ci_low", "ci_high"])
    table.loc[list(means), "p_value"] = np.nan
    table.loc[ends] = table.loc[ends].clip(*family.bounds)
    as_ratios(found, [name for name, row in rows.items() if row.kind == "ratio"])
    instead = f"leave {study.exposure_label} as it is"
    warnings = {"the policy": results[one].warnings}
    if not other.estimand.changes_nothing:
        instead = other.policy.describe()
        warnings["the reference"] = results[other].warnings
    return Effects(
        title="Contrast",
        question=(
            f"How would the mean of {study.outcome_label} in {analysis.whom} differ if we were to "
            f"{one.policy.describe()} (the policy), rather than {instead} (the reference)?"
        ),
        warnings=pooled(warnings),
        legend=(notice,),
        result=results[one],
        **found,
    )


def _ratio(study: Study, top: Quantity, bottom: Quantity) -> tuple[dict[str, Reported], str]:
    """The ratio of two means, if it is defined; and a notice."""
    if np.nanmin(study.outcome_values) < 0 or min(top.estimate, bottom.estimate) <= 0:
        lacking = f"{study.outcome_label} or a mean of it is not positive"
        return {}, f"There is no ratio, because {lacking}."
    notice = "A ratio's interval is formed on the log scale, and its p is for a ratio of 1."
    return {"ratio": Reported(top / bottom, "ratio")}, notice
