"""Summarising a study whose exposure lies in a table of sources."""

from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from netmtp.core import Features
from netmtp.core.source_features import SourceChannel, SourceFeatures
from netmtp.data import Array, Network, Over, Sparse, Study, divide, keep_links, off_diagonal
from netmtp.data.roles.exposure_columns import exposure_fields
from netmtp.data.sources.table import Sources
from netmtp.data.study import derived
from netmtp.exposures import exposure_of
from netmtp.families import Family
from netmtp.runtime import InputError
from netmtp.stages.summarising import Resolver, Summariser, suffixed, summarise_study, uniquely
from netmtp.summaries.base import LinearSummary, Summary
from netmtp.summaries.learned import LearnedSummary
from netmtp.tuning import TUNING


def summarise_rows(study: Study, resolve: Resolver, fill_islands: bool = False) -> Features:
    """The features of a study of one period, wherever its exposure lies."""
    units = summarise_study(study, resolve, fill_islands)
    if study.sources is None:
        return units
    sources, work = study.sources, Summariser(study, resolve)
    own = summarise_study(_as_study(sources, study), resolve)
    kind, taken = exposure_of(own.study), set(units.covariate_names)
    channels = _Channels(sources, _stacked(sources.weights))
    inflows = [channels.of(kind.summary(resolve(term.summary))) for term in sources.summaries]
    if len(inflows) > 1 and any(isinstance(each.summary, LearnedSummary) for each in inflows):
        raise InputError("With sources, a summary that learns its reach must be the only one.")
    exposures, filled = dict[str, Array](), []
    for term, channel in zip(sources.summaries, inflows, strict=True):
        for name, values in zip(own.exposure_names, own.exposures.T, strict=True):
            columns, added = work.apply(channel, values, fill_islands and not kind.indicators)
            exposures |= uniquely([(suffixed(name, term, channel), columns)], taken)
            filled.append(added)
    further = uniquely(_of_covariates(channels, work, fill_islands), taken)
    further |= uniquely([*_of_links(sources), *work.of_networks(())], taken)
    kept = attrs.asdict(units, recurse=False, filter=lambda field, _: field.init)
    changes: dict[str, Any] = {
        "exposures": np.column_stack(list(exposures.values())),
        "exposure_names": tuple(exposures),
        "covariates": np.column_stack([units.covariates, *further.values()]),
        "covariate_names": (*units.covariate_names, *further),
        "fillers": np.hstack(filled) if work.islands else None,
    }
    return SourceFeatures(**kept | changes, of_sources=own, inflows=tuple(inflows))


@attrs.frozen(eq=False)
class _Channels:
    """Makes the channels from some sources, over a `network` of them and then the units."""

    sources: Sources
    network: Network

    def of(self, summary: Summary, term_of_covariates: bool = False) -> SourceChannel:
        sources, count = self.sources, len(self.sources.data)
        data = sources.data.iloc[np.pad(np.arange(count), (0, sources.links.shape[0]))]
        matrix = None
        if isinstance(summary, LearnedSummary):  # It refuses now, if it is going to.
            summary.kernels_from_sources(sources.links, sources.spacing, sources.unit)
            matrix = sources.weights
        elif sources.spacing is not None and not term_of_covariates:
            raise InputError(
                f"The sources have no links, and the summary {summary.name!r} needs them. Give "
                "links, or use summary='decay', which learns the reach from the coordinates."
            )
        elif isinstance(summary, LinearSummary):
            matrix = sparse.csr_array(summary.matrix(self.network, data))[count:, :count]
        return SourceChannel(summary, self.network, matrix, data, count)


def _stacked(weights: Sparse) -> Network:
    size = sum(weights.shape)
    starts = np.pad(weights.indptr, (weights.shape[1], 0))
    return Network(sparse.csr_array((weights.data, weights.indices, starts), (size, size)))


def _of_covariates(
    channels: _Channels, work: Summariser, fill: bool
) -> Iterator[tuple[str, Array]]:
    """The summaries of the sources' covariates. A nonlinear one gets a sum beside it."""
    sources = channels.sources
    for term in (
        _with_a_sum(sources.covariate_summaries, work.resolve) if sources.covariates else ()
    ):
        channel = channels.of(work.resolve(term.summary), term_of_covariates=True)
        for covariate in sources.covariates if term.columns is None else term.columns:
            for name, values in sources.covariate_values[covariate].items():
                yield suffixed(name, term, channel), work.apply(channel, values, fill)[0]


def _with_a_sum(terms: Iterable[Over], resolve: Resolver) -> list[Over]:
    found = list(terms)
    linear = any(isinstance(resolve(term.summary), LinearSummary) for term in found)
    return found + [Over("sum")] * (not linear and any(term.implied for term in found))


def _of_links(sources: Sources) -> Iterator[tuple[str, Array]]:
    counts, totals = np.diff(sources.links.indptr), sources.weights.sum(axis=1)
    if np.ptp(counts):
        yield "n_sources", counts
    if np.ptp(totals) > 1e-9 * totals.max() and not np.array_equal(totals, counts):
        yield "total_weight", totals


def _as_study(sources: Sources, units: Study) -> Study:
    """The sources, with the mean covariates and the total weight of the units that each reaches.

    It has no outcome. Its network joins sources that reach the same units, for folds and variances.
    """
    weights, count = sources.weights, len(sources.data)
    totals = weights.sum(axis=0)
    reached = {
        f"{covariate} of the units reached": {
            f"{name}_reached": divide(values @ weights, totals) for name, values in columns.items()
        }
        for covariate, columns in units.covariate_values.items()
    }
    reached["reach"] = {"log_reach": np.log(totals + 1e-3 * totals.mean())}
    if sources.periods.any():
        marks = np.eye(sources.periods.max() + 1)[sources.periods].T[1:]
        reached["period"] = {f"period_{k}": each for k, each in enumerate(marks, 2)}
    return derived(
        units,
        **exposure_fields(sources.exposures, units.exposure),
        **dict.fromkeys(("sources", "panel", "time", "at_risk", "sizes", "among", "competing")),
        data=sources.data,
        network=_overlaps(weights),
        covariates=sources.covariates,
        covariate_values=sources.covariate_values | reached,
        coordinates=sources.coordinates,
        places=None if sources.periods.any() else sources.places,
        outcome_values=np.zeros(count),
        members=np.ones(count, dtype=bool),
        family=Family(),
    )


def _overlaps(weights: Sparse) -> Network:
    """Each source with those whose links are most like its own, by their cosine."""
    sizes = sparse.diags_array(divide(1.0, np.sqrt(weights.power(2).sum(axis=0))))
    alike = off_diagonal(sparse.csr_array(sizes @ (weights.T @ weights) @ sizes))
    rows = np.repeat(np.arange(alike.shape[0]), np.diff(alike.indptr))
    values = alike.data.round(9)
    ranked = values[np.lexsort([-values, rows])]
    last = np.minimum(alike.indptr[rows] + TUNING.nearest, alike.indptr[rows + 1]) - 1
    nearest = keep_links(alike, (values >= ranked[last]) & (values > TUNING.slight_share))
    return Network(sparse.csr_array(nearest.maximum(nearest.T)))
