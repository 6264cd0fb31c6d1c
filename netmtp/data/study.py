"""`Study`: a table, its network, and the role of each column."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.columns import column, encode_covariates, numbers
from netmtp.data.errors import InputError, suggest
from netmtp.data.ids import require_unique
from netmtp.data.network import Network, as_network


@attrs.frozen(eq=False)
class Over:
    """A summary with its own network, covariates or name.

    Attributes
    ----------
    summary
        A summary's name or instance.
    network
        The network to summarise over; by default the study's.
    columns
        The covariates to summarise; by default all.
    name
        The suffix of the new columns' names; by default the summary's.
    """

    summary: Any
    network: Any = None
    columns: Sequence[str] | None = None
    name: str | None = None


@attrs.frozen(eq=False, init=False, repr=False)
class Study:
    """A checked table, matched to its network.

    Parameters
    ----------
    data
        One row for each unit.
    network
        A `Network`, networkx graph, matrix or edge list; None for no interference.
    exposure, outcome, covariates
        Column names. An outcome of 0s and 1s is binary. Outcomes may be missing.
    id
        The column of unit ids; by default the index.
    summary
        How neighbours' exposures are summarised: a name, a `Summary`, an `Over`, or a list.
    covariate_summary
        The same for the covariates; by default as `summary`. An empty list gives none.
    directed
        Whether an edge list is directed; needed when no pair appears both ways.
    drop_unknown
        Drop the links of ids that are not in the table, rather than refusing them.
    impute
        Fill in missing covariates and add indicators, rather than refusing them.
    """

    data: pd.DataFrame
    """The table in input order, indexed by id."""
    network: Network | None
    exposure: str
    outcome: str
    covariates: tuple[str, ...]
    summaries: tuple[Over, ...]
    covariate_summaries: tuple[Over, ...]
    exposure_values: Array
    outcome_values: Array
    """NaN where the outcome is missing."""
    covariate_values: dict[str, dict[str, Array]]
    """For each covariate, its numeric columns by name."""
    notices: tuple[str, ...]

    def __init__(
        self,
        data: Any,
        network: Any = None,
        *,
        exposure: str,
        outcome: str,
        covariates: Sequence[str] = (),
        id: str | None = None,
        summary: Any = "sum",
        covariate_summary: Any = None,
        directed: bool | None = None,
        drop_unknown: bool = False,
        impute: bool = False,
    ) -> None:
        if not isinstance(data, pd.DataFrame):
            raise InputError(f"The data must be a table, not a {type(data).__name__}.")
        table = data.copy() if id is None else data.set_axis(pd.Index(column(data, id)))
        require_unique(table.index, "The table")
        names = (covariates,) if isinstance(covariates, str) else tuple(covariates)
        exposures = numbers(table, exposure)
        outcomes = numbers(table, outcome, allow_missing=True)
        encoded, notices = encode_covariates(table, names, impute=impute)
        aligned: list[tuple[Any, Network]] = []

        def match(source: Any) -> Network:
            for earlier, matched in aligned:
                if earlier is source:
                    return matched
            matched = as_network(source, directed=directed)
            matched = matched.align(table.index, drop_unknown=drop_unknown)
            notices.extend(matched.notices)
            if islands := int((matched.degree == 0).sum()):
                notices.append(f"{islands} units have no neighbours, and are kept as islands.")
            aligned.append((source, matched))
            return matched

        def terms(given: Any) -> tuple[Over, ...]:
            found = []
            for item in given if isinstance(given, list | tuple) else [given]:
                term = item if isinstance(item, Over) else Over(item)
                for name in set(term.columns or ()) - set(names):
                    raise InputError(f"{name!r} is not a covariate. {suggest(name, names)}")
                source = network if term.network is None else term.network
                if source is not None:
                    found.append(attrs.evolve(term, network=match(source)))
            return tuple(found)

        self.__attrs_init__(  # type: ignore[attr-defined]
            data=table,
            network=None if network is None else match(network),
            exposure=exposure,
            outcome=outcome,
            covariates=names,
            summaries=terms(summary),
            covariate_summaries=terms(summary if covariate_summary is None else covariate_summary),
            exposure_values=exposures,
            outcome_values=outcomes,
            covariate_values=encoded,
            notices=tuple(notices),
        )

    @property
    def n_units(self) -> int:
        """The number of units."""
        return len(self.data)

    @property
    def observed(self) -> Array:
        """Whether each unit's outcome is known."""
        return ~np.isnan(self.outcome_values)

    @property
    def binary(self) -> bool:
        """Whether every known outcome is 0 or 1."""
        return bool(np.isin(self.outcome_values[self.observed], (0, 1)).all())

    def with_network(
        self, network: Any, summary: Any = "sum", *, directed: bool | None = None
    ) -> Study:
        """The same table and roles with another network (or None) and summary."""
        return Study(
            self.data,
            network,
            exposure=self.exposure,
            outcome=self.outcome,
            covariates=self.covariates,
            summary=summary,
            directed=directed,
            impute=True,  # This study either has no gaps or was allowed to fill them.
        )

    def __repr__(self) -> str:
        return f"<Study of {self.exposure!r} on {self.outcome!r} in {self.n_units:,} units>"
