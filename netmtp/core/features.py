"""The summarised study: what the models see, whatever the policy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data import Array, Network, Over, Sparse, Study, divide, off_diagonal, scale_rows
from netmtp.runtime import InputError, few
from netmtp.summaries.base import LinearSummary, Summary

T = TypeVar("T")

_COUNT_SPREAD = 10
"""Whole numbers with a larger standard deviation are as good as continuous."""


@attrs.frozen
class _LinkSum(LinearSummary):
    """The sum over neighbours, whatever the links' weights."""

    @property
    def name(self) -> str:
        return "sum"

    def matrix(self, network: Network, data: pd.DataFrame) -> Sparse:
        return network.links.sign()


@attrs.frozen(eq=False)
class Channel:
    """A summary on its network. `matrix` is its weights if it is linear, or else None."""

    summary: Summary
    network: Network
    matrix: Sparse | None

    def apply(self, values: Array, study: Study) -> Array:
        """The summary's columns."""
        if self.matrix is not None:
            return np.asarray(self.matrix @ values)[:, None]
        columns = np.asarray(self.summary.apply(values.copy(), self.network, study.data), float)
        if columns.ndim not in (1, 2) or len(columns) != study.n_units:
            raise InputError(f"The summary {self.summary.name!r} must give a value for each unit.")
        columns = columns.reshape(study.n_units, -1)
        if not (finite := np.isfinite(columns).all(axis=1)).all():
            raise InputError(
                f"The summary {self.summary.name!r} is not finite for the units "
                f"{few(study.data.index[~finite])}. It must give a number for islands too."
            )
        return columns

    def neighbour_weights(self) -> Sparse:
        """The weights on other units; for a nonlinear summary, those of a mean."""
        if self.matrix is not None:
            return off_diagonal(self.matrix)
        return scale_rows(self.network.links.sign(), divide(1.0, self.network.degree))


class _Kept(dict[Any, Any]):
    """Values that are cheaper to derive again than to send to a worker."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Kept, ()


@attrs.frozen(eq=False)
class Features:
    """A study's exposure columns (the paper's A^s) and covariate columns (L^s).

    Attributes
    ----------
    exposures
        The unit's own exposure, and then each channel's summary of it. A discrete exposure is a
        column of 0s and 1s for each level but the first.
    covariates
        Own covariates, their summaries, and each network's degree and total weight; and what the
        design adds: known chances, the log of the number at risk, and who is in the population.
    networks
        The distinct networks that have links. Without any, there is no interference.
    """

    study: Study
    networks: tuple[Network, ...]
    channels: tuple[Channel, ...]
    covariate_channels: tuple[Channel, ...]
    exposures: Array
    exposure_names: tuple[str, ...]
    covariates: Array
    covariate_names: tuple[str, ...]
    _kept: dict[Any, Any] = attrs.field(factory=_Kept, init=False, repr=False)

    @property
    def linear(self) -> bool:
        """Whether every exposure summary is linear."""
        return all(channel.matrix is not None for channel in self.channels)

    @property
    def all_channels(self) -> tuple[Channel, ...]:
        """The distinct channels of the exposure and the covariates."""
        return tuple(dict.fromkeys(self.channels + self.covariate_channels))

    @property
    def counts(self) -> bool:
        """Whether the exposure takes whole numbers only, and few enough for the gaps to matter."""
        exposure = self.study.exposure_values
        whole = not self.study.levels and (exposure == exposure.round()).all()
        return bool(whole and exposure.std() < _COUNT_SPREAD)

    @property
    def n_own(self) -> int:
        """How many of the exposure columns are the unit's own."""
        return len(self.study.levels) - 1 if self.study.levels else 1

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the outcome model's columns."""
        return self.exposure_names + self.covariate_names

    def beside(self, exposures: Array) -> Array:
        """The outcome model's columns, with these exposure columns."""
        return np.hstack([exposures, self.covariates])

    def summarise(self, own: Array, others: Array | None = None) -> Array:
        """The exposure columns when units have `own`, and their neighbours `others`."""
        theirs = None if others is None or others is own else _coded(self.study, others)
        return self.summarise_coded(_coded(self.study, own), theirs)

    def summarise_coded(self, own: Array, others: Array | None = None) -> Array:
        """The same, from the units' own columns."""
        columns = [own]
        for channel in self.channels:
            for mine, theirs in zip(own.T, (own if others is None else others).T, strict=True):
                summary = channel.apply(theirs, self.study)
                if others is not None and channel.matrix is not None:
                    summary += (channel.matrix.diagonal() * (mine - theirs))[:, None]
                columns.append(summary)
        return np.hstack(columns)

    def store(self, name: str) -> dict[Any, Any]:
        """A dictionary for what several policies can share, but that needs a key of its own."""
        kept: dict[Any, Any] = self._kept.setdefault(name, {})
        return kept

    def once(self, derive: Callable[[Features], T]) -> T:
        """``derive(self)``, computed once and kept for every later policy."""
        if derive not in self._kept:
            self._kept[derive] = derive(self)
        kept: T = self._kept[derive]
        return kept


def _coded(study: Study, exposure: Array) -> Array:
    return study.levels.indicators(exposure)[:, 1:] if study.levels else exposure[:, None]


def _channel(summary: Summary, network: Network, study: Study) -> Channel:
    linear = isinstance(summary, LinearSummary)
    matrix = sparse.csr_array(summary.matrix(network, study.data)) if linear else None  # type: ignore[attr-defined]
    return Channel(summary, network, matrix)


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


def summarise_study(study: Study, resolve: Callable[[Any], Summary]) -> Features:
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

    exposures: dict[str, Array] = {}
    covariates: dict[str, Array] = {}
    own_names, own = [str(study.exposure)], _coded(study, study.exposure_values).T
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
    for k, (term, channel) in enumerate(on_exposure):
        if study.levels and (form := channel.summary.for_indicators()) is not channel.summary:
            channel = _channel(form, channel.network, study)
            on_exposure[k] = term, channel
        for name, values in zip(own_names, own, strict=True):
            suffix = term.name or channel.summary.name
            named(exposures, f"{name}_{suffix}", channel.apply(values, study))
    for term, channel in on_covariates:
        for covariate in study.covariates if term.columns is None else term.columns:
            for name, values in study.covariate_values[covariate].items():
                name = f"{name}_{term.name or channel.summary.name}"
                named(covariates, name, channel.apply(values, study))
    used = [study.network, *(channel.network for channel in made.values())]
    networks = tuple(dict.fromkeys(net for net in used if net is not None and net.links.nnz))
    for network in networks:
        named(covariates, "n_neighbours", network.degree)
        if network.weighted:
            named(covariates, "total_weight", network.total_weight)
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
    )
