"""How far trends would have to differ to change an event study's conclusion."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtrit

from netmtp.data import Array
from netmtp.results import Answer, Result
from netmtp.results.figures import figure
from netmtp.targeting.imputation.effects import Imputation, Total
from netmtp.variances.base import Covariance

_MULTIPLES = (0.0, 0.5, 1.0, 1.5, 2.0)
_LARGEST = 1e6
_ENDS = ["ci_low", "ci_high"]
_ROWS = (
    "Each row is the mean effect on the adopters, from their last period before adoption, against "
    "any units that were never exposed. Its interval holds if no later change in the gap between "
    "them, without adoption, is over that multiple of the largest earlier one "
    "(after Rambachan and Roth, 2023)."
)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Trends(Answer):
    """Intervals for the effect on the adopters, if trends differ by a multiple of what they did.

    Attributes
    ----------
    breakdown
        The least multiple at which the interval holds 0; NaN if no earlier change was seen.
    breakdown_slope
        The least difference in trends, for each period, at which it does.
    """

    breakdown: float
    breakdown_slope: float


def trends_of(
    imputation: Imputation,
    leads: int,
    covariance: Callable[[Sequence[Total]], Covariance],
    result: Result,
    subject: str,
) -> Trends:
    """Bounds on relative magnitudes, after Rambachan and Roth (2023).

    They start from each adopter's last clean period, so that only later changes are in doubt; and
    compare it with those that were never exposed, if there are any.
    """
    own = imputation.under(last=True, never=True)
    own = own if own.rows.imputed.any() else imputation.under(last=True)
    c, rows = own.comparison, own.rows.imputed & own.comparison.own
    horizon = float(np.mean((c.periods - (c.periods * own.rows.base).sum(axis=0))[rows]))
    totals = [own.mean(rows), *_earlier_changes(own, leads)]
    values, found = np.array([each.estimate for each in totals]), covariance(totals)
    dofs = np.broadcast_to(found.dof, len(totals))
    quantiles = stdtrit(np.minimum(dofs, dofs[0]), (1 + result.level) / 2)

    def ends(multiple: float) -> Array:
        """The union of the intervals for the effect, less each change going on either way."""
        steps = np.eye(len(totals)) * multiple * horizon
        steps[0] = 0
        lines = np.eye(len(totals))[0] + np.vstack([steps, -steps])
        margins = np.tile(quantiles, 2) * np.sqrt(np.sum(lines @ found.matrix * lines, axis=1))
        return np.array([np.min(lines @ values - margins), np.max(lines @ values + margins)])

    def room(multiple: float) -> float:
        return float(np.min(np.sign(values[0]) * ends(multiple)))

    multiples, slope = _MULTIPLES[: None if len(totals) > 1 else 1], max(room(0), 0) / horizon
    breakdown = math.nan
    if len(totals) > 1:
        breakdown = float(brentq(room, 0, _LARGEST)) if room(0) > 0 > room(_LARGEST) else 0.0
    table = pd.DataFrame(map(ends, multiples), pd.Index(multiples, name="multiple"), _ENDS)
    return Trends(
        title="If trends were not parallel",
        question=f"How far would trends have to differ to change the conclusion about {subject}?",
        table=table.assign(estimate=values[0])[["estimate", *_ENDS]],
        level=result.level,
        warnings=result.warnings,
        result=result,
        legend=(_conclusion(slope, breakdown, math.sqrt(found.matrix[0, 0]) / horizon), _ROWS),
        breakdown=breakdown,
        breakdown_slope=slope,
    )


def _earlier_changes(own: Imputation, leads: int) -> list[Total]:
    """The adopters' change from one clean period to the next, beyond the others', by lead."""
    c, found = own.comparison, []
    for lead in range(1, min(leads, len(c.periods)) + 1):
        rows = c.clean & (c.since == -c.anticipation - lead)
        before = np.vstack([rows[1:], np.zeros_like(rows[:1])]) & c.clean
        if (each := own.placebo(rows, before)).rows.imputed.any():
            found.append(each.mean(each.rows.imputed))
    return found


def _conclusion(slope: float, breakdown: float, scale: float) -> str:
    if not slope:
        return "The interval holds 0 even if trends are parallel."
    text = (
        f"The interval would hold 0 if trends differed by {figure(slope, scale, digits=2)} a period"
    )
    if math.isnan(breakdown):
        return f"{text}. No earlier change was seen to compare that with."
    return (
        f"{text}; or, allowing for chance, by {breakdown:.2g} times their largest earlier change."
    )
