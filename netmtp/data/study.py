"""`Study`: a table, its network, and the role of each column."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array, or_ones
from netmtp.data.assembling import study_fields
from netmtp.data.labels import Labels, read_labels, relabelled
from netmtp.data.levels import Levels
from netmtp.data.meanings.stated import Meanings
from netmtp.data.networks.network import Network
from netmtp.data.over import Over
from netmtp.data.panels.grid import Cells
from netmtp.data.panels.panel import Panel
from netmtp.data.roles.exposure import MOST_LEVELS
from netmtp.data.roles.exposure_columns import ExposureColumn, exposure_arguments
from netmtp.data.sources.table import Sources
from netmtp.data.tables.frames import as_frame, listed
from netmtp.runtime.errors import joined

SMALL_STUDY = 100
"""Coverage has been measured down to this many units."""


@attrs.frozen(eq=False, init=False, repr=False)
class Study:
    """A checked table, matched to its network.

    Parameters
    ----------
    data
        One row for each unit, or for each unit and period: a pandas, polars or Arrow table.
    network
        A `Network`, networkx graph, matrix or edge list; None for no interference. A panel may
        have one for each period: in a dictionary, or as an edge list with the time column. With
        `sources`, it is their links to the units: an edge list, a matrix with a row for each unit,
        or the name of the column of each unit's source.
    exposure, outcome, covariates
        Column names. An outcome of 0s and 1s is binary. Outcomes may be missing. A name that
        differs from one column's only in padding or letter case stands for that column. An
        exposure of two values, or of words, is discrete. There may be a list of exposures.
    id
        The column of unit ids, or several to be joined; by default the index.
    summary
        How neighbours' exposures are summarised: a name, a `Summary`, an `Over`, or a list.
        "decay" learns how far they reach: over the links, or over `coordinates` without a network.
        Several exposures may each have their own, in a dictionary.
    covariate_summary
        The same for the covariates; by default as `summary`. An empty list gives none.
    directed
        Whether an edge list is directed; needed when no pair appears both ways.
    drop_unknown
        Drop the links of ids that are not in the table, rather than refusing them.
    impute
        Fill in missing covariates and add indicators, rather than refusing them.
    coordinates
        The columns that say where the units are. Names like ``lon`` and ``lat`` mean degrees.
    categorical
        Columns of numbers that are levels, such as a state's code, or a trial's arms.
    missing
        Further codes for a missing value: a list for every column, or a list for each by name.
    propensity
        In an experiment, the known chance of being exposed: a number or a column. For several
        levels, a dictionary of those by level; and for several exposures, one by exposure.
    sources, source_id, source_covariates
        A second table in which the exposure lies, such as one of plants; its column of ids; and its
        covariates. In a panel it has the time column too, unless its exposure is fixed.
    source_clusters
        Its column of groups, such as firms, within which the sources' exposures may go together.
    at_risk
        The column of the number of people, or person-years, among whom the outcome counts events.
    competing
        A 0/1 column for an event that rules the outcome out, such as death from another cause.
        The means are then cumulative incidences.
    family
        The kind of outcome: a name, or a `Family`. By default its values and `at_risk` decide.
    among
        The study population: a 0/1 column, a condition such as ``"age >= 65"``, a function of the
        table, or a flag for each unit. The others are only neighbours, and need only an exposure.
    time
        The column of periods, if the table has a row for each unit and period; or several, such
        as a year and a month.
    window
        The policy acts in this many periods, ending with the outcome's; or in "all". By default
        that is all for a final or a survival outcome, and otherwise 1.
    history
        How many earlier periods the models see, or "all". By default, the rest of the window, and
        as many periods before it as the data show to matter.
    from_start
        Whether the table starts when the exposures did, as in a trial. If not, first rows have an
        unseen past and serve only as history; by default, if the past foretells the exposure.
    earlier_outcomes
        Whether to allow for outcomes that move later exposures; by default, unless there are
        `unit_effects`.
    unit_effects
        Allow for unmeasured traits of units that last, by comparing each unit with itself.
    shocks
        With `unit_effects`, the column of regions that may each have a shock in each period.
    comparison, base_period, anticipation
        For an exposure that stays once it starts. The comparison is with units "not_yet" exposed,
        or "never"; a unit's base is "all" its earlier periods, or the "last"; and effects may
        start so many periods before adoption.
    survival
        Whether the outcome stays 1 after an event; by default, if the data say so.
    leavers
        Whether units without a row in a period "stay" in the network unseen, or "go" from it.
    labels, measured_in
        What to call columns in sentences, tables and plots, and their units of measurement; each
        a dictionary by column. By default, those of the table's file. Empty text takes one away.
    order
        The periods, or the exposure's levels, in order: a list for each, by its column's name.
    event
        For an outcome that is a status, the code or codes of the event.
    running_totals, logged_at_risk
        Whether the outcome is cumulative; and whether `at_risk` holds natural logarithms.
    hidden_counts
        The least and the most that a blank count can be, as in ``(1, 9)``; or 0.
    new_ids
        For units whose ids change, a dictionary from each old id to its new one.

    A warning says when the table seems to need one of the last five. False, or for `new_ids` an
    empty dictionary, says that it does not.
    """

    data: pd.DataFrame
    """The table in input order, indexed by id, with text for column names."""
    network: Network | None
    exposure: str
    """Its column; or the columns of several, joined by "and"."""
    outcome: str
    covariates: tuple[str, ...]
    summaries: tuple[Over, ...]
    covariate_summaries: tuple[Over, ...]
    exposure_values: Array
    """For a discrete exposure, the position of each unit's level. Of several, the first's; and of
    sources, the weighted sum that reaches each unit."""
    outcome_values: Array
    """NaN where the outcome is missing, and outside the study population."""
    covariate_values: dict[str, dict[str, Array]]
    """For each covariate, its numeric columns by name."""
    notices: tuple[str, ...]
    coordinates: tuple[str, ...]
    places: Array | None
    """The units' points, among which distance is a straight line; None without coordinates."""
    warnings: tuple[str, ...]
    """Signs that the table does not hold what it seems to: codes among numbers, or totals."""
    levels: Levels | None
    """None for an exposure that is a measurement."""
    propensity: Any
    chances: Array | None
    """In an experiment, each unit's chance of each level."""
    at_risk: str | None
    sizes: Array | None
    """The numbers at risk."""
    among: str | None
    members: Array
    """Whether each unit is in the study population."""
    time: str | None = None
    panel: Panel | None = None
    """None for one period. With several, the table and the arrays have a row for each of them."""
    labels: Labels = attrs.field(factory=Labels)
    meanings: Meanings = attrs.field(factory=Meanings)
    matching: Mapping[str, Any] = attrs.field(factory=dict)
    """The arguments `directed` and `drop_unknown`, for any further network."""
    unlinked: Mapping[str, tuple[Over, ...]] = attrs.field(factory=dict)
    """The `summaries` and `covariate_summaries` that have no network, and are not among those."""
    family: Any = None
    """As it was given; or, once the study is summarised, the `Family` that was chosen."""
    competing: str | None = None
    several: tuple[ExposureColumn, ...] = ()
    """The exposures, if there is more than one."""
    sources: Sources | None = None

    def __init__(
        self,
        data: Any,
        network: Any = None,
        *,
        exposure: str | Sequence[str],
        outcome: str,
        covariates: Sequence[str] = (),
        id: str | Sequence[str] | None = None,
        summary: Any = "sum",
        covariate_summary: Any = None,
        directed: bool | None = None,
        drop_unknown: bool = False,
        impute: bool = False,
        coordinates: Sequence[str] = (),
        categorical: Sequence[str] = (),
        missing: Any = (),
        propensity: Any = None,
        at_risk: str | None = None,
        among: Any = None,
        time: str | Sequence[str] | None = None,
        window: int | str | None = None,
        history: int | str | None = None,
        unit_effects: bool = False,
        survival: bool | None = None,
        leavers: str = "stay",
        labels: Mapping[str, str] | Labels | None = None,
        measured_in: Mapping[str, str] | None = None,
        order: Mapping[str, Sequence[Any]] | None = None,
        event: Any = None,
        running_totals: bool | None = None,
        logged_at_risk: bool | None = None,
        hidden_counts: int | Sequence[int] | None = None,
        new_ids: Mapping[Any, Any] | None = None,
        from_start: bool | None = None,
        earlier_outcomes: bool | None = None,
        family: Any = None,
        competing: str | None = None,
        shocks: str | None = None,
        comparison: str = "not_yet",
        base_period: str = "all",
        anticipation: int = 0,
        sources: Any = None,
        source_id: str | Sequence[str] | None = None,
        source_covariates: Sequence[str] = (),
        source_clusters: str | None = None,
    ) -> None:
        self.__attrs_init__(**study_fields(locals()))
        if self.binary:  # Its means are shares of 1, whatever its file calls them.
            object.__setattr__(
                self, "labels", read_labels(self.data, self.labels, {self.outcome: ""})
            )

    @property
    def cells(self) -> Cells:
        """Which row is which unit in which period."""
        return self.panel.grid if self.panel else Cells(np.arange(len(self.data))[None])

    @property
    def n_units(self) -> int:
        """The number of units."""
        return len(self.panel.grid.ids if self.panel else self.data)

    @property
    def first_rows(self) -> Array:
        """Each unit's first row in the table."""
        return np.asarray(self.cells.source[0])

    @property
    def denominators(self) -> Array:
        """The numbers at risk; or 1 in each row, if the outcome is no count."""
        return or_ones(self.sizes, len(self.data))

    @property
    def exposures(self) -> tuple[ExposureColumn, ...]:
        """Those that the table holds, whether one or several."""
        own = self.exposure, self.exposure_values, self.levels, self.propensity, self.chances
        return self.several or (ExposureColumn(*own),)

    @property
    def exposure_names(self) -> tuple[str, ...]:
        """The columns that a policy can change, in this table or in that of the sources."""
        return tuple(each.exposure for each in self._held)

    @property
    def exposure_label(self) -> str:
        """What a reader is told that the exposure is, with its unit of measurement."""
        return joined(map(self.labels.full, self.exposure_names))

    @property
    def outcome_label(self) -> str:
        """The same for the outcome."""
        return self.labels.full(self.outcome)

    @property
    def observed(self) -> Array:
        """Whether each unit's outcome is known."""
        return ~np.isnan(self.outcome_values)

    @property
    def unobserved(self) -> Array:
        """Whether each unit is in the study population, and yet has no outcome."""
        return np.asarray(self.members & ~self.observed)

    @property
    def binary(self) -> bool:
        """Whether every known outcome is 0 or 1, and is not a count."""
        known = self.outcome_values[self.observed]
        return self.at_risk is None and bool(np.isin(known, (0, 1)).all())

    def with_network(
        self,
        network: Any,
        summary: Any = "sum",
        *,
        directed: bool | None = None,
        drop_unknown: bool = False,
    ) -> Study:
        """The same table and roles with another network (or None) and summary."""
        options = {"directed": directed, "drop_unknown": drop_unknown}
        return self.using(network=network, summary=summary, covariate_summary=None, **options)

    def given(self, name: str) -> tuple[Over, ...]:
        """The "summaries" or the "covariate_summaries", with those that have no network."""
        return (*getattr(self, name), *self.unlinked.get(name, ()))

    def using(self, **changes: Any) -> Study:
        """The study with some of its arguments changed."""
        kept = ("data", "network", "outcome", "covariates", "coordinates")
        arguments = {name: getattr(self, name) for name in (*kept, "at_risk", "among", "time")}
        if self.panel and changes.get("time", self.time) is not None:
            arguments |= self.panel.given
        arguments["impute"] = True  # This study either has no gaps or was allowed to fill them.
        arguments |= {"summary": self.given("summaries")}
        arguments |= {"covariate_summary": self.given("covariate_summaries")}
        arguments |= self.sources.given if self.sources else exposure_arguments(self.exposures)
        exposures = listed(changes.get("exposure", arguments["exposure"]))
        if exposures != arguments["exposure"]:
            arguments |= {"categorical": [], "propensity": None}
        same = changes.get("outcome", self.outcome) == self.outcome
        arguments |= {name: getattr(self, name) for name in ("family", "competing") if same}
        arguments |= self.meanings.carried((changes.get("time", self.time), *exposures), same)
        arguments |= changes
        arguments["data"] = as_frame(arguments["data"])
        arguments["labels"] = relabelled(self.labels, arguments["data"], changes.get("labels"))
        study = Study(**arguments)
        if same and "data" not in changes:  # The table has kept what was done to it.
            said = tuple(dict.fromkeys(self.meanings.sentences + study.meanings.sentences))
            return derived(study, meanings=attrs.evolve(study.meanings, sentences=said))
        return study

    @property
    def _held(self) -> tuple[ExposureColumn, ...]:
        """The exposures, in whichever table has them."""
        return (self.sources or self).exposures

    @property
    def has_few_values(self) -> bool:
        """Whether an exposure is read as a measurement, but could be levels."""
        return bool(self.few_valued)

    @property
    def few_valued(self) -> tuple[str, ...]:
        """The exposures that are read as measurements, but could be levels."""
        measured = (each for each in self._held if not each.levels)
        return tuple(
            e.exposure for e in measured if len(np.unique(e.exposure_values)) <= MOST_LEVELS
        )

    def by_level(self, names: Sequence[str] | None = None) -> Study:
        """The study with the values of its exposures, or of some, taken as ordered levels."""
        discrete = exposure_arguments(self._held)["categorical"]
        study = self.using(categorical=[*discrete, *(names or self.exposure_names)])
        object.__setattr__(study, "notices", tuple(dict.fromkeys(self.notices + study.notices)))
        return study

    def __repr__(self) -> str:
        over = f" over {len(self.panel.grid.periods)} periods" if self.panel else ""
        return f"<Study of {self.exposure!r} on {self.outcome!r} in {self.n_units:,} units{over}>"


def derived(study: Study, **changes: Any) -> Study:
    """A study with other fields, which are taken on trust."""
    other = object.__new__(Study)
    other.__attrs_init__(**attrs.asdict(study, recurse=False) | changes)
    return other
