"""Turning each column that has a role into numbers, and checking that it can play that role."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from netmtp.data.arrays import Array
from netmtp.data.panels.grid import Cells
from netmtp.data.roles.competing import require_fit_to_compete, ruled_out
from netmtp.data.roles.counts import read_at_risk
from netmtp.data.roles.exposure_columns import ExposureColumn, exposure_fields, read_exposures
from netmtp.data.roles.population import read_members, require_not_by_outcome
from netmtp.data.tables import roles
from netmtp.data.tables.columns import before_imputing, encode_covariates
from netmtp.data.tables.indexing import in_table
from netmtp.data.tables.places import places
from netmtp.data.tables.sheet import Sheet
from netmtp.runtime import InputError
from netmtp.runtime.errors import joined

_OWN = ("names", "exposures")


@attrs.define(eq=False, kw_only=True)
class Measures:
    """A study's columns by role, as its fields of the same names have them once they are read.

    `outcome_values` still has those of the units outside the study population.
    """

    names: tuple[str, ...]
    """Those of the exposures."""
    outcome: str
    covariates: tuple[str, ...]
    exposures: tuple[ExposureColumn, ...] = attrs.field(init=False)
    outcome_values: Array = attrs.field(init=False)
    covariate_values: dict[str, dict[str, Array]] = attrs.field(init=False)
    members: Array = attrs.field(init=False)
    at_risk: str | None = None
    sizes: Array | None = None
    competing: str | None = None
    among: str | None = None
    coordinates: tuple[str, ...] = ()
    places: Array | None = None

    @property
    def fields(self) -> dict[str, Any]:
        """The study's."""
        own = attrs.asdict(self, recurse=False, filter=lambda field, _: field.name not in _OWN)
        exposures = exposure_fields(self.exposures, joined(self.names))
        return own | exposures | {"outcome_values": self.counted}

    @property
    def events(self) -> list[str]:
        """The outcome, and any event that competes with it."""
        return [name for name in (self.outcome, self.competing) if name is not None]

    @property
    def counted(self) -> Array:
        """The outcomes of the study population, and NaN outside it."""
        return np.where(self.members, self.outcome_values, np.nan)

    def read_exposures(
        self, sheet: Sheet, given: Mapping[str, Any], orders: list[list[Any] | None]
    ) -> None:
        """With any known chances. The other columns that are declared categorical are made so."""
        for name in self.names:
            roles.require_distinct(name, self.outcome, self.covariates)
        if self.outcome in (declared := set(sheet.find_all(given["categorical"]))):
            raise InputError(f"{self.outcome!r} is the outcome, so is not categorical.")
        for other in declared - set(self.names):
            sheet.table[other] = sheet.table[other].astype("category")
        self.exposures = read_exposures(sheet, self.names, declared, given["propensity"], orders)

    def read_outcome(self, sheet: Sheet, given: Mapping[str, Any], grid: Cells) -> None:
        """With the study population, and any numbers at risk or competing event."""
        table, name, among = sheet.table, self.outcome, given["among"]
        remedy = " If it is a status, name the event with event= (--event)."
        self.outcome_values = sheet.numbers(name, remedy=remedy)
        if self.competing is not None:
            require_fit_to_compete(self.competing, self.covariates, given)
            self.outcome_values = ruled_out(sheet, self.competing, name, self.outcome_values, grid)
        self.members = np.ones(len(table), dtype=bool)
        if among is not None:
            barred = dict.fromkeys(self.names, "exposure") | dict.fromkeys(self.events, "outcome")
            self.members = read_members(among, table, barred)
            require_not_by_outcome(self.members, self.outcome_values, name)
            named = among if isinstance(among, str) else self.members
            self.among = in_table(table, "(study population)", named)
        for each in self.exposures:
            roles.require_variation(each.exposure, each.exposure_values, name, self.counted)
        if self.at_risk is not None:
            whole = not given["hidden_counts"]
            self.sizes = read_at_risk(sheet, self.at_risk, name, self.counted, self.members, whole)

    def read_covariates(self, sheet: Sheet, given: Mapping[str, Any]) -> None:
        """With any coordinates."""
        encoded, decided = encode_covariates(
            sheet.table, self.covariates, impute=given["impute"], needed=self.members
        )
        sheet.notices.extend(decided)
        for each in self.exposures:
            roles.require_own_names(each.exposure, self.outcome, encoded)
            own = each.exposure, each.exposure_values, self.outcome, self.outcome_values
            roles.require_no_copies(*own, encoded)
        roles.require_separate({each.exposure: each.exposure_values for each in self.exposures})
        for name in (name for name, columns in encoded.items() if name in columns):
            sheet.keep(name, before_imputing(name, encoded[name]))
        self.covariate_values, self.coordinates = encoded, sheet.find_all(given["coordinates"])
        if taken := {*self.names, self.outcome} & set(self.coordinates):
            raise InputError(f"{taken.pop()!r} is the exposure or the outcome, not a coordinate.")
        self.places = places(sheet, self.coordinates)

    def other_column(self, sheet: Sheet, given: Mapping[str, Any], role: str) -> str | None:
        """The name of the column that has some further role, if one has."""
        if given[role] is None:
            return None
        if not isinstance(given[role], str | int):
            raise InputError(f"{role}= names a column. Put the numbers in the table.")
        if (name := sheet.find(given[role])) in (*self.names, self.outcome):
            raise InputError(f"{name!r} is the exposure or the outcome, not the {role}.")
        return name
