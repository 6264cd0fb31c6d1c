"""A panel's effect, by the outcome's period and by how long before it the policy acts."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates, Quantity
from netmtp.data.study import derived
from netmtp.questions.bands import add_bands, band_text
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.questions.tables import estimate_policies, figures_of, inferred, joint_figures, pooled
from netmtp.results import Effects, Result
from netmtp.runtime import ClusterError, InputError
from netmtp.runtime.ranks import caution
from netmtp.stages.period_effects import can_separate, period_effects
from netmtp.timelines.panel import PanelTimeline
from netmtp.workflow import Analysis

_MOST_PASSES = 15
"""With more periods, a pass over all rows for each one would be most of an analysis's cost."""
_BANDS = "A pointwise interval covers one effect. The simultaneous band covers all of them at once."
_ONE_PASS = f"With over {_MOST_PASSES} periods, their effects come from one pass over the rows."


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Course(Effects):
    """Effects in the order of time. `to_frame` has the same bands as a `Curve`'s.

    Attributes
    ----------
    axis, outcome
        What the rows are, and the outcome's name.
    """

    axis: str
    outcome: str

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        text = band_text(self._table, self._percent, ("pointwise", "simultaneous"))
        return pd.DataFrame(text | {"supported": self._supported}, index=self._table.index)


def by_period(analysis: Analysis, shift: Any) -> Course:
    """The effect on each period's mean outcome, with a band that covers them all at once.

    If the window is all the periods, each row is the effect of acting from the first period to
    that one: for a survival outcome, the change in the curve of cumulative risk.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`, with ``time=``.
    shift
        As in `netmtp.estimate`.

    Returns
    -------
    Course
        A row for each period that has outcomes, with the ``mean`` under the policy and as
        ``observed`` too.
    """
    analysis = analysis.suited_to(shift)
    timeline, whole = _timeline(analysis), analysis.estimate(analysis.identify(shift))
    grid, overall, policy = (
        timeline.panel.grid,
        analysis.infer(whole),
        whole.estimand.leading.policy,
    )
    how = policy.describe()
    warnings: tuple[str, ...] = overall.warnings
    legend: tuple[str, ...] = (_BANDS,)
    if len(timeline.ends) > _MOST_PASSES and can_separate(whole):
        found, legend = _in_one_pass(analysis, whole, overall), (_BANDS, _ONE_PASS)
    elif len(timeline.ends) > 1:
        ends = np.unique(timeline.end[whole.estimand.features.population])
        parts = {grid.name(e): analysis.reweight_rows(whole, timeline.end == e) for e in ends}
        results = {part: _of_period(overall, name) for name, part in parts.items()}
        found = _of_parts(analysis, parts, results)
    else:
        parts, results, doubts = _from_the_start(analysis, policy.shift, timeline)
        last = grid.name(timeline.ends[0])
        parts[last], results[whole] = whole, overall
        found, warnings = _of_parts(analysis, parts, results), pooled(doubts | {last: warnings})
        if doubts and not timeline.acts_once:
            how = policy.shift.describe(analysis.study.exposure_label)
            how += " in every period up to that one"
    study = analysis.study
    return Course(
        title="Effects by period",
        question=(
            f"How would each period's mean of {study.outcome_label} change if we were to {how}?"
        ),
        axis=study.labels.full(grid.time),
        warnings=warnings,
        legend=legend,
        result=overall,
        **found,
    )


def _of_parts(
    analysis: Analysis, parts: dict[str, Estimates], results: dict[Estimates, Result]
) -> dict[str, Any]:
    """The figures from each period's own estimates."""
    rows = {name: part.quantity() for name, part in parts.items()}
    found = _figures(analysis, rows, results, _timeline(analysis).panel.grid.time)
    found["table"]["mean"] = [part.mean for part in parts.values()]
    found["table"]["observed"] = [part.observed for part in parts.values()]
    return found


