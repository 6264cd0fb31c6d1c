"""`Study`: a table, its network, and the role of each column."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.labels import Labels, read_labels, relabelled
from netmtp.data.levels import Levels
from netmtp.data.meanings import reading
from netmtp.data.meanings.stated import MEANINGS, Meanings
from netmtp.data.networks.joining import Joined
from netmtp.data.networks.network import Network
from netmtp.data.over import Over, joined_terms, sorted_terms
from netmtp.data.panels.grid import fill_fixed, read_grid
from netmtp.data.panels.networks import JoinedInTime, as_given
from netmtp.data.panels.panel import TIME_OPTIONS, Panel, require_options, suited
from netmtp.data.panels.signs import panel_warnings
from netmtp.data.periods.columns import time_column
from netmtp.data.roles.chances import known_chances
from netmtp.data.roles.counts import read_at_risk
from netmtp.data.roles.exposure import MOST_LEVELS, read_exposure
from netmtp.data.roles.population import read_members, require_not_by_outcome
from netmtp.data.tables import roles
from netmtp.data.tables.columns import encode_covariates, numbers
from netmtp.data.tables.doubts import doubts
from netmtp.data.tables.frames import as_frame, listed, notices_of
from netmtp.data.tables.indexing import in_table, indexed, resolve
from netmtp.data.tables.named_codes import without_codes
from netmtp.data.tables.places import places
from netmtp.runtime import InputError, require_choice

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
        have one for each period: in a dictionary, or as an edge list with the time column.
    exposure, outcome, covariates
        Column names. An outcome of 0s and 1s is binary. Outcomes may be missing. A name that
        differs from one column's only in padding or letter case stands for that column. An
        exposure of two values, or of words, is discrete.
    id
        The column of unit ids, or several to be joined; by default the index.
    summary
        How neighbours' exposures are summarised: a name, a `Summary`, an `Over`, or a list.
        "decay" learns how far they reach: over the links, or over `coordinates` without a network.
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
        levels, a dictionary of those by level.
    at_risk
        The column of the number of people, or person-years, among whom the outcome counts events.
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
    outcome: str
    covariates: tuple[str, ...]
    summaries: tuple[Over, ...]
    covariate_summaries: tuple[Over, ...]
    exposure_values: Array
    """For a discrete exposure, the position of each unit's level."""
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

    def __init__(
        self,
        data: Any,
        network: Any = None,
        *,
        exposure: str,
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
    ) -> None:
        given = dict(locals())
        timing = {name: given[name] for name in TIME_OPTIONS}
        meanings = Meanings(**{name: given[name] for name in MEANINGS})
        require_choice("drop_unknown", drop_unknown, (True, False))
        require_choice("impute", impute, (True, False))
        table, id_places = indexed(as_frame(data), id, time)
        notices, captions = notices_of(table), read_labels(table, labels, measured_in)
        table = without_codes(table, missing, id_places, notices)
        exposure, outcome = (resolve(table, name, notices) for name in (exposure, outcome))
        names = tuple(dict.fromkeys(resolve(table, n, notices) for n in listed(covariates)))
        meanings, grid = reading.with_new_ids(table, meanings, time is not None), None
        time = None if time is None else _time(table, time, notices)
        periods, ladder = meanings.orders(time, exposure)
        if time is not None:
            table, grid = read_grid(table, time, periods, exposure, outcome, notices)
            names = tuple(name for name in names if name != time)  # It is always adjusted for.
        require_options(time, timing, len(grid.periods) if grid else 1)
        ids, grid = table.index, grid if grid and len(grid.periods) > 1 else None
        if grid:
            fill_fixed(
                table,
                grid,
                [*names, *(resolve(table, n, []) for n in listed(coordinates))],
                notices,
            )
            # So that a refusal names the period too.
            table.index = pd.MultiIndex.from_arrays([ids, table[time].astype(str)])
        roles.require_distinct(exposure, outcome, names)
        declared = {resolve(table, name, notices) for name in listed(categorical)}
        if outcome in declared:
            raise InputError(f"{outcome!r} is the outcome, so is not categorical.")
        for name in declared - {exposure}:
            table[name] = table[name].astype("category")
        arms = propensity is not None and table[exposure].nunique() <= MOST_LEVELS
        discrete = arms or exposure in declared
        exposures, levels = read_exposure(table, exposure, discrete, ladder, notices)
        at_risk = None if at_risk is None else _at_risk(table, at_risk, exposure, outcome, notices)
        meanings = reading.converted(table, meanings, outcome, at_risk, grid)
        remedy = " If it is a status, name the event with event= (--event)."
        outcomes = numbers(table, outcome, allow_missing=True, notices=notices, remedy=remedy)
        members = np.ones(len(table), dtype=bool)
        if among is not None:
            members = read_members(among, table, {exposure: "exposure", outcome: "outcome"})
            require_not_by_outcome(members, outcomes, outcome)
            among = in_table(
                table, "(study population)", among if isinstance(among, str) else members
            )
        counted = np.where(members, outcomes, np.nan)
        roles.require_variation(exposure, exposures, outcome, counted)
        encoded, decided = encode_covariates(table, names, impute=impute, needed=members)
        notices.extend(decided)
        roles.require_own_names(exposure, outcome, encoded)
        roles.require_no_copies(exposure, exposures, outcome, outcomes, encoded)
        measures = {outcome: outcomes} if levels else {exposure: exposures, outcome: outcomes}
        sizes = chances = None
        if at_risk is not None:
            sizes = read_at_risk(table, at_risk, outcome, counted, members, not hidden_counts)
            measures[at_risk] = numbers(table, at_risk, allow_missing=True)
        if propensity is not None:
            chances = known_chances(propensity, exposures, levels, table, exposure)
            propensity = in_table(table, "(propensity)", propensity)
        measures |= {n: numbers(table, n, allow_missing=True) for n in names if n in encoded[n]}
        for name, values in measures.items():
            if table[name].dtype.kind not in "biuf":
                table[name] = values.copy()
        axes = tuple(resolve(table, name, notices) for name in listed(coordinates))
        if taken := {exposure, outcome} & set(axes):
            raise InputError(f"{taken.pop()!r} is the exposure or the outcome, not a coordinate.")
        points = places(table, axes, notices)
        measures |= {name: numbers(table, name) for name in axes}
        if levels and isinstance(levels.labels[0], float):
            measures[exposure] = levels.values(exposures)
        table.index, panel, first = ids, None, None
        matching = id_places, (exposure, outcome, *names), directed, drop_unknown
        joined = Joined(table, *matching, new_ids=meanings.new_ids)
        if grid:
            first = grid.source[0]
            joined = JoinedInTime(table.iloc[first], *matching, grid=grid, new_ids=meanings.new_ids)
        main = None if network is None else joined.network(network)
        columns = reading.Columns(
            outcome=outcome,
            outcomes=outcomes,
            members=members,
            exposures=exposures,
            covariates=encoded,
            at_risk=at_risk,
            sizes=sizes,
            grid=grid,
            network=main,
        )
        measured = [outcome] if levels else [outcome, exposure]
        unsaid = tuple(reading.unsaid(table, meanings, columns, measured))
        outcomes, meanings = reading.with_hidden_counts(meanings, columns)
        notices.extend(meanings.sentences)
        if grid:
            if at_risk is not None:
                timing["survival"] = False
            panel = suited(Panel.of(grid, outcome, outcomes, timing), exposure, exposures, notices)
            notices.extend(panel.notices(outcome, network is not None))
            measures = {n: v if grid.changes(v) else v[first] for n, v in measures.items()}
        on_exposure = joined_terms(summary, network, names, joined)
        on_covariates = tuple(attrs.evolve(t, implied=True) for t in on_exposure)
        if covariate_summary is not None:
            on_covariates = joined_terms(covariate_summary, network, names, joined)
        links = [(each.degree, as_given(each).matrix.data) for _, each in joined.pairs]
        self.__attrs_init__(
            data=table,
            network=main,
            exposure=exposure,
            outcome=outcome,
            covariates=names,
            **sorted_terms(on_exposure, on_covariates),
            exposure_values=exposures,
            outcome_values=np.where(members, outcomes, np.nan),
            covariate_values=encoded,
            notices=tuple(dict.fromkeys(notices + joined.notices)),
            coordinates=axes,
            places=points,
            warnings=(
                *unsaid,
                *doubts(table, measures, links, first),
                *(panel_warnings(panel, outcome, encoded) if panel else ()),
            ),
            levels=levels,
            propensity=propensity,
            chances=chances,
            at_risk=at_risk,
            sizes=sizes,
            among=among,
            members=members,
            time=time,
            panel=panel,
            labels=captions,
            meanings=meanings,
            matching={"directed": directed, "drop_unknown": drop_unknown},
        )
        if self.binary:  # Its means are shares of 1, whatever its file calls them.
            object.__setattr__(self, "labels", read_labels(table, captions, {outcome: ""}))

    @property
    def n_units(self) -> int:
        """The number of units."""
        return len(self.panel.grid.ids if self.panel else self.data)

    @property
    def exposure_label(self) -> str:
        """What a reader is told that the exposure is, with its unit of measurement."""
        return self.labels.full(self.exposure)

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
        kept = ("data", "network", "exposure", "outcome", "covariates", "coordinates")
        arguments = {name: getattr(self, name) for name in (*kept, "at_risk", "among", "time")}
        if self.panel and changes.get("time", self.time) is not None:
            arguments |= self.panel.given
        if self.levels and changes.get("exposure", self.exposure) == self.exposure:
            arguments |= {"categorical": [self.exposure], "propensity": self.propensity}
        arguments["impute"] = True  # This study either has no gaps or was allowed to fill them.
        arguments |= {"summary": self.given("summaries")}
        arguments |= {"covariate_summary": self.given("covariate_summaries")}
        same = changes.get("outcome", self.outcome) == self.outcome
        ordered = tuple(changes.get(role, getattr(self, role)) for role in ("time", "exposure"))
        arguments |= self.meanings.carried(ordered, same) | changes
        arguments["data"] = as_frame(arguments["data"])
        arguments["labels"] = relabelled(self.labels, arguments["data"], changes.get("labels"))
        study = Study(**arguments)
        if same and "data" not in changes:  # The table has kept what was done to it.
            said = tuple(dict.fromkeys(self.meanings.sentences + study.meanings.sentences))
            return derived(study, meanings=attrs.evolve(study.meanings, sentences=said))
        return study

    @property
    def has_few_values(self) -> bool:
        """Whether the exposure is read as a measurement, but could be levels."""
        return not self.levels and len(np.unique(self.exposure_values)) <= MOST_LEVELS

    def by_level(self) -> Study:
        """The study with the exposure's values taken as ordered levels."""
        study = self.using(categorical=[self.exposure])
        object.__setattr__(study, "notices", tuple(dict.fromkeys(self.notices + study.notices)))
        return study

    def __repr__(self) -> str:
        over = f" over {len(self.panel.grid.periods)} periods" if self.panel else ""
        return f"<Study of {self.exposure!r} on {self.outcome!r} in {self.n_units:,} units{over}>"


def _time(table: pd.DataFrame, given: Any, notices: list[str]) -> str:
    """The time column's name. One that is joined from several is added to the table."""
    values = time_column(table, given)
    if values.name not in table:
        table[values.name] = values.array
    return resolve(
        table, given if isinstance(given, str) and "," not in given else values.name, notices
    )


def _at_risk(
    table: pd.DataFrame, given: Any, exposure: str, outcome: str, notices: list[str]
) -> str:
    if not isinstance(given, str | int):
        raise InputError("at_risk= names a column. Put the numbers in the table.")
    if (name := resolve(table, given, notices)) in (exposure, outcome):
        raise InputError(f"{name!r} is the exposure or the outcome, not the at_risk.")
    return name


def derived(study: Study, **changes: Any) -> Study:
    """A study with other fields, which are taken on trust."""
    other = object.__new__(Study)
    other.__attrs_init__(**attrs.asdict(study, recurse=False) | changes)
    return other
