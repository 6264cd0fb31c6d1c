"""The two shapes that a table can have, and what each needs when it is read."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.meanings.renumbering import renumbering_signs
from netmtp.data.networks.joining import Joined
from netmtp.data.networks.network import Network
from netmtp.data.panels.grid import Cells, Grid, fill_fixed
from netmtp.data.panels.networks import JoinedInTime
from netmtp.data.panels.panel import Panel, suited
from netmtp.data.panels.regions import read_regions
from netmtp.data.panels.signs import panel_warnings
from netmtp.data.roles.competing import by_then
from netmtp.data.roles.measures import Measures
from netmtp.data.tables.rows import period_warnings, total_warnings
from netmtp.data.tables.sheet import Sheet
from netmtp.runtime import InputError, few


@attrs.frozen(eq=False)
class CrossSection:
    """A table with a row for each unit."""

    grid: Cells

    def prepare(self, sheet: Sheet, names: list[Any]) -> None:
        """Make the table ready for its columns to be read, of which some `names` may be fixed."""

    def joined(self, table: pd.DataFrame, *matching: Any, new_ids: Any) -> Joined:
        """What matches networks to the units."""
        return Joined(table, *matching, new_ids=new_ids)

    def panel(
        self, sheet: Sheet, columns: Measures, timing: Mapping[str, Any], linked: bool
    ) -> tuple[Panel | None, list[str]]:
        """The question about time, and warnings about the periods."""
        return None, period_warnings(sheet.table)

    def distinct(self, values: Array) -> Array:
        """A column's values, with those that only repeat a unit's given once."""
        return values

    def row_warnings(
        self, sheet: Sheet, unlinked: Array, network: Network | None, new_ids: Any
    ) -> Iterator[str]:
        """Signs that some rows are not the units that they seem to be."""
        yield from total_warnings(sheet.table, sheet.measures, unlinked)


@attrs.frozen(eq=False)
class LongTable(CrossSection):
    """A table with a row for each unit and period."""

    grid: Grid

    def prepare(self, sheet: Sheet, names: list[Any]) -> None:
        """The index gets the period too, so that a refusal names it."""
        table = sheet.table
        fill_fixed(table, self.grid, sheet.find_all(names), sheet.notices)
        table.index = pd.MultiIndex.from_arrays([table.index, table[self.grid.time].astype(str)])

    def joined(self, table: pd.DataFrame, *matching: Any, new_ids: Any) -> Joined:
        units = table.iloc[self.grid.source[0]]
        return JoinedInTime(units, *matching, grid=self.grid, new_ids=new_ids)

    def panel(
        self, sheet: Sheet, columns: Measures, timing: Mapping[str, Any], linked: bool
    ) -> tuple[Panel, list[str]]:
        if columns.at_risk or columns.competing:  # Either says whether the outcome is survival.
            timing = {**timing, "survival": columns.at_risk is None}
        panel = Panel.of(self.grid, columns.outcome, columns.outcome_values, timing)
        exposures = {each.exposure: each.exposure_values for each in columns.exposures}
        _require_alike(exposures, self.grid)
        for exposure in exposures.items():
            panel = suited(panel, *exposure, sheet.notices)
            if timing["shocks"] is not None:
                regions = read_regions(sheet, timing["shocks"], self.grid, *exposure)
                panel = attrs.evolve(panel, regions=regions)
        over = np.any([by_then(sheet.measures[name], self.grid) for name in columns.events], 0)
        sheet.notices.extend(panel.notices(linked, over))
        return panel, list(panel_warnings(panel, columns.outcome, columns.covariate_values))

    def distinct(self, values: Array) -> Array:
        return values if self.grid.changes(values) else values[self.grid.source[0]]

    def row_warnings(
        self, sheet: Sheet, unlinked: Array, network: Network | None, new_ids: Any
    ) -> Iterator[str]:
        first = self.grid.source[0]
        if new_ids != {}:
            links = None if network is None else network.links
            linked = None if links is None else np.asarray(links.sum(0) + links.sum(1) > 0)
            yield from renumbering_signs(self.grid, linked)
        once = {name: values[first] for name, values in sheet.measures.items()}
        yield from total_warnings(sheet.table.iloc[first], once, unlinked)


def _require_alike(exposures: Mapping[str, Array], grid: Grid) -> None:
    """Refuse a fixed exposure beside one that changes, whose past would give the first away."""
    fixed = [name for name, values in exposures.items() if not grid.changes(values)]
    if 0 < len(fixed) < len(exposures):
        raise InputError(
            f"{few(fixed)} never changes within a unit, though another exposure does, so they "
            "cannot be changed over the same periods. Make it a covariate, or study it apart."
        )
