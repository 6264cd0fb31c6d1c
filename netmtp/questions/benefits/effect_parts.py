"""The parts of an effect: a unit's own, what it receives, and what it passes on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.data import Array, divide
from netmtp.questions.benefits.effect_model import EffectModel
from netmtp.questions.benefits.judging import Move
from netmtp.questions.benefits.predictions import Prediction, moved
from netmtp.questions.benefits.switching import Route, Switch


class _Step(NamedTuple):
    """The change in the shapes when one summary follows the policy, after those before it."""

    route: Route
    change: Array

    def shares(self, switch: Switch, emphasis: Array) -> Array:
        """The mean `emphasis` of each row's senders, by how much each of them changes it."""
        steps = switch.steps[:, self.route.sent]
        return divide(self.route.links @ (emphasis * steps), self.route.links @ steps)


@attrs.frozen(eq=False)
class Part:
    """A part of the effect, which has a value for each of its `rows`."""

    name: str
    model: EffectModel
    switch: Switch
    change: Array

    @property
    def rows(self) -> Features:
        return self.switch.features

    @property
    def shares(self) -> Array:
        """Each row's in a mean of this part."""
        return np.asarray(self.rows.shares / self.rows.shares.sum())

    def totals(self, weights: Array) -> Array:
        """The change in the terms that is a weighted sum of the rows' values."""
        emphasis = self.model.weights * divide(weights, self.shares)
        return np.hstack(
            [self.model.terms.totals(self.change, emphasis), self._of_senders(emphasis)]
        )

    def move(self, weights: Array) -> Move:
        """The same sum, as what it does to the senders."""
        emphasis = divide(weights, self.shares)
        return Move(self.switch.steps, self.model.foreseen.steps, emphasis, passed=False)

    def _of_senders(self, emphasis: Array) -> Array:
        return 0 * self.model.terms.senders_totals(self.switch.steps, emphasis)

    def predicted(self, fit: Prediction) -> Array:
        """The rows' values, up to a factor."""
        return divide(fit.weights * (self.change * fit.slopes).sum(axis=1), self.shares)


class _Received(Part):
    def move(self, weights: Array) -> Move:
        return super().move(weights)._replace(own=False, passed=True)

    def _of_senders(self, emphasis: Array) -> Array:
        return self.model.terms.senders_totals(self.switch.steps, emphasis)

    def predicted(self, fit: Prediction) -> Array:
        more = fit.from_senders(self.switch.steps)
        return super().predicted(fit) + divide(more, self.shares)


@attrs.frozen(eq=False)
class _PassedOn(Part):
    """What a unit receives is shared among its senders, by how much each changes its summary."""

    steps: list[_Step]

    @property
    def rows(self) -> Features:
        return self.switch.features.senders

    @property
    def shares(self) -> Array:
        """All that send count alike; but a source's rows may be of periods that have no outcome."""
        switch, sends = self.switch, np.zeros(len(self.rows.exposures), dtype=bool)
        sends[np.concatenate([step.route.links.indices for step in self.steps])] = True
        counted = sends | bool(switch.own)
        return np.asarray(counted / counted.sum())

    def totals(self, weights: Array) -> Array:
        terms, switch, own = self.model.terms, self.switch, self.model.weights
        emphasis = weights * switch.features.population.sum()
        near = sum(terms.totals(s.change, own * s.shares(switch, emphasis)) for s in self.steps)
        return np.hstack([near, terms.senders_totals(switch.steps * emphasis[:, None], own)])

    def move(self, weights: Array) -> Move:
        emphasis = weights[:, None] * self.switch.features.population.sum()
        return Move(emphasis * self.switch.steps, emphasis * self.model.foreseen.steps, own=False)

    def predicted(self, fit: Prediction) -> Array:
        steps = self.switch.steps
        found = fit.by_senders(steps)
        for route, change in self.steps:
            got, own = fit.weights * (change * fit.slopes).sum(axis=1), steps[:, route.sent]
            found += own * (divide(got, route.links @ own) @ route.links)
        return found


def parts_of(model: EffectModel, switch: Switch, seen: Array) -> Iterator[Part]:
    """A unit's own columns change while its summaries are as `seen`. Those then follow in turn.

    Each goes from the reference to what was observed, and from there to the policy.
    """
    terms = model.terms
    ends = terms.columns(switch.before), terms.columns(switch.after)
    states = [seen, seen]

    def changed(which: list[int]) -> Array:
        earlier = terms.shapes(states[1]) - terms.shapes(states[0])
        states[:] = (
            moved(s, which, (end - s)[:, which]) for s, end in zip(states, ends, strict=True)
        )
        return np.asarray(terms.shapes(states[1]) - terms.shapes(states[0]) - earlier)

    if switch.own:
        yield Part("own", model, switch, changed(switch.own))
    if steps := [_Step(route, changed([route.column])) for route in terms.switch.routes]:
        received = np.sum([step.change for step in steps], axis=0)
        yield _Received("received", model, switch, received)
        yield _PassedOn("passed on", model, switch, received, steps)
