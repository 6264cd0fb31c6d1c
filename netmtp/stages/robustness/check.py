"""The table of the check of robustness, and its warnings."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from netmtp.core import Estimates
from netmtp.data import Array
from netmtp.diagnostics.base import Finding
from netmtp.results import Interval
from netmtp.results.figures import figure
from netmtp.runtime.ranks import RankedWarning, serious
from netmtp.stages.robustness.clusters import Clustering, widest_clustering
from netmtp.stages.robustness.pasts import past_rivals
from netmtp.stages.robustness.place import place_rivals
from netmtp.stages.robustness.reach import reach_rivals
from netmtp.stages.robustness.rival import Rival
from netmtp.variances.base import Covariance

_EVIDENCE = ndtr(3.0)
"""A difference must be as rare by chance as three standard errors are."""
_LEVEL, _LEVEL_IF_LARGE, _LARGE = 0.005, 0.05, 3
"""A rival's own test needs less evidence if its change is so many of the effect's errors."""
_MATTERS = 0.03
"""It must also exceed the effect's standard error, and this share of the effect."""
_WIDER = 1.25
"""A standard error matters at so many times the result's, where coverage falls below 0.89."""

_Row = tuple[dict[str, Any], str | None]
"""A row of the table, and its warning."""


Rivals = Callable[[Estimates], Iterable[Rival]]


def usual_rivals(estimates: Estimates) -> list[Rival]:
    """Those about the past, place and reach."""
    return [*past_rivals(estimates), *place_rivals(estimates), *reach_rivals(estimates)]


def robustness(
    estimates: Estimates,
    effect: Interval,
    level: float,
    covariance: Callable[[Array], Covariance],
    others: Rivals,
) -> Finding:
    """Refit under the other assumptions. `covariance` takes the units' influence values."""
    if not effect.std_error > 0 or estimates.estimand.changes_nothing:
        return Finding()
    found: list[_Row] = [(_row("as analysed", "", effect), None)]
    if rivals := list(others(estimates)):
        own = estimates.estimand.features.by_unit(estimates.influence)
        joint = covariance(np.column_stack([own, *(rival.influence for rival in rivals)]))
        dofs, size = np.broadcast_to(joint.dof, len(rivals) + 1), effect.std_error**2
        for k, rival in enumerate(rivals, 1):
            change = Interval.from_variance(rival.change, joint.matrix[k, k], dofs[k], level)
            shared = joint.matrix[0, k] * math.sqrt(size / (joint.matrix[0, 0] or size))
            variance = max(size + 2 * shared + joint.matrix[k, k], 0)
            other = effect.estimate + rival.change, variance, min(effect.dof, dofs[k])
            found.append(_compared(rival, effect, change, Interval.from_variance(*other, level)))
    if clustering := widest_clustering(estimates, effect.std_error**2):
        found.append(_clustered(clustering, effect, level))
    rows, warnings = zip(*found, strict=True)
    return Finding(
        warnings=tuple(filter(None, warnings)), tables={"robustness": pd.DataFrame(rows)}
    )


def _row(name: str, argument: str, interval: Interval, **more: Any) -> dict[str, Any]:
    blank = dict.fromkeys(("difference", "difference_std_error", "could_be"), math.nan)
    words = {"assumption": name, "argument": argument}
    return words | attrs.asdict(interval) | blank | {"verdict": ""} | more


def _compared(rival: Rival, effect: Interval, change: Interval, other: Interval) -> _Row:
    size = abs(change.estimate)
    clear = rival.evident or size > stdtrit(change.dof, _EVIDENCE) * change.std_error
    if (p_value := change.p_value if rival.is_a_test else rival.p_value) is not None:
        clear = p_value < (_LEVEL_IF_LARGE if size > _LARGE * effect.std_error else _LEVEL)
    matters = size > max(effect.std_error, _MATTERS * abs(effect.estimate))
    verdict = ("differs" if rival.credible else "assumes more") if clear else "within chance"
    verdict = verdict if matters else "agrees"
    row = _row(
        rival.name,
        rival.argument,
        other,
        difference=change.estimate,
        difference_std_error=change.std_error,
        could_be=max(-change.ci_low, change.ci_high) if rival.credible else math.nan,
        verdict=verdict,
    )
    if verdict != "differs":
        return row, None
    ours, theirs, low, high = (
        figure(value, effect.std_error, digits=2)
        for value in (effect.estimate, other.estimate, other.ci_low, other.ci_high)
    )
    text = (
        f"With {rival.name}, the effect would be about {theirs} ({low} to {high}) and not {ours}. "
        f"{rival.meaning}"
    )
    text += f" Compare with {rival.argument}." * bool(rival.argument)
    return row, RankedWarning(text, rival.rank, f"Another answer with {rival.name}")


def _clustered(found: Clustering, effect: Interval, level: float) -> _Row:
    other = Interval.from_variance(effect.estimate, found.variance, found.dof, level)
    name = found.column if found.column.isidentifier() else repr(found.column)
    argument = f"variance={f'cluster:{name}'!r}"
    differs = found.exceeds and other.std_error > _WIDER * effect.std_error
    verdict = "differs" if differs else "agrees"
    warning = serious(
        "Groups that share their errors",
        f"Units with the same {found.column!r} seem to share their errors. With those as clusters, "
        f"the effect's standard error would be about {other.std_error:.2g} and not "
        f"{effect.std_error:.2g}, so the interval may be too narrow. Compare with {argument}.",
    )
    row = _row(f"clusters by {found.column}", argument, other, verdict=verdict)
    return row, warning if differs else None
