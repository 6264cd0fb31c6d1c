"""The summarised study: what the models see, whatever the policy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

import attrs
import numpy as np

from netmtp.data import Array, Network, Sparse, Study, divide, off_diagonal, scale_rows
from netmtp.data.labels import Labels, for_columns
from netmtp.families import Family, family_of
from netmtp.runtime import InputError, few
from netmtp.runtime.errors import joined
from netmtp.summaries.base import Summary
from netmtp.summaries.learned import Kernels, LearnedSummary
from netmtp.timelines.base import Timeline
from netmtp.timelines.panel import PanelTimeline

T = TypeVar("T")

_COUNT_SPREAD = 10
"""Whole numbers with a larger standard deviation are as good as continuous."""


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
    layout, earlier, units
        For a panel, these are the features of a step, whose study has a row for each unit and
        period. They are its `timeline`; the earlier steps, latest first, which the last one holds;
        and the features with a row for each unit.
    fillers
        If islands are filled, what is added to the exposure columns for that: see `core.islands`.
    histories
        For a panel's `units`, their exposures in a row for each period; NaN where they are absent.
        Several exposures have such an array each.
    """

    study: Study
    networks: tuple[Network, ...]
    channels: tuple[Channel, ...]
    covariate_channels: tuple[Channel, ...]
    exposures: Array
    exposure_names: tuple[str, ...]
    covariates: Array
    covariate_names: tuple[str, ...]
    layout: PanelTimeline | None = None
    earlier: tuple[Features, ...] = ()
    units: Features | None = None
    fillers: Array | None = None
    histories: Array | None = None
    _kept: dict[Any, Any] = attrs.field(factory=_Kept, init=False, repr=False)

    @property
    def timeline(self) -> Timeline:
        """Where the rows lie in time."""
        return self.layout or self.once(_one_period)

    @property
    def family(self) -> Family:
        """The kind of outcome."""
        return family_of(self.study)

    @property
    def outcomes(self) -> Array:
        """Each row's outcome, with those that an earlier event settled; NaN where it is unknown."""
        return self.timeline.with_settled(self.study.outcome_values)

    @property
    def sequential(self) -> bool:
        """Whether an estimate rests on more than the rows that take part in this one step."""
        return bool(self.earlier or self.timeline.settled.any())

    def require_one_step(self, refusal: str) -> None:
        """Refuse a `sequential` study."""
        if self.sequential:
            raise InputError(refusal)

    def require_one_period(self, refusal: str) -> None:
        """Refuse a panel."""
        if self.layout:
            raise InputError(refusal)

    def require_own_exposure(self, refusal: str) -> None:
        """Refuse a study whose exposure comes from sources."""
        if self.senders is not self:
            raise InputError(refusal)

    @property
    def filled(self) -> bool:
        """Whether some island's summary was filled, at any step."""
        return any(step.fillers is not None for step in (self, *self.earlier))

    @property
    def population(self) -> Array:
        """Whether each row is averaged over."""
        return self.timeline.population

    @property
    def shares(self) -> Array:
        """How much each row counts in the average, up to a factor."""
        return self.timeline.shares

    @property
    def seen(self) -> Array:
        """Whether each row tells how exposures come about: no stand-in, nor after an event."""
        return self.timeline.followed

    @property
    def of_units(self) -> Features:
        """The features with a row for each unit, which folds and variances are given."""
        return self.units or self

    def by_unit(self, values: Array) -> Array:
        """Values for each row, as values for each unit with the same mean."""
        return self.timeline.by_unit(values)

    @property
    def labels(self) -> Labels:
        """The labels of the columns that have a role in the study, and of those made from them."""
        study = self.of_units.study
        if not study.labels:
            return study.labels
        roles = *study.exposure_names, study.outcome, study.at_risk, study.among, study.propensity
        named = [name for name in (*roles, study.time, study.competing) if isinstance(name, str)]
        theirs = self.senders.of_units.study
        wanted = [*named, *study.covariates, *theirs.covariates, *study.coordinates, *self.names]
        summaries = [term.name for term in study.summaries + study.covariate_summaries if term.name]
        summaries += [channel.summary.name for channel in self.all_channels + self.passed_on]
        found = for_columns(study.labels, wanted, [*study.data, *theirs.data], summaries)
        together = joined(map(found.name, study.exposure_names))
        whole = {study.exposure: together} if together != study.exposure else {}
        return Labels({**found.names, **whole}, found.measured_in)

    @property
    def learns_reach(self) -> bool:
        """Whether some summary of the exposure learns how far it reaches."""
        return any(isinstance(channel.summary, LearnedSummary) for channel in self.passed_on)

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
        return sum(each.coded(np.zeros(1)).shape[1] for each in self.study.exposures)

    @property
    def senders(self) -> Features:
        """The features of the rows that have the exposures: these, or those of the sources."""
        return self

    @property
    def holders(self) -> Array:
        """For each of those rows, counted from 0, the unit or the source that it belongs to."""
        return self.once(_holders)

    @property
    def passed_on(self) -> tuple[Channel, ...]:
        """The channels by which those rows' exposures reach other rows."""
        return self.channels

    def kernels(self) -> dict[Channel, Mapping[str, Sparse] | Kernels]:
        """Those of the summaries that learn their reach."""
        return {
            each: each.summary.kernels(each.network, self.study.data)
            for each in self.channels
            if isinstance(each.summary, LearnedSummary)
        }

    def columns_by_channel(self) -> dict[Channel, range]:
        """Where each channel's summaries lie among the exposure columns."""
        own = self.senders
        shapes = (each.apply(own.exposures[:, 0], self.study).shape for each in self.passed_on)
        ends = np.cumsum([0, *(width * own.n_own for _, width in shapes)])
        ends += self.exposures.shape[1] - ends[-1]
        return dict(zip(self.passed_on, map(range, ends, ends[1:]), strict=True))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the outcome model's columns."""
        return self.exposure_names + self.covariate_names

    def beside(self, exposures: Array) -> Array:
        """The outcome model's columns, with these exposure columns."""
        return np.hstack([exposures, self.covariates])

    def summarise(self, own: Array, others: Array | None = None) -> Array:
        """The exposure columns when units have `own`, and their neighbours `others`."""
        theirs = None if others is None or others is own else coded(self.study, others)
        return self.summarise_coded(coded(self.study, own), theirs)

    def summarise_coded(self, own: Array, others: Array | None = None) -> Array:
        """The same, from the units' own columns."""
        columns = [own]
        for channel in self.channels:
            for mine, theirs in zip(own.T, (own if others is None else others).T, strict=True):
                summary = channel.apply(theirs, self.study)
                if others is not None and channel.matrix is not None:
                    summary += (channel.matrix.diagonal() * (mine - theirs))[:, None]
                columns.append(summary)
        return np.hstack(columns) if self.fillers is None else np.hstack(columns) + self.fillers

    def store(self, name: str) -> dict[Any, Any]:
        """A dictionary for what several policies can share, but that needs a key of its own."""
        kept: dict[Any, Any] = self._kept.setdefault(name, {})
        return kept

    def once(self, derive: Callable[[Self], T]) -> T:
        """``derive(self)``, computed once and kept for every later policy."""
        if derive not in self._kept:
            self._kept[derive] = derive(self)
        kept: T = self._kept[derive]
        return kept


def coded(study: Study, exposure: Array) -> Array:
    """Exposures as a unit's own columns."""
    (only,) = study.exposures
    return only.coded(exposure)


def _one_period(features: Features) -> Timeline:
    return Timeline.of_one_period(features.study)


def _holders(features: Features) -> Array:
    return features.timeline.unit
