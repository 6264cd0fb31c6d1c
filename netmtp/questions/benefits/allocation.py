"""Whom to treat, when there is not enough for all."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.questions.bands import add_bands
from netmtp.questions.benefits.answers import Allocation, BudgetCurve
from netmtp.questions.benefits.budgets import Budget
from netmtp.questions.benefits.choices import Choices
from netmtp.questions.benefits.doubts import is_supported, share_outside, warnings_of
from netmtp.questions.benefits.effect_model import EffectModel
from netmtp.questions.benefits.judging import Judge, Scored, figures
from netmtp.questions.benefits.switching import Switch
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.results import Result
from netmtp.runtime import InputError, references, require_choice
from netmtp.workflow import Analysis

_EVIDENCE = 0.05
"""The p-value below which what is passed on may depend on the sender's covariates."""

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
    with analysis.workflow.runner.here():
        judge = Judge(EffectModel.of(analysis, switch))
        if switch.own and judge.senders_p_value() >= _EVIDENCE:
            judge = Judge(judge.model.without_senders())
        choices = Choices(
            judge, limit, 1 if goal == "high" else -1, 2 if rule is True else int(rule)
        )
        return _Telling(choices, judge.model, switch, limit, result).answer()


@attrs.frozen(eq=False)
class _Telling:
    """From the choices to an answer."""

    choices: Choices
    model: EffectModel
    switch: Switch
    budget: Budget
    result: Result

    def answer(self) -> Allocation:
        analysis, switch, share = self.model.analysis, self.switch, self.budget.share
        entries = self.choices.entries(self.model.whole)
        chosen = 1.0 * (entries <= share)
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
        words = self._rule() if self.choices.depth else ""
        return Allocation(
            title="Whom to treat",
            question=(
                f"With a budget of {self.budget.words}, for which should we {switch.policy}, and "
                f"for the rest {switch.reference}, to make the mean of "
                f"{analysis.study.outcome_label} {'high' if self.choices.sign > 0 else 'low'}?"
            ),
            warnings=tuple(warnings_of(self.result, outside)),
            legend=(
                self._verdict(found["table"].loc["gain"]),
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

    def _rule(self) -> str:
        return f"Choose {'; then '.join(self.choices.rule(self.model.whole).lines) or 'none'}."

    def _rows(self) -> dict[str, tuple[Scored, float]]:
        """Each row, and the effect of the state that it starts from."""
        choices = self.choices
        gains = {name: each[choices.point] for name, each in choices.gains.items()}
        gain, random = gains["chosen"], choices.random[choices.point]
        rows = {
            "gain": (gain, random.value),
            "value": (gain + random, 0.0),
            "random": (random, 0.0),
        }
        if "ignoring_network" in gains:
            rows["gain if the network is ignored"] = gains["ignoring_network"], random.value
        if choices.depth:
            rows["gain by the rule"] = (ruled := choices.gain_by_rule()), random.value
            rows["rule less choice"] = ruled - gain, random.value + gain.value
        return rows

    def _figures(self, rows: dict[Any, tuple[Scored, float]], name: str) -> dict[str, Any]:
        judge = self.choices.judge
        found = figures(judge, {label: row for label, (row, _) in rows.items()}, name, self.result)
        starts = np.array([start for _, start in rows.values()])
        add_rate_ratios(found["table"], self.result, judge.reference_mean(self.result) + starts)
        return found

    def _curve(self) -> BudgetCurve:
        choices, study = self.choices, self.model.analysis.study
        random = np.array([each.value for each in choices.random])
        pairs = zip(choices.gains["chosen"], random, strict=True)
        found = self._figures(dict(zip(self.budget.points, pairs, strict=True)), "budget")
        add_bands(found, self.switch.features.family.largest_effect)
        values = {way: random + [each.value for each in own] for way, own in choices.gains.items()}
        found["table"] = found["table"].assign(supported=None, **values, random=random)
        return BudgetCurve(
            title="The gain at each budget",
            question=(
                f"How would the mean of {study.outcome_label} change with each budget, by the "
                "choice and by other ways of choosing?"
            ),
            legend=(
                "The band is that of the gain, and covers every budget at once. The figures come "
                "from the model of the effects, so that for 100% need not equal the result's.",
            ),
            **found,
        )

    def _listing(self, entries: Array) -> pd.DataFrame:
        budget, count = self.budget, self.switch.features.of_units.study.members.sum()
        own, passed = self.choices.worth(self.model.whole)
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

    def _verdict(self, gain: pd.Series) -> str:
        sign = self.choices.sign
        worst = min(sign * gain["ci_low"], sign * gain["ci_high"])
        low = "A low outcome is wanted, so a gain is below 0. " * (sign < 0)
        return f"{low}The choice {'beats' if worst > 0 else 'is not shown to beat'} a lottery."

    def _legend(self, chosen: Array, outside: float) -> Iterator[str]:
        switch, spent = self.switch, self.budget.costs @ chosen / self.budget.share
        among = " among those whom the policy changes" * (not self.budget.open_to.all())
        differs = ~np.isclose(switch.sent(chosen), switch.observed).all(axis=1)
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
        senders *= bool(switch.routes and switch.own)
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
