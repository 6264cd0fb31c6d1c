"""Updating m by the balancing regression: in all rows at once, or period by period."""

from itertools import pairwise

import attrs
import numpy as np

from netmtp.core import Correction, Nuisances, Setting, Targeted
from netmtp.data import Array
from netmtp.numerics.tall import Columns
from netmtp.targeting.regression import Regression
from netmtp.targeting.terms import Terms
from netmtp.targeting.tmle import TMLE


@attrs.frozen(eq=False)
class Balance:
    """The terms Φ as observed and under the policy, and how much each row counts in each total."""

    before: Columns
    after: Columns
    counted_before: Array
    counted_after: Array

    def change(self, rows: slice = slice(None)) -> Array:
        """d: the policy's total change in the terms, over a run of the rows."""
        before = self.before.take(rows).totals(self.counted_before[rows])
        return np.asarray(self.after.take(rows).totals(self.counted_after[rows]) - before)


@attrs.frozen(eq=False)
class Update:
    """What the regression adds to m, as observed and under the policy. The rest is `Solution`'s,
    but for `unfiltered`: the contrast before any noise or field was taken out.
    """

    before: Array
    after: Array
    contrast: Array
    residual: Array
    widening: Array | float
    unfiltered: Array


def overall(problem: Balance, regression: Regression, further: Terms, setting: Setting) -> Update:
    """One fit to all the rows."""
    fit = regression.solve(further, problem.change())
    before, after = (each.times(fit.coefficients) for each in (problem.before, problem.after))
    unfiltered = fit.widening * problem.before.times(fit.direction)
    return Update(before, after, fit.contrast, fit.residual, fit.widening, unfiltered)


def by_period(problem: Balance, regression: Regression, further: Terms, setting: Setting) -> Update:
    """A fit for each period, in which the further terms are that period's alone."""
    known = setting.baseline.known
    edges = np.linspace(0, len(known), len(setting.features.timeline.ends) + 1).round().astype(int)
    runs, seen = (
        [slice(*pair) for pair in pairwise(each)]
        for each in (edges, np.r_[0, known.cumsum()][edges])
    )
    fits = regression.solve_apart(further, seen, [problem.change(rows) for rows in runs])
    parts = []
    for rows, fit in zip(runs, fits, strict=True):
        updates = (
            each.take(rows).times(fit.coefficients) for each in (problem.before, problem.after)
        )
        # A period's errors are to add up to 0, for its estimate is in its update already.
        slope = fit.contrast @ fit.residual / (fit.contrast @ fit.contrast or 1)
        residual = fit.residual - slope * fit.contrast
        widening = np.full(len(residual), fit.widening)
        unfiltered = fit.widening * problem.before.take(rows).times(fit.direction)
        parts.append((*updates, fit.contrast, residual, widening, unfiltered))
    return Update(*map(np.concatenate, zip(*parts, strict=True)))


def corrected(n: Nuisances, setting: Setting, fitted: Array, correction: Correction) -> Targeted:
    """The observed mean plus a correction's mean change, given the updated m.

    The predictions are levelled to solve the estimating equation, as TMLE's do. That changes no
    estimate.
    """
    link, weight, change = n.family.link, correction.weight, np.asarray(correction.change)
    estimate = TMLE().target(setting.baseline).estimate + n.average(change)
    estimate = float(np.clip(estimate, *n.family.bounds))
    natural = link.levelled(fitted, weight, weight @ n.outcome / weight.sum())
    shifted = link.levelled(fitted + change, n.importance, estimate)
    return Targeted(estimate, natural, shifted, correction=correction)
