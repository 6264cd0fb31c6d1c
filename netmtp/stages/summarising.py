"""From a study of one period to its `Features`: which columns the models see, and their names."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, product
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.core.features import Channel, Features
from netmtp.core.islands import blanks, fillers
from netmtp.data import Array, Network, Over, Sparse, Study
from netmtp.data.units import membership
from netmtp.exposures import exposure_of
from netmtp.families import family_of
from netmtp.runtime.accounts import Account
from netmtp.summaries.base import LinearSummary, Summary

Resolver: TypeAlias = Callable[[Any], Summary]
"""Makes a `Summary` of what a study was given."""
_Named: TypeAlias = Iterable[tuple[str, Array]]
_Used: TypeAlias = list[tuple[Over, Channel]]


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


def resolving_once(resolve: Resolver) -> Resolver:
    """A resolver that gives the same `Summary` whenever it is asked for the same thing."""
    made: dict[str | int, Summary] = {}

    def resolved(spec: Any) -> Summary:
        key = spec if isinstance(spec, str) else id(spec)
        return made[key] if key in made else made.setdefault(key, resolve(spec))

    return resolved


@attrs.define(eq=False)
class Summariser:
    """Makes a study's channels, and applies them. `islands` marks each set that it has filled."""

    study: Study
    resolve: Resolver
    made: dict[tuple[int, int], Channel] = attrs.field(factory=dict)
    islands: dict[bytes, Array] = attrs.field(factory=dict)

    def channels(self, terms: Iterable[Over]) -> _Used:
        """Those of the terms whose networks have links."""
        found = []
        for term in terms:
            summary = self.resolve(term.summary)
            if (key := (id(summary), id(term.network))) not in self.made:
                self.made[key] = _channel(summary, term.network, self.study)
            found += [(term, self.made[key])] * bool(term.network.links.nnz)
        return found

    def apply(self, channel: Channel, values: Array, fill: bool) -> tuple[Array, Array]:
        """A summary's columns, and the part of them that fills the islands."""
        summarise = partial(channel.apply, study=self.study)
        columns = summarise(values)
        if not (fill and (blank := blanks(summarise, values, columns)).any()):
            return columns, np.zeros(columns.shape)
        self.islands.update((each.tobytes(), 1.0 * each) for each in blank.T if each.any())
        return columns + (added := fillers(columns, blank)), added

    def of_covariates(self, used: _Used, fill: bool) -> Iterator[tuple[str, Array]]:
        """The covariates' summaries, by name."""
        for term, channel in used:
            for covariate in self.study.covariates if term.columns is None else term.columns:
                for name, values in self.study.covariate_values[covariate].items():
                    yield suffixed(name, term, channel), self.apply(channel, values, fill)[0]

    def of_networks(self, networks: Iterable[Network]) -> Iterator[tuple[str, Array]]:
        """The columns that describe each unit's links."""
        for network in networks:
            yield "n_neighbours", network.degree
            if network.weighted:
                yield "total_weight", network.total_weight
        yield from (("no_neighbours", marks) for marks in self.islands.values())


def summarise_study(study: Study, resolve: Resolver, fill_islands: bool = False) -> Features:
    """Compute a study's summaries. `resolve` must be `resolving_once`."""
    exposure, work, taken = exposure_of(study), Summariser(study, resolve), set[str]()
    parts = list(zip(exposure.parts, study.exposures, strict=True))
    own = [list(zip(part.names, column.coded().T, strict=True)) for part, column in parts]
    exposures = uniquely(chain.from_iterable(own), taken)
    covariates = uniquely((c for e in study.covariate_values.values() for c in e.items()), taken)
    on_exposure, carriers = work.channels(study.summaries), [list[Channel]() for _ in parts]
    on_covariates = _with_sums(work.channels(study.covariate_summaries), study)
    owners = [k for k, columns in enumerate(own) for _ in columns]
    filled = [np.zeros((study.n_units, len(owners)))]
    for (term, channel), (k, (part, column)) in product(on_exposure, enumerate(parts)):
        if column.exposure not in (term.exposures or [column.exposure]):
            continue
        if (form := part.summary(channel.summary)) is not channel.summary:
            channel = _channel(form, channel.network, study)
        carriers[k].append(channel)
        for name, values in own[k]:
            # That no neighbour has some level is as true of an island as of any unit.
            columns, added = work.apply(channel, values, fill_islands and not part.indicators)
            exposures |= uniquely([(suffixed(name, term, channel), columns)], taken)
            owners += [k] * columns.shape[1]
            filled.append(added)
    covariates |= uniquely(work.of_covariates(on_covariates, fill_islands), taken)
    used = [study.network, *(channel.network for channel in work.made.values())]
    networks = tuple(dict.fromkeys(net for net in used if net is not None and net.links.nnz))
    # These may go with both exposure and outcome, though they were not named as covariates.
    design = [
        c for (part, _), each in zip(parts, carriers, strict=True) for c in part.covariates(each)
    ]
    design += [*family_of(study).covariates(study), *membership(study)]
    covariates |= uniquely([*work.of_networks(networks), *design], taken)
    return exposure.features(
        np.array(owners),
        carriers,
        study=study,
        networks=networks,
        covariate_channels=tuple(channel for _, channel in on_covariates),
        exposures=np.column_stack(list(exposures.values())),
        exposure_names=tuple(exposures),
        covariates=np.column_stack([np.empty((study.n_units, 0)), *covariates.values()]),
        covariate_names=tuple(covariates),
        fillers=np.hstack(filled) if work.islands else None,
    )


def _with_sums(used: _Used, study: Study) -> _Used:
    """Add a sum on each network whose covariates have only the exposure's nonlinear summary.

    A threshold or an extreme that suits the exposure may keep nothing of a covariate.
    """
    linear = {channel.network for _, channel in used if channel.matrix is not None}
    bare = {c.network: term for term, c in used if term.implied and c.network not in linear}
    sums = [
        (attrs.evolve(t, name=None), _channel(_LinkSum(), net, study)) for net, t in bare.items()
    ]
    return used + sums


def suffixed(name: str, term: Over, channel: Channel) -> str:
    return f"{name}_{term.name or channel.summary.name}"


def uniquely(blocks: _Named, taken: set[str]) -> dict[str, Array]:
    """Single columns, each with a name that is not yet `taken`. A block's are numbered."""
    found = {}
    for wanted, block in blocks:
        columns = block.reshape(len(block), -1).T
        for index, column in enumerate(columns, start=1):
            name = stem = wanted if len(columns) == 1 else f"{wanted}{index}"
            repeat = 1
            while name in taken:
                name = f"{stem}_{(repeat := repeat + 1)}"
            taken.add(name)
            found[name] = column
    return found
