"""A panel's support, period by period and over the whole window."""

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Check, Estimates
from netmtp.data import Array, divide
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.exposures import exposure_of
from netmtp.runtime.ranks import caution, serious

_MOST_OUTSIDE, _BY_CHANCE = 0.1, 10
"""A period is unsupported if this share of its units, and this many more, have no counterpart."""
_FEWEST_STAYERS = 0.2
"""Of those who stay: their effective number, once they are weighted."""
_FEWEST_FOLLOWERS = 10
"""With fewer rows like the policy's whole course, nothing tests how its periods combine."""


@attrs.frozen
class Periods(Diagnostic):
    """For each outcome period and each lag: the units, and the policy's support."""

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        estimand, first = estimates.estimand, estimates.predictions[0]
        if (layout := estimand.features.layout) is None:
            return Finding()
        grid, parts, whole = layout.panel.grid, [], 1.0

        def totals(values: Array) -> Array:
            return np.asarray(values.reshape(len(layout.ends), -1).sum(axis=1))

        for found in reversed(first.steps):
            step = estimand.steps[found.step]
            own, study = step.features.timeline, step.features.study
            assert found.model is not None
            if not own.acts:
                continue
            policy, outside = step.policy.given(found.model), np.zeros(study.n_units)
            if not policy.changes_nothing:
                support = exposure_of(study).support(policy, found.model)
                outside[study.members], whole = support.outside, whole * support.overlap
            units, ratio = totals(study.members), found.ratio * study.members
            part = {
                "period": [grid.name(end) for end in own.ends],
                "lag": own.lag,
                "exposure_period": [grid.name(period) for period in own.ends - own.lag],
                "units": units,
                "share_outside_support": divide(totals(outside), units),
                "overlap": divide(totals(ratio) ** 2, totals(ratio**2) * units),
            }
            table = pd.DataFrame(part)
            parts.append(table.assign(supported=_supported(table)))
        table = pd.concat(parts).sort_index(kind="stable", ignore_index=True)
        if len(parts) == 1:
            return Finding(tables={"periods": table})
        warnings = _few_stayers(estimates)
        name, followers = "Support over the window", whole * layout.population.sum()
        detail = (
            f"In effect {followers:,.0f} of the {layout.population.sum():,} rows have exposures "
            "like the policy's in every period of the window"
        )
        check = Check(name, "passed", f"{detail}.")
        if followers < _FEWEST_FOLLOWERS:
            advice = (
                " (positivity). So how the periods' effects combine rests on the models, and the "
                "interval allows at best for gentle interactions. Use a shorter window, or a "
                "milder policy."
            )
            check = Check(name, "doubt", serious("Beyond the support", detail + advice))
        return Finding({"overlap_over_window": whole}, warnings, {"periods": table}, (check,))


def _few_stayers(estimates: Estimates) -> tuple[str, ...]:
    """A warning if the weights for staying, multiplied over the window, rest on a few rows."""
    weight = estimates.estimand.features.population * 1.0
    for found in estimates.predictions[0].steps:
        members = estimates.estimand.steps[found.step].features.study.members
        weight = np.where(members, weight * found.baseline.weight, weight)
    size, rows = weight.sum() ** 2 / (weight @ weight), np.count_nonzero(weight)
    if size >= _FEWEST_STAYERS * rows:
        return ()
    return (
        caution(
            "Heavy dropout",
            f"A few of those who stay stand in for most of those who leave: in effect {size:,.0f} "
            f"of the {rows:,} rows that are followed to the end. The interval is unsure. Use a "
            "shorter window.",
        ),
    )


def _supported(table: pd.DataFrame) -> pd.Series:
    allowed = _MOST_OUTSIDE + np.minimum(_BY_CHANCE / table["units"].clip(1), 2 * _MOST_OUTSIDE)
    return table["share_outside_support"] <= allowed
