"""The terms in which effects may differ: shapes of the exposure columns, times covariates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.data import Array, centre_and_spread, divide, standardise
from netmtp.exposures import exposure_of
from netmtp.numerics.penalised import FREE, SMALL, Prior
from netmtp.questions.benefits.switching import Route, Switch

_FAR = 4.0
"""Standard deviations. A covariate changes a slope no further beyond them."""

_FEW_VALUES, _FEW_ROWS = 5, 10
_THRESHOLDS = np.linspace(0.05, 0.97, 12)


def tells_apart(values: Array) -> bool:
    """Whether enough rows differ from the rest in a covariate for an effect to be learned there."""
    return bool((values != np.median(values)).sum() >= _FEW_ROWS)


class _Block(NamedTuple):
    """The terms that are each of some shapes, times each of some `modifiers`."""

    shapes: list[int]
    modifiers: Array
    prior: Prior


class Modifiers(NamedTuple):
    """Standardised covariates: a row's `own`, the `bends` in those, and its `surroundings`'."""

    own: Array
    bends: Array
    surroundings: Array

    @classmethod
    def of(cls, features: Features) -> Modifiers:
        """Less a panel's fixed effects, which can give the exposure away."""
        study = features.study
        count = len(features.covariate_names) - features.timeline.n_lasting
        lines = standardise(features.covariates[:, :count]).clip(-_FAR, _FAR)
        parts = np.hsplit(
            lines, [sum(len(study.covariate_values.get(c, ())) for c in study.covariates)]
        )
        own, rest = (part[:, [tells_apart(each) for each in part.T]] for part in parts)
        smooth = own[:, [len(np.unique(each)) > _FEW_VALUES for each in own.T]]
        bends = [np.abs(smooth - knot) for knot in np.quantile(smooth, [1 / 3, 2 / 3], axis=0)]
        return cls(own, standardise(np.hstack(bends)), rest)


