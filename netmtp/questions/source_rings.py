"""A policy for sources, as it is felt from each distance."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates, Quantity
from netmtp.data import Array, divide
from netmtp.data.sources.table import Sources
from netmtp.exposures.sourced.source_policy import SourcePolicy
from netmtp.questions.bands import add_bands
from netmtp.questions.tables import estimate_policies, inferred, joint_figures
from netmtp.questions.variants import refitted
from netmtp.results import Result
from netmtp.runtime import InputError
from netmtp.workflow import Analysis

_ROUND_NUMBERS, _MOST_RINGS = (1, 1.5, 2, 3, 5, 7), 9


def _sources(analysis: Analysis) -> Sources:
    assert analysis.features.study.sources is not None
    return analysis.features.study.sources


def learning_from_sources(analysis: Analysis) -> Analysis:
    """The analysis, or one like it that learns the reach from both tables' coordinates."""
    analysis.features.require_one_step("This question needs window=1 and no survival outcome.")
    if not _sources(analysis).coordinates:
        raise InputError(
            "Distance needs the columns that say where the units and the sources are, with the "
            "same names in both tables, as in coordinates=['lon', 'lat']."
        )
    if analysis.features.learns_reach:
        return analysis
    changes = {"network": None, "summary": "decay", "covariate_summary": None}
    return refitted(analysis, analysis.study.using(**changes))


def longest_link(analysis: Analysis) -> float:
    """No source is taken to reach further."""
    return float(f"{_sources(analysis).links.data.max():.3g}")


def source_edges(analysis: Analysis) -> Array:
    """The rings' outer radii: round numbers, from a third of the distance between sources."""
    first = (_sources(analysis).spacing or 1) / 3
    power = int(np.floor(np.log10(first)))
    series = np.array([float(f"{k}e{power + up}") for up in range(4) for k in _ROUND_NUMBERS])
    return np.asarray(series[series >= first][:_MOST_RINGS])


@attrs.frozen(eq=False)
class SourceRings:
    """The `estimates` of a policy within each of the `edges`, the last of which is infinite."""

    analysis: Analysis
    edges: Array
    estimates: list[Estimates]
    results: dict[Estimates, Result]

    @classmethod
    def of(cls, analysis: Analysis, shift: Any, edges: Array) -> SourceRings:
        """With a last ring for all that lies beyond these edges."""
        whole = analysis.identify(shift)
        if whole.changes_nothing:
            raise InputError("This policy changes no source's exposure, so it has no reach.")
        policy = whole.policy
        assert isinstance(policy, SourcePolicy)
        nearer = [attrs.evolve(whole, policy=attrs.evolve(policy, within=edge)) for edge in edges]
        found = estimate_policies(analysis, [*nearer, whole])
        return cls(analysis, np.r_[edges, np.inf], found, inferred(analysis, found))

    def figures(self, kind: str) -> dict[str, Any]:
        """With bands: each ring's "part", the "cumulative" effects, or the "rest" beyond each."""
        within = [each.quantity() for each in self.estimates]
        rows: list[Quantity] = {
            "part": [within[0], *(outer - inner for inner, outer in pairwise(within))],
            "cumulative": within,
            "rest": [within[-1] - each for each in within],
        }[kind]
        named = dict(zip(self.edges, rows, strict=True))
        found = joint_figures(self.analysis, named, self.results, "distance")
        add_bands(found, self.analysis.features.family.largest_effect)
        return found

    def per_source(self, parts: pd.DataFrame) -> Array:
        """Each ring's part and its error, over the mean change that a unit has within the ring."""
        links, last = _sources(self.analysis).links, self.estimates[-1]
        counted = np.repeat(last.importance, np.diff(links.indptr)) / links.shape[0]
        changes = counted * last.policy.moves[links.indices]
        sizes = np.bincount(np.searchsorted(self.edges, links.data), changes, len(self.edges))
        found = divide(parts[["estimate", "std_error"]].to_numpy(), sizes[:, None])
        return np.column_stack([found[:, 0], np.abs(found[:, 1])])
