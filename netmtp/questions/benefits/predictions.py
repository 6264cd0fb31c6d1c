"""What one fit of the effects predicts for each unit, and for each that could be chosen."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from netmtp.data import Array, divide
from netmtp.questions.benefits.effect_terms import EffectTerms
from netmtp.questions.benefits.switching import Route, Switch


@attrs.frozen(eq=False)
class Prediction:
    """One fit's effects. Each is a part of the mean outcome, which `weights` average.

    Attributes
    ----------
    allowance
        What is added to each row's prediction at some exposure columns, for a cautious choice.
    """

    terms: EffectTerms
    switch: Switch
    weights: Array
    slopes: Array
    senders: list[Array]
    allowance: Callable[[Array], Array | float] = lambda columns: 0.0

    def at(self, columns: Array) -> Array:
        """Each row's part at some exposure columns, less a constant and the senders' terms."""
        own = np.einsum("ij,ij->i", self.terms.shapes(columns), self.slopes)
        return np.asarray(self.weights * (own + self.allowance(columns)))

    def worth(self, shares: Array, steps: Array) -> tuple[Array, Array]:
        """What each holder would gain itself, and pass on, if it alone took its `steps` too."""
        switch, sent = self.switch, self.switch.sent(shares)
        columns, (own, passed) = self.terms.columns(sent), np.zeros((2, len(sent)))
        now = self.at(columns)
        if switch.own:
            own = self.at(moved(columns, switch.own, steps)) - now
        for route in switch.routes:
            slope = self._slope(route, sent, steps, columns, now)
            passed += steps[:, route.sent] * (slope @ route.links)
        return switch.by_holder(own), switch.by_holder(passed + self.by_senders(steps))

    def by_senders(self, steps: Array) -> Array:
        """What each sender's covariates add to what it passes on."""
        found = np.zeros(len(steps))
        for route, more in zip(self.terms.senders_routes, self.senders, strict=True):
            found += steps[:, route.sent] * more * (self.weights @ route.links)
        return found

    def from_senders(self, steps: Array) -> Array:
        """The same, by the row that receives it."""
        pairs = zip(self.terms.senders_routes, self.senders, strict=True)
        return self.weights * sum(r.links @ (steps[:, r.sent] * more) for r, more in pairs)

    def _slope(self, route: Route, sent: Array, steps: Array, columns: Array, now: Array) -> Array:
        """Each row's, over one link's step; for a summary that is no sum, over all the steps."""
        left = route.links @ steps[:, route.sent]
        if route.linear:
            step = left = divide(left, route.links.sign() @ (1.0 * (steps[:, route.sent] != 0)))
        else:
            step = (self.terms.columns(sent + steps) - columns)[:, route.column]
        return divide(self.at(moved(columns, [route.column], step[:, None])) - now, left)


def moved(columns: Array, which: Sequence[int], steps: Array) -> Array:
    """The columns, after some of them have taken steps."""
    found = columns.copy()
    found[:, which] += steps
    return found