@attrs.frozen(eq=False, slots=False)
class EffectTerms:
    """A row's outcome is a sum of shapes, each with a slope that depends on the row's covariates.

    Attributes
    ----------
    by_sender
        Whether what is passed on may depend on the sender's covariates too.
    """

    switch: Switch
    by_sender: bool

    def columns(self, sent: Array) -> Array:
        """The exposure columns, given the senders' own."""
        return self.switch.features.summarise_coded(sent)

    def shapes(self, columns: Array) -> Array:
        """The columns; their bends; summaries that saturate, or jump; and products."""
        centre, spread = self._scale
        lines = np.asfortranarray((columns - centre) / spread)
        found = [*lines.T]
        found += [
            np.abs(lines[:, k] - knot) / 2 for k, knots in self._knots.items() for knot in knots
        ]
        found += [np.minimum(lines[:, k], ceiling) for k, ceiling in self._ceilings.items()]
        found += [1.0 * (lines[:, k] > cut) for k, cuts in self._thresholds.items() for cut in cuts]
        found += [lines[:, j] * lines[:, k] for j, k in self._pairs]
        return np.array(found).T

    def design(self, shapes: Array, sent: Array) -> Iterator[tuple[Array, Prior]]:
        """The groups of terms. They are linear in both arguments, which may be differences."""
        for block in self._blocks:
            products = shapes[:, block.shapes, None] * block.modifiers[:, None]
            yield products.reshape(len(shapes), -1), block.prior
        for route in self.senders_routes:
            yield route.links @ (sent[:, [route.sent]] * self._traits(route)), SMALL

    def totals(self, shapes: Array, weights: Array) -> Array:
        """The weighted totals of the terms that come before the senders'."""
        weighed = shapes.T * weights
        return np.concatenate([(weighed[b.shapes] @ b.modifiers).ravel() for b in self._blocks])

    def senders_totals(self, sent: Array, weights: Array) -> Array:
        """Those of the senders' terms."""
        found = [
            ((weights @ route.links) * sent[:, route.sent]) @ self._traits(route)
            for route in self.senders_routes
        ]
        return np.concatenate([np.empty(0), *found])

    def slopes(self, coefficients: Array) -> tuple[Array, list[Array]]:
        """Each row's slope in each shape; and what each sender adds to that, along each route."""
        found, start = np.zeros(self.shapes(self.switch.features.exposures).shape, order="F"), 0
        for shapes, modifiers, _ in self._blocks:
            end = start + len(shapes) * modifiers.shape[1]
            found[:, shapes] += modifiers @ coefficients[start:end].reshape(len(shapes), -1).T
            start = end
        width = self._sender_traits.shape[1]
        return found, [
            self._traits(route) @ coefficients[start + k * width : start + (k + 1) * width]
            for k, route in enumerate(self.senders_routes)
        ]

    @property
    def senders_routes(self) -> list[Route]:
        """The routes that have terms for the senders' covariates."""
        return self.switch.routes if self.by_sender and self._sender_traits.size else []

    @property
    def size(self) -> int:
        """The number of terms that come before the senders'."""
        return sum(len(block.shapes) * block.modifiers.shape[1] for block in self._blocks)

    def _traits(self, route: Route) -> Array:
        return np.asarray(self._sender_traits / self._scale[1][route.column])

    @cached_property
    def _sender_traits(self) -> Array:
        found = self.switch.features.senders.once(Modifiers.of)
        return np.hstack([found.own, found.surroundings])

    @cached_property
    def _scale(self) -> tuple[Array, Array]:
        return centre_and_spread(self.switch.features.exposures)

    @cached_property
    def _seen(self) -> Array:
        return divide(self.switch.features.exposures - self._scale[0], self._scale[1])

    @cached_property
    def _changed(self) -> list[int]:
        own = [k for k in self.switch.own if self.switch.steps[:, k].any()]
        return own + [route.column for route in self.switch.routes]

    @cached_property
    def _knots(self) -> dict[int, Array]:
        features = self.switch.features
        each = exposure_of(features.study).knots(features).items()
        return {k: np.unique(np.quantile(self._seen[:, k], at).round(9)) for k, at in each}

    @cached_property
    def _ceilings(self) -> dict[int, float]:
        """A summary's median; or if most rows have its least value, the next one."""
        found = {}
        for k in (route.column for route in self.switch.routes):
            values = self._seen[:, k]
            above = values[values > values.min() + 1e-9].min(initial=values.max())
            found[k] = float(max(np.median(values), above))
        return found

    @cached_property
    def _thresholds(self) -> dict[int, Array]:
        """For the summaries of a level, just below some of the values that they take."""
        senders = self.switch.features.senders
        levels, found = exposure_of(senders.study).indicators, {}
        for route in (each for each in self.switch.routes if each.sent in levels):
            values = self._seen[:, route.column].round(9)
            taken = np.unique(np.quantile(values, _THRESHOLDS, method="lower"))
            found[route.column] = taken[taken > values.min()] - 1e-6
        return found

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        own, width = self.switch.own, self._seen.shape[1]
        crossed = ((j, k) for j in own for k in range(j + 1, width))
        changed = set(self._changed)
        return [
            pair for pair in crossed if changed >= set(pair) or (width <= 8 and changed & set(pair))
        ]

    @cached_property
    def _blocks(self) -> list[_Block]:
        traits, (rows, width) = self.switch.features.once(Modifiers.of), self._seen.shape
        ones = np.ones((rows, 1))
        places = iter(range(self.shapes(self.switch.features.exposures[:1]).shape[1]))

        def following(count: int) -> list[int]:
            return list(islice(places, count))

        lines, bends = following(width), [following(len(each)) for each in self._knots.values()]
        ceilings = following(len(self._ceilings))
        jumps, pairs = [following(len(each)) for each in self._thresholds.values()], list(places)
        blocks = [_Block(lines, ones, FREE)]
        blocks += [_Block(each, ones, SMALL) for each in (*bends, *jumps, pairs)]
        blocks += [_Block(each[:1], traits.own, SMALL) for each in jumps]
        blocks += [_Block([k], each, SMALL) for k in self._changed for each in traits]
        blocks += [_Block([k], traits.own, SMALL) for k in ceilings]
        return [block for block in blocks if block.shapes and block.modifiers.size]
