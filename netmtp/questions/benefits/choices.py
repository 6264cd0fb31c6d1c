"""Ways of spending a budget, each made again without each fold, and their gains."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from netmtp.data import Array, divide
from netmtp.questions.benefits.budgets import Budget
from netmtp.questions.benefits.effect_model import EffectModel
from netmtp.questions.benefits.judging import Judge, Move, Scored
from netmtp.questions.benefits.predictions import Prediction
from netmtp.questions.benefits.short_rules import ShortRule, short_rule
from netmtp.questions.benefits.switching import Switch
from netmtp.runtime.threads import side_by_side

_DRAWN_ROWS, _DRAWS = 2**17, (3, 200)
"""A random choice is drawn until there are this many rows, within these bounds."""

_FEWEST_ROUNDS, _MOST_ROUNDS, _ROUND_ROWS = 10, 100, 10**6
"""The holders are ranked again so many times up to the budget, but for this many rows in all."""

_BINS, _MANY_ROWS = 25, 20_000


@attrs.frozen(eq=False, slots=False)
class Choices:
    """`sign` is 1 if a high outcome is wanted, and `depth` is that of a short rule."""

    judge: Judge
    budget: Budget
    sign: int
    depth: int

    @property
    def model(self) -> EffectModel:
        """That of the effects."""
        return self.judge.model

    @property
    def switch(self) -> Switch:
        """What the chosen get."""
        return self.model.terms.switch

    def entries(self, fit: Prediction) -> Array:
        """The least budget at which a fit chooses each holder."""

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
        n, links = len(self.model.weights), self.switch.links_to_a_row
        return int(max(min(2 * links, _MOST_ROUNDS, _ROUND_ROWS / n), _FEWEST_ROUNDS))

    def worth(self, fit: Prediction) -> tuple[Array, Array]:
        """Each holder's own and passed on, while the budget is spent at random."""
        return fit.worth(np.full(len(self.budget.costs), self.budget.share), fit.switch.steps)

    @property
    def _suits_threads(self) -> bool:
        """Whether the work is long, and calls no summary of the user's."""
        return self.switch.features.linear and len(self.model.weights) >= _MANY_ROWS

    def _blind_entries(self, fit: Prediction) -> Array:
        own = self.sign * self.worth(fit)[0]
        # One who ignores the network spends all of the budget, as a random choice does.
        ranks = 1 + divide(own, np.maximum(self.budget.costs, 1e-12)).argsort().argsort()
        return self.budget.entries(lambda _: ranks * self.budget.costs, self.switch.turns, 1)

    def rule(self, fit: Prediction) -> ShortRule:
        """The short rule that a fit gives."""
        worth = np.add(*self.worth(fit))
        return short_rule(self.switch, self.sign * worth, self.budget, self.depth)

    @cached_property
    def random(self) -> list[Scored]:
        """The effect of a random choice at each of the budget's `points`."""
        nobody = self.model.totals(self.switch.before)
        return [self.judge.scored(totals - nobody) for totals in self._random_totals]

    @cached_property
    def gains(self) -> dict[str, list[Scored]]:
        """By way of choosing, the gain over that at each of them."""
        ways = {"chosen": self.entries}
        if self.switch.own and self.switch.routes:
            ways["ignoring_network"] = self._blind_entries
        return {name: self._gains(entries, name != "chosen") for name, entries in ways.items()}

    def _gains(self, entries: Callable[[Prediction], Array], blind: bool) -> list[Scored]:
        each = side_by_side(entries, self.model.held_out, self._suits_threads)

        def at(point: int) -> Scored:
            return self._gain([1.0 * (e <= self.budget.points[point]) for e in each], point, blind)

        first = at(0)  # It works out what the others share.
        return [first, *side_by_side(at, range(1, len(self.budget.points)), self._suits_threads)]

    @property
    def point(self) -> int:
        """The place of the budget itself among its `points`."""
        return int(np.searchsorted(self.budget.points, self.budget.share))

    def gain_by_rule(self) -> Scored:
        """That of the short rule."""
        return self._gain(
            [self.rule(fit).chances for fit in self.model.held_out], self.point, False
        )

    def _gain(self, by_fold: list[Array], point: int, blind: bool) -> Scored:
        switch, moves = self.switch, []
        random = switch.sent(self.budget.at_random(self.budget.points[point]))
        # Of the blind choice, only the row at the budget has an interval.
        for k, chances in enumerate(by_fold * (not blind or point == self.point)):
            sent = foreseen = switch.sent(chances) - random
            if not switch.is_fixed:  # Who is chosen then depends on the exposures themselves.
                bins = self._bins[k][blind]
                foreseen = np.column_stack(
                    [divide(np.bincount(bins, v), np.bincount(bins))[bins] for v in sent.T]
                )
            moves.append(Move(sent, foreseen))
        totals = np.array([self._totals(chances) for chances in by_fold])
        return self.judge.scored(totals - self._random_totals[point], moves)

    @cached_property
    def _bins(self) -> list[list[Array]]:
        """For each fold, the senders in ranges of the worth that their covariates foretell.

        First with what they pass on, and then without.
        """
        found, costs = [], np.maximum(self.budget.costs, 1e-12)
        for fit in self.model.held_out:
            own, passed = self.worth(attrs.evolve(fit, switch=self.model.foreseen))
            values = ((each / costs)[self.switch.features.holders] for each in (own + passed, own))
            found.append(
                [np.searchsorted(np.quantile(v, np.arange(1, _BINS) / _BINS), v) for v in values]
            )
        return found

    @cached_property
    def _random_totals(self) -> list[Array]:
        chances = [self.budget.at_random(at) for at in self.budget.points]
        return side_by_side(self._totals, chances, self._suits_threads)

    def _totals(self, chances: Array) -> Array:
        """Their mean, if each holder is chosen with some chance. What is linear is exact."""
        totals, sent = self.model.totals, self.switch.sent
        if not (chances % 1).any():
            return totals(sent(chances))
        count = int(np.clip(_DRAWN_ROWS // len(self.model.weights), *_DRAWS))
        uniform = np.random.default_rng(0).random((count, len(chances)))[:, self.switch.turns]
        draws = 1.0 * (uniform < chances)
        drawn = np.mean([totals(sent(each)) for each in draws], axis=0)
        if not self.switch.features.linear:
            return np.asarray(drawn)
        return np.asarray(
            drawn + totals(sent(chances), True) - totals(sent(draws.mean(axis=0)), True)
        )