def _in_one_pass(analysis: Analysis, whole: Estimates, overall: Result) -> dict[str, Any]:
    """The same figures for a long panel, at a cost that grows only with its rows."""
    timeline, family = _timeline(analysis), analysis.features.family
    with analysis.workflow.runner.here():
        parts = period_effects(whole)
    names, grid = map(timeline.panel.grid.name, timeline.ends), timeline.panel.grid
    rows = {
        k: (float(x), [_of_period(overall, k)]) for k, x in zip(names, parts.effect, strict=True)
    }
    found = figures_of(analysis, rows, analysis.covariance(parts.influence), grid.time)
    add_bands(found, family.largest_effect)
    means = {"mean": parts.observed + parts.effect, "observed": parts.observed}
    for name, values in means.items():
        found["table"][name] = values.clip(*family.bounds)
    add_rate_ratios(found["table"], overall, parts.observed)
    return found


def _from_the_start(
    analysis: Analysis, shift: Any, timeline: PanelTimeline
) -> tuple[dict[str, Estimates], dict[Estimates, Result], dict[str, tuple[str, ...]]]:
    """If the window is all the periods, an analysis of each earlier outcome; and their warnings."""
    panel, last, parts, results = timeline.panel, timeline.ends[0], {}, {}
    warnings: dict[str, tuple[str, ...]] = {}
    measured = panel.measured[:last] & (panel.window > last)
    for end in map(int, np.flatnonzero(measured)):
        shorter, name = (
            attrs.evolve(panel, ends=np.array([end]), window=end + 1),
            panel.grid.name(end),
        )
        other = Analysis(derived(analysis.study, panel=shorter), analysis.workflow)
        try:
            parts[name] = other.estimate(other.identify(shift))
        except ClusterError:
            raise
        except InputError as error:  # An early period may have too few events.
            warnings[name] = (caution("A missing row", f"There is no estimate. {error}"),)
            continue
        results[parts[name]] = other.infer(parts[name])
        warnings[name] = results[parts[name]].warnings
    return parts, results, warnings


def by_lag(analysis: Analysis, shift: Any) -> Course:
    """What each period of the window adds to the effect, with a band that covers them all at once.

    Lag 0 is the effect of acting in the outcome's period alone. Lag k is what is gained by starting
    k periods before it, rather than k − 1. The rows add up to the effect.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`, with ``time=`` and a ``window`` of several periods.
    shift
        As in `netmtp.estimate`.

    Returns
    -------
    Course
        A row for each lag, with the ``cumulative`` effect too.
    """
    analysis = analysis.suited_to(shift)
    window = _timeline(analysis).panel.window
    if window == 1 or _timeline(analysis).acts_once:
        raise InputError(
            "The policy acts in one period, so it has no lags. Widen window= (--window)."
        )
    estimands = [analysis.identify(shift, periods=count) for count in range(1, window + 1)]
    results = inferred(analysis, estimate_policies(analysis, estimands))
    totals, overall = [each.quantity() for each in results], list(results.values())[-1]
    rows = {lag: total - totals[lag - 1] if lag else total for lag, total in enumerate(totals)}
    found = _figures(analysis, rows, results, "lag")
    found["table"]["cumulative"] = [total.estimate for total in totals]
    return Course(
        title="Effects by lag",
        question=(
            f"If we were to {overall.settings['policy']}, how much of the change in the mean of "
            f"{analysis.study.outcome_label} in {analysis.whom} would each of those periods add?"
        ),
        axis="periods before the outcome",
        warnings=overall.warnings,
        legend=(
            "Lag 0 is the effect of acting in the outcome's period alone. Each further lag is what "
            "starting one period sooner adds to that.",
            _BANDS,
        ),
        result=overall,
        **found,
    )


def _timeline(analysis: Analysis) -> PanelTimeline:
    if analysis.features.layout is None:
        raise InputError("This question is about a panel. Name its periods with time= (--time).")
    return analysis.features.layout


def _of_period(result: Result, period: str) -> Result:
    """The result with one period's support, at its worst lag."""
    if (table := result.tables.get("periods")) is None:
        return result
    table = table[table["period"] == period]
    own = {
        "overlap": table["overlap"].min(),
        "share_outside_support": table["share_outside_support"].max(),
        "supported": float(table["supported"].all()),
    }
    return attrs.evolve(result, diagnostics={**result.diagnostics, **own})


def _figures(
    analysis: Analysis, rows: dict[Any, Quantity], results: dict[Estimates, Result], name: str
) -> dict[str, Any]:
    found = joint_figures(analysis, rows, results, name)
    add_bands(found, analysis.features.family.largest_effect)
    return found
