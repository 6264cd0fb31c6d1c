"""What inference adds for a panel: each step's diagnostics, and the result's rows and settings."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates, Features
from netmtp.core.panels.layout import Layout
from netmtp.data import Array
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.results.past import past_in_words
from netmtp.runtime.ranks import ranked
from netmtp.stages.estimation import target_step
from netmtp.stages.panel_checks import merged, said

_WORST = {"supported": min, "overlap": min, "share_outside_support": max}
_WORST |= {"least_chance_observed": min, "largest_imbalance": max}


def examine(
    diagnostics: Sequence[Diagnostic], estimates: Estimates, reach: int | None
) -> list[Finding]:
    """The diagnostics' findings. Those for `each_period` see each step as a study of its own."""
    steps = _steps(estimates)
    return [
        _together([(step.estimand.features, each.examine(step, reach)) for step in steps])
        if steps and each.each_period
        else each.examine(estimates, reach)
        for each in diagnostics
    ]


def _steps(estimates: Estimates) -> list[Estimates]:
    found = []
    for links in zip(*(split.chain for split in estimates.predictions), strict=True):
        step = attrs.evolve(estimates.estimand.steps[links[0].step], earlier=())
        predictions = [link.predictions for link in links]
        model = predictions[0].model
        found.append(target_step(step, predictions, estimates.targeting, exposure_model=model))
    return found


def _together(findings: list[tuple[Features, Finding]]) -> Finding:
    """The last step's figures, or the worst step's; and every step's doubts."""
    layout, dated = findings[0][0].layout, len(findings) > 1
    last = findings[-1 if layout and layout.panel.at_baseline else 0][1]
    values = dict(last.values)
    for name, worst in _WORST.items():
        if each := [finding.values[name] for _, finding in findings if name in finding.values]:
            values[name] = worst(each)
    warnings: dict[tuple[str, str], str] = {}
    for features, finding in findings:
        for text in finding.warnings:
            kind = ranked(text).rank, "".join(filter(str.isalpha, text))
            warnings.setdefault(kind, said(features, text, dated))
    checks = merged([(features, finding.checks) for features, finding in findings])
    return Finding(values, tuple(warnings.values()), last.tables, tuple(checks), last.notices)


def by_row(units: pd.DataFrame, features: Features) -> pd.DataFrame:
    """The rows that are averaged over, by id and period, in the table's order."""
    if (layout := features.layout) is None:
        return units
    grid = layout.panel.grid
    periods = grid.periods.astype(str) if isinstance(grid.periods, pd.PeriodIndex) else grid.periods
    index = [grid.ids[layout.unit], periods[layout.end]]
    units = units.set_axis(
        pd.MultiIndex.from_arrays(index, names=[grid.ids.name or "id", grid.time])
    )
    units = units.assign(outcome=units["outcome"].mask(layout.settled, 1.0))
    units.loc[layout.settled, ["fitted", "fitted_shifted"]] = 1.0
    units.loc[~layout.seen, ["exposure", "exposure_shifted"]] = np.nan
    return units.iloc[kept_rows(layout)]


def kept_rows(layout: Layout) -> Array:
    """The positions of those rows."""
    rows = np.argsort(layout.panel.grid.source[layout.ends].ravel(), kind="stable")
    return np.asarray(rows[layout.population[rows]])


def notices(features: Features, design: Mapping[str, Any]) -> Iterator[str]:
    """Which past was adjusted for, and what a window with unit effects means."""
    if (layout := features.layout) is None:
        return
    if (past := past_in_words(design)) != "none":
        tested = " Deeper pasts were tested, to choose that one." * design["past_tested"]
        yield f"The past that was adjusted for: {past}.{tested} history= changes that."
    elif layout.panel.given["history"] is None:
        yield "No earlier period was adjusted for."
    if layout.panel.unit_effects and layout.panel.window > 1:
        yield (
            "With unit effects, the policy changes each period's exposure as it was observed. What "
            "it would do to later exposures and covariates is left out."
        )


def settings(features: Features) -> dict[str, Any]:
    """What was asked about time."""
    if (layout := features.layout) is None:
        return {}
    panel = layout.panel
    found = {
        "covariates": [str(name) for name in features.of_units.study.covariates],
        "time": panel.grid.time,
        "units": len(panel.grid.ids),
        "outcome_periods": [panel.grid.name(end) for end in layout.ends],
        "window": panel.window,
        "history": panel.given["history"],
        "from_start": panel.from_start,
        "earlier_outcomes": panel.given["earlier_outcomes"],
        "unit_effects": panel.unit_effects,
        "survival": panel.survival,
        "leavers": None if panel.grid.seen.all() else panel.leavers,
    }
    return {name: value for name, value in found.items() if value is not None}
