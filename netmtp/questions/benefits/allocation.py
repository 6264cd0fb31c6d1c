"""Whom to treat, when there is not enough for all."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, divide
from netmtp.questions.bands import add_bands
from netmtp.questions.benefits.answers import Allocation, BudgetCurve
from netmtp.questions.benefits.budgets import Budget
from netmtp.questions.benefits.doubts import is_supported, share_outside, warnings_of
from netmtp.questions.benefits.effect_model import EffectModel
from netmtp.questions.benefits.predictions import Prediction
from netmtp.questions.benefits.short_rules import ShortRule, short_rule
from netmtp.questions.benefits.switching import Switch
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.questions.tables import figures_of
from netmtp.results import Result
from netmtp.runtime import InputError, references, require_choice
from netmtp.runtime.threads import one_thread
from netmtp.workflow import Analysis

_EVIDENCE = 0.02
"""The p-value below which what is passed on may depend on the sender's covariates."""

_DRAWN_ROWS, _DRAWS = 2**17, (3, 200)
"""A random choice is drawn until there are this many rows, within these bounds."""

_FEWEST_ROUNDS, _MOST_ROUNDS, _ROUND_ROWS = 10, 100, 10**6
"""The holders are ranked again so many times up to the budget, but for this many rows in all."""

_DEEPEST = 4


def allocate(
    analysis: Analysis,
    shift: Any,
    *,
    budget: float,
    reference: Any = 0,
    cost: Any = None,
    goal: str = "high",
    rule: bool | int = False,
) -> Allocation:
    """The units, or sources, that should get a policy when there is not enough for all.

    Each is worth what it gains itself plus what it passes on, given who is chosen already. One that
    is predicted to do harm is never chosen, so some of the budget may be left.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift, reference
        The policy for the chosen, and that for the rest: by default, to leave them as they are.
    budget
        The share of the units that can be treated; with costs, the share of the cost of treating
        all. With costs, a number above 1 is an amount.
    cost
        Each one's: a column's name, a function of the table, a Series indexed by id, or an array.
    goal
        Whether a "high" outcome is wanted, or a "low" one.
    rule
        Also find a short rule, and what it loses. A number is its most conditions; by default 2.

    Returns
    -------
    Allocation
        The rows ``"gain"``, which is the effect of the choice less that of a random one;
        ``"value"`` and ``"random"``, which are those two effects, against the reference for all;
        ``"gain if the network is ignored"``; and ``"gain by the rule"`` and ``"rule less choice"``.
    """
    require_choice("goal", goal, ("high", "low"))
    if not (isinstance(rule, int | np.integer) and 0 <= rule <= _DEEPEST):
        raise InputError(f"rule must be true, false, or up to {_DEEPEST} conditions; not {rule!r}.")
    analysis = analysis.suited_to(shift, reference)
    switch = Switch.of(analysis, shift, reference)
    limit, result = Budget.of(budget, cost, analysis.study, switch), analysis.result(shift)
    with one_thread():
        model = EffectModel.of(analysis, switch)
        model = model if model.senders_p_value() < _EVIDENCE else model.without_senders()
        depth = 2 if rule is True else int(rule)
        return _Choices(model, limit, 1 if goal == "high" else -1, depth, result).answer()


