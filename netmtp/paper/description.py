"""The descriptive table of a study and its network."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from netmtp.core.summary_use import use_notices
from netmtp.data import Array, Study
from netmtp.data.networks.facts import each_period, network_facts, network_kind
from netmtp.data.tables.columns import categories_of, numbers
from netmtp.data.tables.frames import find_column
from netmtp.paper.formats.blocks import Grid, Row
from netmtp.paper.parts import Table
from netmtp.paper.wording import counted, with_minus, without_advice
from netmtp.results.figures import figure
from netmtp.runtime import InputError
from netmtp.workflow import Analysis

_MOST_LEVELS = 12
_MOST_GROUPS = 6
_MAIN = "Mean (SD) or n (%)"


class _Variable(NamedTuple):
    """A value for each row, NaN if missing. Of a category, the position among its `levels`."""

    name: str
    values: Array
    levels: list[str] | None = None
    rows: Array | bool = True
    """The rows that count."""


def describe(
    source: Analysis | Study, *, by: str | None = None, caption: str | None = None
) -> Table:
    """A table of the study's outcome, exposure, covariates and network. Nothing is fitted.

    Parameters
    ----------
    source
        From `netmtp.prepare`; or a `Study`. With ``among=``, the study population is described.
    by
        A column of up to six values, such as a trial's arms, for a column each. Without it, the
        table gives medians and ranges too.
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
    study = analysis.study
    groups = {_MAIN: study.members} if by is None else _groups(study, by)
    sections = dict(_sections(analysis))
    gaps = any(np.isnan(v.values[study.members]).any() for each in sections.values() for v in each)
    head = [*groups, *["Median (quartiles)", "Range"] * (by is None), *["Missing"] * gaps]
    rows = [_padded(name, cells, head) for name, cells in _sizes(study, groups)]
    for heading, variables in sections.items():
        rows.append(_padded(heading, [], head))
        rows += [row for each in variables for row in _rows(each, groups, by is None, gaps)]
    rows += [_padded(name, [text], head, True) for name, text in _network(study)]
    title = "The study and its network" if study.network else "The study"
    grid = Grid(title, Row("", head), tuple(rows), [" ".join(_notes(analysis, by))])
    return Table(grid).using(caption=caption)


def _padded(name: str, cells: list[str], head: list[str], indented: bool = False) -> Row:
    return Row(name, [*cells, *[""] * (len(head) - len(cells))], indented)


def _first_rows(study: Study) -> Array:
    """Marks one row for each of a panel's units in the study population."""
    rows = np.flatnonzero(study.members)
    return np.isin(np.arange(len(study.data)), rows[~study.data.index[rows].duplicated()])


def _column(study: Study, name: str) -> _Variable:
    label = study.labels.full(name)
    if name == study.outcome:
        if not (study.panel and study.panel.survival):
            return _Variable(label, study.outcome_values)
        grid, ever = study.panel.grid, (study.panel.outcomes == 1).any(axis=0)
        # A unit counts in its last row at risk, so a period's column has that period's events.
        before = study.panel.ended_by(np.arange(len(grid.rows)) - 1)
        last = len(grid.rows) - 1 - (grid.seen & ~before)[::-1].argmax(axis=0)
        label += ": units with the event"
        when, who = grid.cells
        return _Variable(label, 1.0 * ever[who], rows=when == last[who])
    if name == study.exposure:
        levels = study.levels.words if study.levels else None
        return _Variable(label, study.exposure_values, None if levels == ["0", "1"] else levels)
    if study.panel and name == study.time:
        return _Variable(label, 1.0 * study.panel.grid.cells[0], study.panel.grid.calendar.words)
    if (found := categories_of(study.data[name])) is None:
        return _Variable(label, numbers(study.data, name, allow_missing=True))
    codes, words = found
    raw, known = study.data[name], codes >= 0
    order = np.arange(len(words))
    if isinstance(raw.dtype, pd.CategoricalDtype):  # Its own order is kept.
        order = pd.Series(raw.cat.codes.to_numpy()[known]).groupby(codes[known]).min().argsort()
    places = np.argsort(np.asarray(order))[codes]
    return _Variable(label, np.where(known, places, np.nan), words.iloc[order].tolist())


def _groups(study: Study, by: Any) -> dict[str, Array]:
    name = str(study.data.columns[find_column(study.data.columns, by)])
    _, values, levels, _ = _column(study, name)
    seen = pd.Series(values[study.members]).dropna().drop_duplicates().sort_values()
    if len(seen) > _MOST_GROUPS:
        raise InputError(
            f"{name!r} has {len(seen)} values, and a table has room for {_MOST_GROUPS} groups. "
            "Add a column of fewer, as with pandas.qcut."
        )
    groups = {"All": study.members}
    for value in seen:
        level = levels[int(value)] if levels else f"{value:.15g}"
        groups[f"{study.labels.name(name)}: {level}"] = study.members & (values == value)
    if (unknown := study.members & np.isnan(values)).any():
        groups[f"{study.labels.name(name)}: missing"] = unknown
    return groups


def _sizes(study: Study, groups: dict[str, Array]) -> Iterator[tuple[str, list[str]]]:
    yield "Units", [f"{study.data.index[rows].nunique():,}" for rows in groups.values()]
    if study.panel:
        yield "Periods", [f"{len(study.panel.grid.periods):,}"]
        yield "Unit-periods", [f"{rows.sum():,}" for rows in groups.values()]


