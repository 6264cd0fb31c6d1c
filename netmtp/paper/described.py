"""What a descriptive table takes from a study of one period, and from a panel."""

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.data import Array, Study
from netmtp.data.networks.facts import each_period
from netmtp.data.panels.panel import Panel
from netmtp.paper.variables import Categories, Variable, variable_of


@attrs.frozen(eq=False)
class Units:
    """A study with a row for each unit."""

    rows_are: ClassVar[str] = "units"
    about_groups: ClassVar[tuple[str, ...]] = ()
    about_a_fixed_network: ClassVar[tuple[str, ...]] = ()

    study: Study

    def column(self, name: str) -> Variable:
        """One of the table's columns, as the study reads it."""
        study, label = self.study, self.study.labels.full(name)
        if name == study.outcome:
            return Variable(label, study.outcome_values)
        own = next((each for each in study.exposures if each.exposure == name), None)
        if own is None:
            return variable_of(study.data, name, label)
        if own.levels and own.levels.words != ["0", "1"]:
            return Categories(label, own.exposure_values, own.levels.words)
        return Variable(label, own.exposure_values)

    def sizes(self, groups: dict[str, Array]) -> Iterator[tuple[str, list[str]]]:
        """How large each group is."""
        yield "Units", [f"{self.study.data.index[rows].nunique():,}" for rows in groups.values()]

    def summaries(self, features: Features) -> Iterator[Variable]:
        """Those of the neighbours' exposures."""
        own, labels = features.n_own, features.labels
        columns = features.exposures - (0 if features.fillers is None else features.fillers)
        for name, values in zip(features.exposure_names[own:], columns.T[own:], strict=True):
            yield Variable(labels.name(name), values)

    def neighbours(self) -> Iterator[Variable]:
        """How many each row has. A fixed network is of units, so each counts in one row."""
        study = self.study
        if study.network is None:
            return
        degrees = np.array([each.degree for each in each_period(study.network)], dtype=float)
        when, who = study.cells.cells
        degree, rows = (
            degrees[np.minimum(when, len(degrees) - 1), who],
            np.flatnonzero(study.members),
        )
        first = np.isin(np.arange(len(degree)), rows[~study.data.index[rows].duplicated()])
        counted = first | (len(degrees) > 1)
        yield Variable("Number of neighbours", degree, counted=counted)
        yield Variable("No neighbours (islands)", 1.0 * (degree == 0), counted=counted)


@attrs.frozen(eq=False)
class UnitPeriods(Units):
    """A panel."""

    rows_are: ClassVar[str] = "unit-periods"
    about_a_fixed_network: ClassVar[tuple[str, ...]] = ("Its figures count each unit once.",)

    panel: Panel

    def column(self, name: str) -> Variable:
        if name != self.study.time:
            return super().column(name)
        grid = self.panel.grid
        return Categories(self.study.labels.full(name), 1.0 * grid.cells[0], grid.calendar.words)

    def sizes(self, groups: dict[str, Array]) -> Iterator[tuple[str, list[str]]]:
        yield from super().sizes(groups)
        yield "Periods", [f"{len(self.panel.grid.periods):,}"]
        yield "Unit-periods", [f"{rows.sum():,}" for rows in groups.values()]

    def summaries(self, features: Features) -> Iterator[Variable]:
        yield from ()


class Events(UnitPeriods):
    """A panel whose outcome happens once. A period's column has that period's events."""

    about_groups: ClassVar[tuple[str, ...]] = (
        "A unit counts towards the events in the last row in which it was at risk.",
    )

    def column(self, name: str) -> Variable:
        if name != self.study.outcome:
            return super().column(name)
        grid, ever = self.panel.grid, (self.panel.outcomes == 1).any(axis=0)
        before = self.panel.ended_by(np.arange(len(grid.rows)) - 1)
        last = len(grid.rows) - 1 - (grid.seen & ~before)[::-1].argmax(axis=0)
        when, who = grid.cells
        label = f"{self.study.labels.full(name)}: units with the event"
        return Variable(label, 1.0 * ever[who], counted=when == last[who])


def described(study: Study, features: Features) -> Units:
    """The study, as its kind is described."""
    if features.layout is None:
        return Units(study)
    panel = features.layout.panel
    return (Events if panel.survival else UnitPeriods)(study, panel)