@attrs.frozen(eq=False, slots=False)
class _Choices:
    """The choice by all the data, and those without each fold, by which it is judged."""

    model: EffectModel
    budget: Budget
    sign: int
    depth: int
    result: Result

    @property
    def switch(self) -> Switch:
        return self.model.terms.switch

    def answer(self) -> Allocation:
        analysis, switch, share = self.model.analysis, self.switch, self.budget.share
        entries = self._entries(self.model.whole)
        chosen = 1.0 * (entries <= share)
        rule = self._rule(self.model.whole) if self.depth else ShortRule(chosen, [])
        outside = {
            "the choice": share_outside(self.model, switch.sent(chosen)),
            "the reference for all": share_outside(self.model, switch.before),
        }
        found = self._figures(self._rows(), "row")
        worst = pd.Series(outside["the choice"], found["table"].index)
        worst[["value", "random"]] = max(outside.values())
        found["table"] = found["table"].assign(
            share_outside_support=worst, supported=worst.map(is_supported)
        )
        words = f"Choose {'; then '.join(rule.lines) or 'none'}." * bool(self.depth)
        return Allocation(
            title="Whom to treat",
            question=(
                f"With a budget of {self.budget.words}, for which should we {switch.policy}, and "
                f"for the rest {switch.reference}, to make the mean of "
                f"{analysis.study.outcome_label} {'high' if self.sign > 0 else 'low'}?"
            ),
            warnings=tuple(warnings_of(self.result, outside)),
            legend=(
                *self._legend(chosen, outside["the choice"]),
                *[f"The rule: {words}"] * bool(words),
            ),
            method=tuple(self._method()),
            cites=(references.DEBIASED, references.GREEDY_ALLOCATION),
            listing=self._listing(entries),
            changes=self._changes(chosen),
            curve=self._curve(),
            rule=words,
            result=self.result,
            **found,
        )

    # Choosing.

    def _entries(self, fit: Prediction) -> Array:
        def worth(chosen: Array) -> Array:
            left = self.switch.steps * ~chosen[self.switch.features.holders, None]
            spread = self.switch.sent(self.budget.at_random(float(self.budget.costs @ chosen)))
            doubt = self.model.doubt(fit.terms.columns(spread))
            careful = attrs.evolve(fit, allowance=lambda columns: -self.sign * doubt(columns))
            return self.sign * np.add(*careful.worth(1.0 * chosen, left))

        return self.budget.entries(worth, self.switch.turns, self._rounds)

    @cached_property
    def _rounds(self) -> int:
        """Where links are many, one round could otherwise fill whole neighbourhoods."""
        n = len(self.model.weights)
        links = max((route.links.nnz for route in self.switch.routes), default=0) / n
        return int(max(min(2 * links, _MOST_ROUNDS, _ROUND_ROWS / n), _FEWEST_ROUNDS))

    def _worth(self, fit: Prediction) -> tuple[Array, Array]:
        """Each holder's own and passed on, while the budget is spent at random."""
        return fit.worth(self.budget.at_random(self.budget.share), self.switch.steps)

    def _blind_entries(self, fit: Prediction) -> Array:
        own = self.sign * self._worth(fit)[0]
        # One who ignores the network spends all of the budget, as a random choice does.
        ranks = 1 + divide(own, np.maximum(self.budget.costs, 1e-12)).argsort().argsort()
        return self.budget.entries(lambda _: ranks * self.budget.costs, self.switch.turns, 1)

    def _rule(self, fit: Prediction) -> ShortRule:
        worth = np.add(*self._worth(fit))
        return short_rule(self.switch, self.sign * worth, self.budget, self.depth)

    @cached_property
    def _ways(self) -> dict[str, Array]:
        """By way of choosing: the terms' totals for each budget and each fold."""
        ways = {"chosen": self._entries}
        if self.switch.own and self.switch.routes:
            ways["ignoring_network"] = self._blind_entries
        points, found = self.budget.points, {}
        for name, entries in ways.items():
            each = [entries(fit) for fit in self.model.held_out]
            found[name] = np.array([[self._totals(1.0 * (e <= at)) for e in each] for at in points])
        random = [self._totals(self.budget.at_random(at)) for at in points]
        return found | {"random": np.array(random)[:, None]}

    def _totals(self, chances: Array) -> Array:
        """Their mean, if each holder is chosen with some chance. What is linear is exact."""
        totals, sent = self.model.totals, self.switch.sent
        if np.isin(chances, (0, 1)).all():
            return totals(sent(chances))
        count = int(np.clip(_DRAWN_ROWS // len(self.model.weights), *_DRAWS))
        uniform = np.random.default_rng(0).random((count, len(chances)))[:, self.switch.turns]
        draws = 1.0 * (uniform < chances)
        drawn = np.mean([totals(sent(each)) for each in draws], axis=0)
        if not self.switch.features.linear:
            return np.asarray(drawn)
        return np.asarray(drawn + totals(sent(chances)) - totals(sent(draws.mean(axis=0))))

    # Judging.

    def _rows(self) -> dict[str, tuple[Array, Array]]:
        """Each row's two states."""
        point, nobody = int(np.searchsorted(self.budget.points, self.budget.share)), self._nobody
        ways = {name: totals[point] for name, totals in self._ways.items()}
        chosen, random = ways["chosen"], ways["random"]
        rows = {"gain": (chosen, random), "value": (chosen, nobody), "random": (random, nobody)}
        if "ignoring_network" in ways:
            rows["gain if the network is ignored"] = ways["ignoring_network"], random
        if self.depth:
            ruled = np.array([self._totals(self._rule(fit).chances) for fit in self.model.held_out])
            rows |= {"gain by the rule": (ruled, random), "rule less choice": (ruled, chosen)}
        return rows

    @cached_property
    def _nobody(self) -> Array:
        return self.model.totals(self.switch.before)

    def _figures(self, rows: dict[Any, tuple[Array, Array]], name: str) -> dict[str, Any]:
        model, senders = self.model, self.switch.features.senders
        judged = model.judged([after - before for after, before in rows.values()])
        estimates = {
            label: (x, [self.result]) for label, x in zip(rows, judged.values, strict=True)
        }
        found = figures_of(model.analysis, estimates, judged.covariance, name)
        found["table"] = found["table"].drop(columns=["overlap", "effective_sample_size"])
        seen = model.totals(senders.exposures[:, : senders.n_own])
        offsets = model.estimates([before - seen for _, before in rows.values()])
        add_rate_ratios(found["table"], self.result, self.result.observed.estimate + offsets)
        return found

    def _curve(self) -> BudgetCurve:
        ways, points, study = self._ways, self.budget.points, self.model.analysis.study
        rows = {at: (ways["chosen"][k], ways["random"][k]) for k, at in enumerate(points)}
        found = self._figures(rows, "budget")
        add_bands(found, self.switch.features.family.largest_effect)
        values = {
            name: self.model.estimates(list(each - self._nobody)) for name, each in ways.items()
        }
        found["table"] = (
            found["table"].drop(columns="share_outside_support").assign(supported=None, **values)
        )
        return BudgetCurve(
            title="The gain at each budget",
            question=(
                f"How would the mean of {study.outcome_label} change with each budget, by the "
                "choice and by other ways of choosing?"
            ),
            legend=("The band is that of the gain, and covers every budget at once.",),
            **found,
        )

    # Telling.

    def _listing(self, entries: Array) -> pd.DataFrame:
        budget, count = self.budget, self.switch.features.of_units.study.members.sum()
        own, passed = self._worth(self.model.whole)
        columns = {
            "chosen": entries <= budget.share,
            "budget": np.where(np.isfinite(entries), entries.round(9), np.nan),
            "cost": budget.costs * budget.total,
            "own": count * own,
            "passed_on": count * passed,
        }
        return pd.DataFrame(columns, self.switch.ids)

    def _changes(self, chosen: Array) -> pd.Series:
        fit, switch, features = self.model.whole, self.switch, self.switch.features
        before, after = (
            fit.at(fit.terms.columns(each)) for each in (switch.before, switch.sent(chosen))
        )
        change = after - before + fit.from_senders(switch.sent(chosen) - switch.before)
        shares = np.bincount(features.timeline.unit, features.shares) / features.shares.sum()
        means = np.bincount(features.timeline.unit, change) / np.where(shares, shares, np.nan)
        return pd.Series(means, features.of_units.study.data.index, name="change")

    def _legend(self, chosen: Array, outside: float) -> Iterator[str]:
        switch, spent = self.switch, self.budget.costs @ chosen / self.budget.share
        seen = switch.features.senders.exposures[:, : switch.before.shape[1]]
        among = " among those whom the policy changes" * (not self.budget.open_to.all())
        differs = ~np.isclose(switch.sent(chosen), seen).all(axis=1)
        yield (
            f"{chosen.sum():,.0f} {switch.noun} are chosen, for {spent:.0%} of the budget. The "
            "value is their effect, against the reference for all; the gain is that, less the "
            f"effect of spending the budget at random{among}. Both are for these very units."
        )
        yield (
            f"The choice changes the exposure of {differs.mean():.0%} of the {switch.noun}, so its "
            f"value leans on a model of the effects; {outside:.1%} of the units would have "
            "exposures unlike any seen for units like them."
        )

    def _method(self) -> Iterator[str]:
        switch, found = self.switch, "a" if self.model.terms.by_sender else "no"
        senders = f" A test found {found} sign that spillover depended on the sender's covariates."
        if self.model.terms.by_sender:
            senders += " That was allowed for."
        senders *= bool(switch.routes)
        yield (
            "Effects were modelled by a ridge regression on bends and products of the exposures, "
            f"with slopes that depended on the covariates.{senders}"
        )
        yield (
            f"The {switch.noun} were chosen greedily, and ranked again as the budget was spent "
            f"(after {references.GREEDY_ALLOCATION.citation}), with a penalty on summaries that "
            "lay far from those of a random choice."
        )
        yield (
            "The choice was made again without each fold, and judged by that fold's errors (after "
            f"{references.DEBIASED.citation}), with a variance that was raised for how much those "
            "choices differed."
        )
