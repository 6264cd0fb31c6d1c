"""The descriptive table of a study and its network."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from netmtp.core import Features
from netmtp.core.summary_use import use_notices
from netmtp.data import Array, Study
from netmtp.data.networks.facts import each_period, network_facts, network_kind
from netmtp.data.tables.frames import find_column
from netmtp.paper.described import Units, described
from netmtp.paper.formats.blocks import Grid, Row
from netmtp.paper.parts import Table
from netmtp.paper.variables import Layout, Variable
from netmtp.paper.wording import without_advice
from netmtp.questions.unit_values import row_weights
from netmtp.runtime import InputError
from netmtp.workflow import Analysis

_MOST_GROUPS = 6
_MAIN = "Mean (SD) or n (%)"


def describe(
    source: Analysis | Study,
    *,
    by: str | None = None,
    weights: Any = None,
    caption: str | None = None,
) -> Table:
    """A table of the study's outcome, exposure, covariates and network. Nothing is fitted.

    Parameters
    ----------
    source
        From `netmtp.prepare`; or a `Study`. With ``among=``, the study population is described.
    by
        A column of up to six values, such as a trial's arms, for a column each and their
        standardised difference. Without it, the table gives medians and ranges too.
    weights
        Each row's weight in the figures: a column's name, a function of the table, or an array.
    caption
        By default, "The study and its network".

    Examples
    --------
    >>> study = netmtp.simulate.design("linear", 200).draw(seed=1).study
    >>> describe(study).to_frame().loc["Units"].iloc[0]
    '200'
    """
    if not isinstance(source, Analysis | Study):
        raise InputError(
            f"describe needs the data, which a {type(source).__name__} does not hold. Give it the "
            "analysis from netmtp.prepare, or a Study."
        )
    analysis = source if isinstance(source, Analysis) else Analysis(source)
    study, units = analysis.study, described(analysis.study, analysis.features)
    groups = {_MAIN: study.members} if by is None else _groups(units, by)
    sections = dict(_sections(units, analysis.features))
    gaps = any(np.isnan(v.values[study.members]).any() for each in sections.values() for v in each)
    sizes = np.ones(len(study.data)) if weights is None else row_weights(study, weights)
    layout = Layout(groups, sizes, by is None, len(groups) > 2, gaps)
    head = [*groups, *["Median (quartiles)", "Range"] * layout.spread]
    head += [*["Standardised difference"] * layout.compared, *["Missing"] * gaps]
    rows = [_padded(name, cells, head) for name, cells in units.sizes(groups)]
    for heading, variables in sections.items():
        rows.append(_padded(heading, [], head))
        rows += [row for each in variables for row in each.rows(layout)]
    rows += [_padded(name, [text], head, True) for name, text in _network(study)]
    rows += _of_sources(analysis.features, head, by is None)
    title = "The study and its network" if study.network else "The study"
    notes = [*_notes(units, analysis.features, by), *_about(layout, weights, study)]
    grid = Grid(title, Row("", head), tuple(rows), [" ".join(notes)])
    return Table(grid).using(caption=caption)


def _padded(name: str, cells: list[str], head: list[str], indented: bool = False) -> Row:
    return Row(name, [*cells, *[""] * (len(head) - len(cells))], indented)


def _groups(units: Units, by: Any) -> dict[str, Array]:
    study = units.study
    name = str(study.data.columns[find_column(study.data.columns, by)])
    values = (variable := units.column(name)).values
    seen = pd.Series(values[study.members]).dropna().drop_duplicates().sort_values()
    if len(seen) > _MOST_GROUPS:
        raise InputError(
            f"{name!r} has {len(seen)} values, and a table has room for {_MOST_GROUPS} groups. "
            "Add a column of fewer, as with pandas.qcut."
        )
    groups = {"All": study.members}
    for value in seen:
        level = variable.in_words(value)
        groups[f"{study.labels.name(name)}: {level}"] = study.members & (values == value)
    if (unknown := study.members & np.isnan(values)).any():
        groups[f"{study.labels.name(name)}: missing"] = unknown
    return groups


def _sections(units: Units, features: Features) -> Iterator[tuple[str, list[Variable]]]:
    study = units.study
    yield "Outcome", [units.column(name) for name in (study.outcome, study.at_risk) if name]
    own = [units.column(each.exposure) for each in study.exposures]
    if features.senders is not features:
        own = [attrs.evolve(own[0], name=f"{own[0].name}, summed over a unit's sources")]
    yield "Exposure", [*own, *units.summaries(features)]
    if study.covariates:
        yield "Covariates", [units.column(name) for name in study.covariates]
    if neighbours := list(units.neighbours()):
        yield "Network", neighbours


def _of_sources(features: Features, head: list[str], spread: bool) -> Iterator[Row]:
    """The sources' own columns, if there are any. They belong to no group of units."""
    if features.senders is features:
        return
    study = features.senders.study
    yield _padded("Sources", [f"{study.data.index.nunique():,}"], head)
    for name in (*study.exposure_names, *study.covariates):
        for row in (
            Units(study).column(name).rows(Layout({"": study.members}, 1.0 * study.members, spread))
        ):
            yield _padded(row.name, list(row.cells), head, True)


def _network(study: Study) -> Iterator[tuple[str, str]]:
    if study.network is not None:
        yield "Links", f"{network_facts(study.network)['links']:,}"
        periods = each_period(study.network)
        parts = [connected_components(each.links, connection="weak")[0] for each in periods]
        yield "Connected components", f"{np.mean(parts):,.0f}"


def _notes(units: Units, features: Features, by: str | None) -> Iterator[str]:
    study = units.study
    yield f"Figures are of the {units.rows_are} with a known value."
    if by is not None:
        yield "Each is a mean (standard deviation), or a number (%)."
    yield "For a column of 0s and 1s, the number is of the 1s."
    if by is not None:
        yield from units.about_groups
    if not study.members.all():
        everyone = f"the network joins all {study.n_units:,} units"
        yield f"Only the study population is described; {everyone}."
    if study.network is not None:
        facts = network_facts(study.network)
        yield f"The network is {network_kind(facts)}."
        if not facts["directed"]:
            yield "Each pair of neighbours is one link."
        if facts["changing"]:
            yield "It changes over time, and its links and components are of the average period."
        else:
            yield from units.about_a_fixed_network
    yield from map(without_advice, use_notices(features))


def _about(layout: Layout, weights: Any, study: Study) -> Iterator[str]:
    if layout.compared:
        which = "the later group's mean less the earlier's" + ", for the two furthest apart" * (
            len(layout.groups) > 3
        )
        yield f"The standardised difference is {which}, over the root of their mean variance."
    if weights is not None:
        name = f" by {study.labels.name(weights)}" if isinstance(weights, str) else ""
        yield f"Means, spreads and percentages are weighted{name}; counts are not."