def _sections(analysis: Analysis) -> Iterator[tuple[str, list[_Variable]]]:
    study = analysis.study
    yield "Outcome", [_column(study, name) for name in (study.outcome, study.at_risk) if name]
    exposures = [_column(study, study.exposure)]
    if not study.panel:
        features = analysis.features
        own, labels = features.n_own, features.labels
        columns = features.exposures - (0 if features.fillers is None else features.fillers)
        summaries = zip(features.exposure_names[own:], columns.T[own:], strict=True)
        exposures += [_Variable(labels.name(name), values) for name, values in summaries]
    yield "Exposure", exposures
    if study.covariates:
        yield "Covariates", [_column(study, name) for name in study.covariates]
    if study.network is not None:
        degrees = np.array([each.degree for each in each_period(study.network)], dtype=float)
        when, who = study.panel.grid.cells if study.panel else (0, slice(None))
        degree = degrees[np.minimum(when, len(degrees) - 1), who]
        fixed = study.panel is not None and len(degrees) == 1
        once = _first_rows(study) if fixed else True  # A fixed network is of units, not of rows.
        islands = _Variable("No neighbours (islands)", 1.0 * (degree == 0), rows=once)
        yield "Network", [_Variable("Number of neighbours", degree, rows=once), islands]


def _network(study: Study) -> Iterator[tuple[str, str]]:
    if study.network is not None:
        yield "Links", f"{network_facts(study.network)['links']:,}"
        periods = each_period(study.network)
        parts = [connected_components(each.links, connection="weak")[0] for each in periods]
        yield "Connected components", f"{np.mean(parts):,.0f}"


def _share(flags: Array) -> str:
    return f"{int(flags.sum()):,} ({100 * flags.mean():.1f}%)" if len(flags) else ""


def _rows(variable: _Variable, groups: dict[str, Array], spread: bool, gaps: bool) -> Iterator[Row]:
    name, values, levels, counts = variable
    known = [values[rows & counts & ~np.isnan(values)] for rows in groups.values()]
    missing = [f"{np.isnan(values[next(iter(groups.values()))]).sum():,}"] * gaps
    blank = [""] * 2 * spread
    if levels is None and not np.isin(known[0], (0, 1)).all():
        yield Row(name, [*map(with_minus, _measured(known, spread)), *missing], True)
    elif levels is None:
        yield Row(name, [*map(_share, known), *blank, *missing], True)
    elif len(seen := np.unique(known[0]).astype(int)) > _MOST_LEVELS:
        kinds = [counted(len(np.unique(each)), "level") for each in known]
        yield Row(name, [*kinds, *blank, *missing], True)
    else:
        for k in seen:
            shares = [_share(each == k) for each in known]
            lacking = missing if k == seen[0] else [""] * gaps
            yield Row(f"{name}: {levels[k]}", [*shares, *blank, *lacking], True)


def _measured(known: list[Array], spread: bool) -> Iterator[str]:
    """Each group's mean and standard deviation; and the quartiles and range of all."""
    whole = known[0]
    if not np.ptp(whole):
        yield from (f"{each[0]:.6g} (0)" if len(each) else "" for each in known)
        yield from [""] * 2 * spread
        return
    integers = bool((whole == whole.round()).all())
    years = integers and whole.min() >= 1000 and whole.max() < 2200

    def shown(value: float, scale: float, exact: bool = False) -> str:
        text = f"{value:,.0f}" if exact else figure(value, scale)
        text = text.replace(",", "") if years else text
        return text if text.strip("-0.") else text.lstrip("-")

    scale = float(np.std(whole))
    for each in known:
        deviation = f" ({shown(each.std(ddof=1), scale)})" if len(each) > 1 else ""
        yield f"{shown(each.mean(), scale)}{deviation}" if len(each) else ""
    if spread:
        points = np.quantile(whole, [0.5, 0.25, 0.75, 0, 1])
        exact = integers and bool((points == points.round()).all())
        # A long tail must not round the middle away.
        scale = min(scale, 2 * (points[2] - points[1]) or abs(points[0]) or scale)
        texts = [shown(point, scale, exact) for point in points]
        while all(re.search(r"\.\d*0$", text) for text in texts):
            texts = [text[:-1].removesuffix(".") for text in texts]
        median, *ends = texts
        yield f"{median} ({ends[0]} to {ends[1]})"
        yield f"{ends[2]} to {ends[3]}"


def _notes(analysis: Analysis, by: str | None) -> Iterator[str]:
    study = analysis.study
    over = "unit-periods" if study.panel else "units"
    yield f"Figures are of the {over} with a known value."
    if by is not None:
        yield "Each is a mean (standard deviation), or a number (%)."
    yield "For a column of 0s and 1s, the number is of the 1s."
    if by is not None and study.panel and study.panel.survival:
        yield "A unit counts towards the events in the last row in which it was at risk."
    if not study.members.all():
        everyone = f"the network joins all {study.n_units:,} units"
        yield f"Only the study population is described; {everyone}."
    if study.network is not None:
        facts = network_facts(study.network)
        yield f"The network is {network_kind(facts)}."
        if not facts["directed"]:
            yield "Each pair of neighbours is one link."
        if study.panel and not facts["changing"]:
            yield "Its figures count each unit once."
        if facts["changing"]:
            yield "It changes over time, and its links and components are of the average period."
    yield from map(without_advice, use_notices(analysis.features))
