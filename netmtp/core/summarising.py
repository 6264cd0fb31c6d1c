"""From a study to its `Features`: which columns the models see, and their names."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.core.features import Channel, Features, coded
from netmtp.core.islands import blanks, fillers
from netmtp.data import Array, Network, Over, Sparse, Study
from netmtp.runtime.accounts import Account
from netmtp.summaries.base import LinearSummary, Summary


@attrs.frozen
class _LinkSum(LinearSummary):
    """The sum over neighbours, whatever the links' weights."""

    account: ClassVar[Account] = Account("unweighted sum")

    @property
    def name(self) -> str:
        return "sum"

    def matrix(self, network: Network, data: pd.DataFrame) -> Sparse:
        return network.links.sign()


def _channel(summary: Summary, network: Network, study: Study) -> Channel:
    if not isinstance(summary, LinearSummary):
        return Channel(summary, network, None)
    return Channel(summary, network, sparse.csr_array(summary.matrix(network, study.data)))


def _design_columns(
    study: Study, names: list[str], channels: list[Channel]
) -> Iterator[tuple[str, Array]]:
    """What may go with both exposure and outcome, though it was not named as a covariate."""
    if study.chances is not None and np.ptp(study.chances, axis=0).any():
        for name, chance in zip(names, study.chances[:, 1:].T, strict=True):
            yield f"{name}_chance", chance
            for channel in channels:
                yield f"{name}_chance_{channel.summary.name}", channel.neighbour_weights() @ chance
    if study.sizes is not None and np.ptp(study.sizes):
        yield f"log_{study.at_risk}", np.log(study.sizes)
    # A population with one exposure was chosen by its assignment, which explains nothing.
    if not study.members.all() and np.ptp(study.exposure_values[study.members]):
        yield "in_population", 1.0 * study.members


def summarise_study(
    study: Study, resolve: Callable[[Any], Summary], fill_islands: bool = False
) -> Features:
    """Compute a study's summaries. `resolve` makes a `Summary` of what the study was given."""
    made: dict[tuple[str | int, int], Channel] = {}

    def channels(terms: tuple[Over, ...]) -> list[tuple[Over, Channel]]:
        found = []
        for term in terms:
            key = (
                term.summary if isinstance(term.summary, str) else id(term.summary),
                id(term.network),
            )
            if key not in made:
                made[key] = _channel(resolve(term.summary), term.network, study)
            if term.network.links.nnz:
                found.append((term, made[key]))
        return found

    taken: set[str] = set()

    def named(columns: dict[str, Array], wanted: str, values: Array) -> None:
        values = values.reshape(study.n_units, -1)
        for index, column in enumerate(values.T, start=1):
            name = stem = wanted if values.shape[1] == 1 else f"{wanted}{index}"
            repeat = 1
            while name in taken:
                name = f"{stem}_{(repeat := repeat + 1)}"
            taken.add(name)
            columns[name] = column

    marks: dict[bytes, Array] = {}

    def summarised(channel: Channel, values: Array, fill: bool) -> tuple[Array, Array]:
        """A summary's columns, and the part of them that fills the islands."""
        summarise = partial(channel.apply, study=study)
        columns = summarise(values)
        if not (fill and (blank := blanks(summarise, values, columns)).any()):
            return columns, np.zeros(columns.shape)
        marks.update((each.tobytes(), 1.0 * each) for each in blank.T if each.any())
        return columns + (added := fillers(columns, blank)), added

    exposures: dict[str, Array] = {}
    covariates: dict[str, Array] = {}
    own_names, own = [str(study.exposure)], coded(study, study.exposure_values).T
    if study.levels and len(study.levels) > 2:
        own_names = [f"{study.exposure}_{word}" for word in study.levels.words[1:]]
    for name, values in zip(own_names, own, strict=True):
        named(exposures, name, values)
    for levels in study.covariate_values.values():
        for name, values in levels.items():
            named(covariates, name, values)
    on_exposure, on_covariates = channels(study.summaries), channels(study.covariate_summaries)
    # A threshold or an extreme that suits the exposure may keep nothing of a covariate.
    linear = {channel.network for _, channel in on_covariates if channel.matrix is not None}
    bare = {c.network: t for t, c in on_covariates if t.implied and c.network not in linear}
    for network, term in bare.items():
        total = Channel(_LinkSum(), network, _LinkSum().matrix(network, study.data))
        on_covariates.append((attrs.evolve(term, name=None), total))
    filled = [np.zeros(own.T.shape)]
    for k, (term, channel) in enumerate(on_exposure):
        if study.levels and (form := channel.summary.for_indicators()) is not channel.summary:
            channel = _channel(form, channel.network, study)
            on_exposure[k] = term, channel
        for name, values in zip(own_names, own, strict=True):
            # That no neighbour has some level is as true of an island as of any unit.
            columns, added = summarised(channel, values, fill_islands and not study.levels)
            named(exposures, f"{name}_{term.name or channel.summary.name}", columns)
            filled.append(added)
    for term, channel in on_covariates:
        for covariate in study.covariates if term.columns is None else term.columns:
            for name, values in study.covariate_values[covariate].items():
                name = f"{name}_{term.name or channel.summary.name}"
                named(covariates, name, summarised(channel, values, fill_islands)[0])
    used = [study.network, *(channel.network for channel in made.values())]
    networks = tuple(dict.fromkeys(net for net in used if net is not None and net.links.nnz))
    for network in networks:
        named(covariates, "n_neighbours", network.degree)
        if network.weighted:
            named(covariates, "total_weight", network.total_weight)
    for mark in marks.values():
        named(covariates, "no_neighbours", mark)
    for name, values in _design_columns(study, own_names, [c for _, c in on_exposure]):
        named(covariates, name, values)
    return Features(
        study=study,
        networks=networks,
        channels=tuple(channel for _, channel in on_exposure),
        covariate_channels=tuple(channel for _, channel in on_covariates),
        exposures=np.column_stack(list(exposures.values())),
        exposure_names=tuple(exposures),
        covariates=np.column_stack([np.empty((study.n_units, 0)), *covariates.values()]),
        covariate_names=tuple(covariates),
        fillers=np.hstack(filled) if marks else None,
    )
