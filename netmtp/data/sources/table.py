"""`Sources`: the table in which the exposure lies, and its links to a study's rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import pandas as pd

from netmtp.data.arrays import Array, Sparse, with_values
from netmtp.data.over import Over
from netmtp.data.roles.exposure_columns import ExposureColumn
from netmtp.data.tables.places import in_degrees


@attrs.frozen(eq=False, kw_only=True)
class Sources:
    """A checked table of sources. In a panel it has a row for each source and period.

    Attributes
    ----------
    data, exposures, covariates, covariate_values, coordinates, places
        As a `Study`'s, for the sources.
    links
        A row for each of the study's rows, and a column for each of this table's. They hold
        weights; or, if there is a `spacing`, distances.
    spacing
        The usual distance from a source to the next, if the links were made from coordinates.
    summaries, covariate_summaries
        How the exposures and the covariates of a unit's sources are summarised.
    owners, periods, clusters
        For each row, counted from 0: its source, its period, and the group of sources whose
        exposures may go together.
    given
        The arguments with which a `Study` would read all this again.
    """

    data: pd.DataFrame
    exposures: tuple[ExposureColumn, ...]
    covariates: tuple[str, ...]
    covariate_values: dict[str, dict[str, Array]]
    coordinates: tuple[str, ...]
    places: Array | None
    links: Sparse
    spacing: float | None
    summaries: tuple[Over, ...]
    covariate_summaries: tuple[Over, ...]
    owners: Array
    periods: Array
    clusters: Array
    given: Mapping[str, Any]

    @property
    def count(self) -> int:
        """The number of sources."""
        return int(self.owners.max()) + 1

    @property
    def unit(self) -> str:
        """That of the distances: "km", or nothing if it is the coordinates' own."""
        return "km" * bool(in_degrees(self.coordinates))

    @property
    def weights(self) -> Sparse:
        """The links' weights. By distance, they halve twice with each `spacing`."""
        if self.spacing is None:
            return self.links
        return with_values(self.links, 0.5 ** (2 * self.links.data / self.spacing))

    def take(self, rows: Array) -> Sources:
        """With the links of some of the study's rows."""
        return attrs.evolve(self, links=self.links[rows])
