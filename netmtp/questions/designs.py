"""How an experiment's exposures were assigned, and other assignments that were as likely."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Features
from netmtp.core.dependence.groups import assignments
from netmtp.data import Array
from netmtp.data.units import unit_labels
from netmtp.exposures import exposure_of
from netmtp.runtime import InputError
from netmtp.runtime.ranks import serious

_ALIKE = 4
"""Clusters are exchanged if at least this many share their chances, on average."""

_DRAWS, _EVIDENCE = 100, 4.0
"""For the check that neighbours are no more alike than the design makes them."""


@attrs.frozen(eq=False, slots=False)
class Design:
    """Whole `clusters` are assigned. Those of one stratum were as likely to get each other's.

    Attributes
    ----------
    senders
        The features of the rows that were assigned: units, or sources.
    clusters, strata
        Each row's cluster, counted in the order of the ids; and each cluster's stratum, or None if
        their chances differ too much for that.
    """

    senders: Features
    clusters: Array
    strata: Array | None
    words: str

    @classmethod
    def of(cls, features: Features, clusters: Any, blocks: Any) -> Design:
        """From the study's known chances, and the user's groups."""
        senders, study = features.senders, features.senders.study
        if not exposure_of(features.study).randomised:
            raise InputError(
                "A randomisation test needs an experiment. State the chances with propensity=."
            )
        labels, what = _clusters(features, clusters)
        order = np.argsort(np.asarray(study.data.index.astype(str), dtype=str), kind="stable")
        codes = np.empty(len(order), dtype=int)
        codes[order] = pd.factorize(labels[order])[0]
        first = np.unique(codes, return_index=True)[1]
        if (
            senders.exposures[:, : senders.n_own]
            != senders.exposures[first[codes], : senders.n_own]
        ).any():
            raise InputError(
                "The exposure differs within the clusters, so they were not assigned whole. If "
                "the number exposed in each was fixed, give them as blocks=. If several exposures "
                "were assigned at different levels, test each in a study of its own."
            )
        keys = np.hstack(
            [np.round(each.chances, 9) for each in study.exposures if each.chances is not None]
        )
        if blocks is not None:
            keys = np.column_stack([keys, unit_labels(study, blocks, "blocks")])
        strata = np.unique(keys[first], axis=0, return_inverse=True)[1].ravel()
        if blocks is None and _ALIKE * (strata.max() + 1) > len(first):
            return cls(senders, codes, None, f"{what} were drawn independently, by their chances")
        within = " within blocks" * (blocks is not None)
        return cls(senders, codes, strata, f"{what} with equal chances were exchanged{within}")

    @property
    def observed(self) -> Array:
        """The senders' own columns."""
        return self.senders.exposures[:, : self.senders.n_own]

    @cached_property
    def _first(self) -> Array:
        return np.unique(self.clusters, return_index=True)[1]

    def half(self, rng: np.random.Generator) -> Array:
        """Whether each row is in a random half of the clusters, which owes nothing to the data."""
        return np.asarray((rng.permutation(len(self._first)) % 2 == 0)[self.clusters])

    def whole_clusters(self, rows: Array) -> Array:
        """Whether each row's cluster has any of some rows."""
        return np.asarray((np.bincount(self.clusters, rows) > 0)[self.clusters])

    def draw(self, held: Array, rng: np.random.Generator) -> Array:
        """Other own columns, in which the rows that are `held` keep theirs."""
        first, free = self._first, np.flatnonzero(~held[self._first])
        columns = self.observed[first]
        if self.strata is None:
            blocks = []
            for each in self.senders.study.exposures:
                passed = np.cumsum(np.asarray(each.chances)[first[free]], axis=1)[:, :-1]
                blocks.append(each.coded(1.0 * (passed < rng.random((len(free), 1))).sum(axis=1)))
            columns[free] = np.hstack(blocks)
        else:
            own = self.strata[free]
            dealt = free[np.argsort(own + rng.random(len(free)))]
            columns[free[np.argsort(own, kind="stable")]] = columns[dealt]
        return np.asarray(columns[self.clusters])

    def doubts(self, rng: np.random.Generator) -> Iterator[str]:
        """A warning if linked rows share their exposure more, or less, than the design says."""
        nobody = np.zeros(len(self.clusters), dtype=bool)
        for network in self.senders.networks[:1]:
            sets = (self.draw(nobody, rng) if k else self.observed for k in range(_DRAWS + 1))
            links = network.links.sign().tocoo()
            seen, *drawn = (np.abs(each[links.row] - each[links.col]).sum() for each in sets)
            if abs(seen - np.mean(drawn)) > _EVIDENCE * np.std(drawn) > 0:
                yield serious(
                    "Another design",
                    "Neighbours have the same exposure "
                    f"{'more' if seen < np.mean(drawn) else 'less'} "
                    f"often than they would if {self.words}, so the p-values may be wrong. Check "
                    "clusters=, blocks= and the chances.",
                )


def _clusters(features: Features, given: Any) -> tuple[Array, str]:
    """Each sender's, and what they are."""
    study, noun = features.senders.study, "units" if features.senders is features else "sources"
    if given is not None:
        name = given if isinstance(given, str) else "the given labels"
        return unit_labels(study, given, "clusters"), f"whole groups by {name}"
    for found in features.senders.once(assignments)[:1]:
        return found.groups, f"whole groups by {found.column}"
    return np.arange(study.n_units), noun
