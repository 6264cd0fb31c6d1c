"""The change from a reference policy to another, made for some of the units or sources."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Features, InducedPolicy
from netmtp.core.joint_features import parts_of
from netmtp.data import Array, Sparse, content_order
from netmtp.questions.tables import require_weights
from netmtp.runtime import InputError
from netmtp.stages.identification import induce
from netmtp.workflow import Analysis


class Route(NamedTuple):
    """The `links` by which one of the senders' own columns, `sent`, makes an exposure `column`."""

    column: int
    sent: int
    links: Sparse
    linear: bool


@attrs.frozen(eq=False, slots=False)
class Switch:
    """Two policies. A holder is whatever has an exposure in all its periods: a unit, or a source.

    Attributes
    ----------
    before, after
        The senders' own columns under the reference, and under the policy.
    policy, reference
        The two in words.
    """

    features: Features
    before: Array
    after: Array
    policy: str
    reference: str

    @classmethod
    def of(cls, analysis: Analysis, shift: Any, reference: Any) -> Switch:
        """Refuse what cannot be given to some and withheld from others."""
        features = analysis.features
        features.require_one_step(
            "This question is about one period's exposure and outcome. Use window=1, and an "
            "outcome that is not survival."
        )
        if features.learns_reach:
            raise InputError(
                "To count what each passes on, this question needs fixed links. Find the reach "
                "with questions.reach, and then give links that span it, with 'sum' or 'mean'."
            )
        new, old = (_fixed_policy(analysis, each) for each in (shift, reference))
        seen = features.senders.exposures[:, : features.senders.n_own]
        if np.array_equal(new.sent, old.sent):
            raise InputError("The policy and the reference are the same, so nobody can benefit.")
        left = f"leave {analysis.study.exposure_label} unchanged"
        words = new.describe(), left if old.changes_nothing else old.describe()
        return cls(features, seen + old.sent, seen + new.sent, *words)

    @property
    def observed(self) -> Array:
        """The senders' own columns as they were."""
        return self.features.senders.exposures[:, : self.before.shape[1]]

    @cached_property
    def steps(self) -> Array:
        """What switching does to each sender's own columns."""
        return np.asarray(self.after - self.before)

    @property
    def noun(self) -> str:
        """What the holders are."""
        return "units" if self.own else "sources"

    @cached_property
    def own(self) -> list[int]:
        """The exposure columns that are a row's own. With sources it has none."""
        return list(range(self.features.n_own)) * (self.features.senders is self.features)

    @cached_property
    def routes(self) -> list[Route]:
        """Those of the summaries that switching changes."""
        return [route for route in _routes(self.features) if self.steps[:, route.sent].any()]

    @cached_property
    def ids(self) -> pd.Index:
        """The holders', in the order of their table."""
        return self.features.senders.study.data.index[self._first_rows]

    @cached_property
    def turns(self) -> Array:
        """A rank for each holder that does not depend on the table's order, to settle ties."""
        return (
            content_order(self.features.senders.study)
            .argsort()[self._first_rows]
            .argsort()
            .argsort()
        )

    @cached_property
    def _first_rows(self) -> Array:
        return np.unique(self.features.holders, return_index=True)[1]

    @cached_property
    def is_fixed(self) -> bool:
        """Whether both policies give everyone one value, whatever was observed."""
        return not np.ptp(np.hstack([self.before, self.after]), axis=0).any()

    def from_expected(self, usual: Array) -> Switch:
        """The same mean change, from the senders' `usual` columns in place of their real ones."""
        if self.is_fixed:
            return self
        before = usual + (self.before - self.observed).mean(axis=0)
        return attrs.evolve(self, before=before, after=before + self.steps.mean(axis=0))

    @property
    def links_to_a_row(self) -> float:
        """Their mean number, on the route that has most."""
        return max((route.links.nnz for route in self.routes), default=0) / len(
            self.features.exposures
        )

    def sent(self, shares: Array) -> Array:
        """The senders' own columns when each holder has gone some share of the way."""
        return np.asarray(self.before + shares[self.features.holders, None] * self.steps)

    def by_holder(self, values: Array) -> Array:
        """The total of a value over each holder's rows."""
        return np.bincount(self.features.holders, values)

    def mean_by_holder(self, columns: Array) -> Array:
        """Each holder's mean of some columns."""
        counts = self.by_holder(np.ones(len(columns)))
        return np.reshape(
            [self.by_holder(each) / counts for each in columns.T], (-1, len(counts))
        ).T


def _fixed_policy(analysis: Analysis, shift: Any) -> InducedPolicy:
    if analysis.features.units:
        require_weights(
            analysis, shift, "For who gained by adopting, use event_study or subgroups."
        )
    policy = induce(analysis.features, analysis.workflow.create("shift", shift))
    if policy.scenarios.units is not None or policy.through != "both" or policy.shift.is_split:
        raise InputError(
            f"The policy to {policy.describe()} is random, or treats a unit's own exposure apart "
            "from its neighbours'. This question needs a plain one, such as 'set:1' or 0.5."
        )
    return policy


def _routes(features: Features) -> Iterator[Route]:
    owners = getattr(features, "owners", np.zeros(features.exposures.shape[1]))
    for k, part in enumerate(parts_of(features)):
        places, width = np.flatnonzero(owners == k), part.senders.n_own
        for channel, columns in part.columns_by_channel().items():
            links = channel.neighbour_weights() if channel.matrix is None else channel.matrix
            for j, column in enumerate(columns):
                sent = places[j * width // len(columns)]
                yield Route(int(places[column]), int(sent), links, channel.matrix is not None)
