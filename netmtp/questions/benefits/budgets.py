"""A budget, and choosing greedily under it."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Study
from netmtp.data.tables.columns import column, in_table_order
from netmtp.questions.benefits.switching import Switch
from netmtp.questions.unit_values import as_numbers
from netmtp.runtime import InputError, few

_TENTHS = np.arange(1, 11) / 10
_SPARE = 1000


@attrs.frozen(eq=False)
class Budget:
    """A `share` of what it would cost to treat every holder.

    Attributes
    ----------
    costs, total
        Each holder's share of that cost, and the cost itself.
    open_to
        Whether the policy would change each holder's exposure.
    """

    share: float
    costs: Array
    total: float
    words: str
    open_to: Array

    @classmethod
    def of(cls, budget: Any, cost: Any, study: Study, switch: Switch) -> Budget:
        """From the user's arguments."""
        costs = np.ones(len(switch.ids)) if cost is None else _costs(cost, study, switch)
        total, most = float(costs.sum()), 1.0 if cost is None else max(float(costs.sum()), 1.0)
        if isinstance(budget, bool) or not (isinstance(budget, Real) and 0 < float(budget) <= most):
            amount = f"; or an amount from there up to the whole cost, {total:,.6g}" * (most > 1)
            amount += f"; or for a number of them, as in 10 / {len(costs)}" * (cost is None)
            raise InputError(
                f"budget must be a share above 0 and at most 1, as in 0.2{amount}. It is "
                f"{budget!r}."
            )
        share = float(budget) / (total if float(budget) > 1 else 1)
        words = f"{100 * share:.3g}% of the {len(costs):,} {switch.noun}"
        if cost is not None:
            words = f"{share * total:,.6g}, which is {100 * share:.3g}% of the cost of treating all"
        if costs.min() > share * total * (1 + 1e-9):
            raise InputError(f"A budget of {words} is enough for none of them. Raise budget.")
        return cls(
            share,
            costs / total,
            total,
            words,
            switch.by_holder(np.abs(switch.steps).sum(axis=1)) > 0,
        )

    @property
    def points(self) -> Array:
        """The shares at which a curve is drawn."""
        return np.unique(np.r_[_TENTHS[np.abs(_TENTHS - self.share) > 1e-9], self.share])

    def at_random(self, share: float) -> Array:
        """Each holder's chance, if a share is spent at random on those whom the policy changes."""
        return np.asarray(self.open_to * min(share / (self.costs @ self.open_to or 1), 1))

    def entries(self, worth: Callable[[Array], Array], turns: Array, rounds: int) -> Array:
        """The least share at which each holder is chosen; infinite if it never is.

        `worth` gives what each would add, given who is chosen already. It is asked again in each
        round, since spillovers can saturate (Kitagawa and Wang, 2023).
        """
        found = np.full(len(self.costs), np.inf)
        steps = np.arange(1, rounds) / rounds
        marks = np.r_[self.share * steps, steps[steps > self.share]].round(12)
        for mark in np.unique(np.r_[marks, self.points]):
            chosen = np.isfinite(found)
            gains, left = worth(chosen), mark * (1 + 1e-12) - self.costs[chosen].sum()
            open_ = np.flatnonzero(~chosen & (gains > 0) & self.open_to)
            with np.errstate(divide="ignore"):
                value = np.log(gains[open_] / self.costs[open_]).round(7)
            best = self._shortlist(open_, value, left)
            queue = open_[best][np.lexsort([turns[open_[best]], -value[best]])]
            # Before the budget is reached, the best waits until there is enough for it.
            found[self._affordable(queue, left, skipping=mark >= self.share)] = mark
        return found

    def _shortlist(self, holders: Array, value: Array, left: float) -> Array:
        """Which of them need sorting: the best few, if those cost more than is left."""
        count = int(2 * left * len(self.costs)) + _SPARE
        if count < len(holders):
            best = value >= np.partition(value, -count)[-count]
            if self.costs[holders[best]].sum() > 1.5 * left:
                return np.asarray(best)
        return np.ones(len(holders), dtype=bool)

    def _affordable(self, queue: Array, left: float, skipping: bool) -> Array:
        taken = queue[np.cumsum(self.costs[queue]) <= left]
        left, rest = left - self.costs[taken].sum(), queue[len(taken) :]
        rest = rest[self.costs[rest] <= left]
        return np.r_[taken, self._affordable(rest, left, True)] if skipping and len(rest) else taken


def _costs(given: Any, study: Study, switch: Switch) -> Array:
    """Each holder's; in a panel, the mean over its rows."""
    data = study.data if switch.own else switch.features.senders.study.data
    values = column(data, given) if isinstance(given, str) else given
    values = in_table_order(values(data.copy()) if callable(values) else values, data, "`cost`")
    if np.shape(values) != (len(data),):
        raise InputError(
            f"cost must be a column's name, or have a value for each of the {len(data):,} rows of "
            f"the {switch.noun}' table."
        )
    series = pd.Series(values).set_axis(data.index).rename("cost")
    if series.isna().any():
        raise InputError(f"cost has no value for {few(data.index[series.isna()])}. Fill those in.")
    if (negative := (numbers := as_numbers(series)) < 0).any():
        raise InputError(
            f"cost must be 0 or more, but is negative for {few(data.index[negative])}."
        )
    if not numbers.any():
        raise InputError("Every cost is 0, so there is enough for all. Leave out cost=.")
    means = pd.Series(numbers, data.index).groupby(level=0, sort=False).mean()
    return np.asarray(means.loc[switch.ids])
