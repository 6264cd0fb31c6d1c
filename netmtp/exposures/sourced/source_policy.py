"""A policy for the sources, carried to the units."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import InducedPolicy, Scenarios
from netmtp.core.exposure_model import shuffled_turns
from netmtp.core.source_features import SourceFeatures
from netmtp.data import Array, content_order, keep_links
from netmtp.exposures.composite import CompositePolicy
from netmtp.exposures.several import own_exposure

_DRAWN_ROWS, _DRAWS = 2**19, (8, 64)
"""Draws of a random policy are added until there are this many rows, within these bounds."""


@attrs.frozen(eq=False, slots=False)
class SourcePolicy(CompositePolicy):
    """Its one part is the policy on the sources' own table.

    Attributes
    ----------
    within
        A unit feels the change only in the sources that are at most this far from it.
    """

    within: float = np.inf

    @property
    def _features(self) -> SourceFeatures:
        assert isinstance(self.features, SourceFeatures)
        return self.features

    @cached_property
    def parts(self) -> Sequence[InducedPolicy]:
        sources = self.features.senders
        policy = own_exposure(sources.study).induced(sources, self.shift)
        return [policy.given(self.fitted and self.fitted.of_senders)]

    @cached_property
    def other_columns(self) -> list[str]:
        return self.parts[0].other_columns

    def table_on(self, data: pd.DataFrame) -> Array:
        """It reads nothing of the units."""
        return np.zeros((len(data), 1))

    def carried(self, sent: Array) -> Array:
        """The units' exposure columns when the sources have these."""
        features = self._features
        if np.isinf(self.within):
            return features.summarise_coded(sent)
        weights, lengths = features.sources.weights, features.sources.links.data
        near = keep_links(weights, lengths <= self.within)
        return np.asarray(features.exposures + near @ (sent - features.senders.exposures))

    @cached_property
    def scenarios(self) -> Scenarios:
        n, at = len(self.features.exposures), self.parts[0].scenarios
        if self.changes_nothing:
            return Scenarios(self.features.exposures.copy())
        if at.units is None:
            return Scenarios(self.carried(at.columns))
        count = int(np.clip(_DRAWN_ROWS // n, *_DRAWS))
        draws = _draws(at, content_order(self.features.senders.study), count)
        columns = np.stack([self.carried(each) for each in draws])
        if self.features.linear:  # Their mean is known, and with odds it has a correction in it.
            columns += self.carried(at.mean(at.columns)) - columns.mean(axis=0)
        units = np.tile(np.arange(n), count)
        return Scenarios(np.concatenate(columns), units, np.full(len(units), 1 / count))

    @property
    def exposure(self) -> Array:
        return self.shifted[:, 0]

    @property
    def felt(self) -> Array:
        return self.shifted

    @property
    def sent(self) -> Array:
        return np.asarray(self.parts[0].shifted - self.features.senders.exposures)

    @property
    def distance(self) -> float:
        return self.within

    def expected(self, model: Any) -> Array:
        own = model.of_senders
        change = self.carried(own.features.exposures + self.parts[0].expected(own) - own.centre)
        return np.asarray(model.centre + change - self.features.exposures)

    def describe(self) -> str:
        return f"{self.parts[0].describe()} at the sources{self.features.timeline.during}"


def _draws(at: Scenarios, order: Array, count: int) -> list[Array]:
    """Sets of every source's columns, in which each scenario comes up in nearly its exact share."""
    assert at.units is not None
    assert at.shares is not None
    rng, start = np.random.default_rng(0), np.empty(len(order))
    turns = shuffled_turns(order, count, rng)
    start[order] = rng.uniform(1e-6, 1 - 1e-6, len(order))
    rows, shares = np.argsort(at.units, kind="stable"), np.maximum(at.shares, 0)
    passed = np.cumsum((shares / at.of(np.bincount(at.units, shares)))[rows])
    places = np.arange(len(order)) + (turns + start) / count
    return [at.columns[rows[np.searchsorted(passed, each)]] for each in places]
