"""The features of units whose exposure comes from sources."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from netmtp.core.features import Channel, Features
from netmtp.data import Array, Sparse, Study, divide, scale_rows
from netmtp.data.sources.table import Sources
from netmtp.data.study import derived
from netmtp.summaries.learned import Kernels, LearnedSummary


@attrs.frozen(eq=False)
class SourceChannel(Channel):
    """Its `matrix` has a row for each unit, and a column for each source.

    A summary knows only networks, so it is given one of the sources and then the units.

    Attributes
    ----------
    data
        The sources' table, with a row for each of that network's.
    count
        How many of those are sources.
    """

    data: pd.DataFrame
    count: int

    def apply(self, values: Array, study: Study) -> Array:
        if self.matrix is not None:
            return np.asarray(self.matrix @ values)[:, None]
        padded = np.pad(values, (0, len(self.data) - self.count))
        return super().apply(padded, derived(study, data=self.data))[self.count :]

    def neighbour_weights(self) -> Sparse:
        if self.matrix is not None:
            return self.matrix
        links = self.network.matrix[self.count :, : self.count].sign()
        return scale_rows(links, divide(1.0, links.sum(axis=1)))


@attrs.frozen(eq=False, kw_only=True)
class SourceFeatures(Features):
    """The summaries of a unit's sources count as its own exposure columns. It has no neighbours.

    Attributes
    ----------
    of_sources
        The sources, as a study of their own in which nothing is passed on.
    inflows
        The summaries by which their exposures reach the units.
    """

    of_sources: Features
    inflows: tuple[SourceChannel, ...]

    @property
    def sources(self) -> Sources:
        """Their table, and their links to these rows."""
        assert self.study.sources is not None
        return self.study.sources

    @property
    def n_own(self) -> int:
        return int(self.exposures.shape[1])

    @property
    def senders(self) -> Features:
        return self.of_sources

    @property
    def holders(self) -> Array:
        return self.sources.owners

    @property
    def passed_on(self) -> tuple[Channel, ...]:
        return self.inflows

    @property
    def linear(self) -> bool:
        return all(channel.matrix is not None for channel in self.inflows)

    @property
    def counts(self) -> bool:
        return self.of_sources.counts

    @property
    def leading_source(self) -> Array:
        """The row of the source that reaches each unit most strongly; -1 if none does."""
        return self.once(_leading_source)

    def kernels(self) -> dict[Channel, Mapping[str, Sparse] | Kernels]:
        sources = self.sources
        return {
            each: each.summary.kernels_from_sources(sources.links, sources.spacing, sources.unit)
            for each in self.inflows
            if isinstance(each.summary, LearnedSummary)
        }

    def summarise_coded(self, own: Array, others: Array | None = None) -> Array:
        """The units' exposure columns, from the sources' `own`."""
        columns = np.hstack([c.apply(v, self.study) for c in self.inflows for v in own.T])
        return columns if self.fillers is None else columns + self.fillers


def _leading_source(features: SourceFeatures) -> Array:
    """Ties go to the source that reaches least in all, and then by id."""
    weights = features.inflows[0].neighbour_weights()
    ids = np.asarray(features.sources.data.index.astype(str), dtype=str)
    order = np.lexsort([ids, weights.sum(axis=0).round(9)])
    reached, found = np.diff(weights.indptr) > 0, np.full(weights.shape[0], -1)
    starts = weights.indptr[:-1][reached]
    most = np.repeat(np.maximum.reduceat(weights.data, starts), np.diff(weights.indptr)[reached])
    ranks = np.where(weights.data == most, order.argsort()[weights.indices], len(order))
    found[reached] = order[np.minimum.reduceat(ranks, starts)]
    return found
