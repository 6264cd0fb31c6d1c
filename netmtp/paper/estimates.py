"""Tables of estimates: of one result, of several side by side, or of a follow-up question."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from netmtp.paper.components import Component, summaries_of
from netmtp.paper.formats.blocks import Grid, Row
from netmtp.paper.parts import Table
from netmtp.paper.wording import capitalised, population_of, with_minus, without_advice
from netmtp.results import Answer, Interval, Result
from netmtp.results.answer import Effects
from netmtp.results.figures import figure
from netmtp.results.past import past_in_words
from netmtp.results.printout import quantities
from netmtp.runtime import InputError, require_choice
from netmtp.runtime.errors import joined
from netmtp.runtime.ranks import ranked

_METHOD = {
    "Estimator": "targeting",
    "Outcome model": "learner",
    "Density ratio": "density_ratio",
    "Variance": "variance",
}
_FOUND = ("Allowance for place", "Degrees of freedom")
_TRIMMED = "Weights trimmed at"
_SMALLEST_P = 0.001
_MOST_DECIMALS = 12


def table(
    results: Result | Iterable[Result] | Mapping[Any, Result] | Answer,
    *,
    caption: str | None = None,
    decimals: int | None = None,
    layout: str = "columns",
) -> Table:
    """A table of estimates, whose notes say what was estimated and give any warnings.

    Parameters
    ----------
    results
        One result; several, in a list or by heading in a dictionary; or the answer to a follow-up
        question. What differs between several is in the table, and what they share in its notes.
    caption
        By default, "The effect of <exposure> on <outcome>".
    decimals
        The decimal places of the figures. By default each goes as far as the second digit
        of its standard error, and so does a row that these would round to nothing.
    layout
        Whether several results take "columns", or "rows", which suits more than four.

    Examples
    --------
    >>> study = netmtp.simulate.design("linear", 200).draw(seed=1).study
    >>> small, large = netmtp.Workflow(learner="linear").prepare(study).results([0.1, 0.2])
    >>> table({"Small": small, "Large": large}).to_frame().loc["Policy"].tolist()
    ['add 0.1 to A', 'add 0.2 to A']
    """
    require_choice("layout", layout, ("columns", "rows"))
    if decimals is not None and (type(decimals) is not int or not 0 <= decimals <= _MOST_DECIMALS):
        raise InputError(f"decimals must be from 0 to {_MOST_DECIMALS}, not {decimals!r}.")
    if isinstance(results, Answer):
        grid = _of_answer(results, decimals)
    elif isinstance(results, Result):
        grid = _of_one(results, decimals)
    else:
        grid = _of_several(_headed(results), decimals, layout)
    return Table(grid).using(caption=caption)


def _headed(results: Any) -> dict[str, Result]:
    if not isinstance(results, Mapping):
        listed = results if isinstance(results, Iterable) else [results]
        results = {f"({k})": result for k, result in enumerate(listed, 1)}
    wrong = [type(each).__name__ for each in results.values() if not isinstance(each, Result)]
    if wrong or not results:
        raise InputError(
            f"A table is made of results, or of one answer; not of {(wrong or ['nothing'])[0]}. "
            "analysis.result(shift) and netmtp.load_result(file) give a result."
        )
    return {str(heading): result for heading, result in results.items()}


def _cells(row: Interval, decimals: int | None) -> list[str]:
    """The estimate, its standard error, its interval and its p-value."""
    scale = row.std_error if row.std_error > 0 else abs(row.estimate)
    if (
        decimals is not None
        and 0 < scale < 0.5 / 10**decimals
        and abs(row.estimate) < 10**-decimals
    ):
        decimals = None  # They would round the row to nothing.
    estimate, error, low, high = (
        figure(value, row.std_error, 2) if decimals is None else f"{value:,.{decimals}f}"
        for value in (row.estimate, row.std_error, row.ci_low, row.ci_high)
    )
    if math.isnan(row.estimate):
        return ["no estimate", "", "", ""]
    if math.isnan(row.std_error):
        return [with_minus(estimate), "", "no valid interval", ""]
    p = f"<{_SMALLEST_P}" if row.p_value < _SMALLEST_P else f"{row.p_value:.3f}"
    return [*map(with_minus, (estimate, error, f"{low} to {high}")), p.replace("nan", "")]


def _measures(result: Result) -> list[str]:
    return ["Standard error", f"{100 * result.level:g}% interval", "p-value"]


def _units(result: Result) -> tuple[str, ...]:
    """The units of measurement of the effect, and of the two means."""
    labels, outcome = result.labels, result.settings["outcome"]
    return labels.change_unit(outcome), labels.unit(outcome), labels.unit(outcome)


def _named(result: Result, units: tuple[str, ...]) -> dict[str, Interval]:
    return {
        f"{name} ({units[k]})" if k < len(units) and units[k] else name: row
        for k, (name, row) in enumerate(quantities(result).items())
    }


def _caption(results: Iterable[Result]) -> str:
    exposures, outcomes = (
        joined(dict.fromkeys(each.labels.name(each.settings[role]) for each in results))
        for role in ("exposure", "outcome")
    )
    return f"The effect of {exposures} on {outcomes}"


def _facts(result: Result) -> dict[str, str]:
    """What was estimated, and how."""
    settings, labels = result.settings, result.labels
    design = settings.get("design", {})
    units = design.get("population", settings.get("units", settings.get("population")))
    facts = {
        "Outcome": labels.full(settings["outcome"]),
        "Policy": settings["policy"],
        "Units": f"{units or len(result.units):,}",
        "Sources": f"{settings.get('sources', 0):,}".lstrip("0"),
        "Effective sources": f"{result.diagnostics.get('effective_sources', 0):,.0f}".lstrip("0"),
        "Study population": population_of(result),
        "Average": "weighted" * bool(design.get("weighted")),
        "Missing outcomes": f"{design.get('missing_outcomes', 0):,}".lstrip("0"),
        "Periods": str(len(design.get("periods", ())) or ""),
        "Periods averaged over": str(len(settings.get("outcome_periods", ())) or ""),
        "Unit effects": {True: "yes", False: "no", None: ""}[settings.get("unit_effects")],
        "Past adjusted for": past_in_words(design),
        "Placebo (standard error)": _placebo(result),
        "Conditional on the units": "yes" * bool(settings["conditional"]),
        "Neighbours' exposures": joined(words for words, _ in summaries_of(result)) or "left out",
        "Links": joined(
            f"{network['links']:,} {'one-way' if network['directed'] else 'two-way'}"
            for network in design.get("networks", ())
        ),
        "Covariates": joined(map(labels.name, settings["covariates"])) or "none",
    }
    if facts["Sources"]:
        facts["Neighbours' exposures"] = ""
        facts["Sources' covariates"] = joined(map(labels.name, settings["source_covariates"]))
    used = {name: Component.of(result, role) for name, role in _METHOD.items()}
    facts |= {name: component.brief for name, component in used.items() if component}
    facts["Allowance for place"] = "yes" * bool(design.get("fields"))
    dof = result.effect.dof
    facts["Degrees of freedom"] = f"{dof:,.0f}" if math.isfinite(dof) else ""
    facts[_TRIMMED] = str(settings.get("trim") or "")
    if facts["Periods averaged over"] == facts["Periods"]:
        facts["Periods averaged over"] = ""
    if (estimator := used["Estimator"]) and not estimator["ratio_use"]:
        facts |= dict.fromkeys(["Density ratio", "Variance", _TRIMMED], "")
    return facts


def _placebo(result: Result) -> str:
    if "placebo_effect" not in (found := result.diagnostics):
        return ""
    return with_minus("{placebo_effect:.3g} ({placebo_std_error:.2g})".format_map(found))


def _note(facts: Mapping[str, str]) -> str:
    return " ".join(f"{name}: {text}." for name, text in facts.items() if text not in ("", "auto"))


def _warnings(results: Mapping[str, Result | Answer]) -> list[str]:
    """Each warning once, with the results that it is about unless that is all of them."""
    about: dict[tuple[str, str], dict[str, None]] = {}
    for heading, result in results.items():
        for warning in result.warnings:
            kind = "Serious warning" if ranked(warning).rank == "serious" else "Warning"
            about.setdefault((kind, without_advice(warning)), {})[heading] = None
    return [
        f"{kind}{f' for {joined(headings)}' * (len(headings) < len(results))}: {text}"
        for (kind, text), headings in about.items()
    ]


_MEANING = "The effect is the mean outcome under the policy minus the mean as observed."


def _of_one(result: Result, decimals: int | None) -> Grid:
    rows = tuple(
        Row(name, _cells(row, decimals)) for name, row in _named(result, _units(result)).items()
    )
    notes = [f"{_MEANING} {_note(_facts(result))}", *_warnings({"": result})]
    return Grid(_caption([result]), Row("", ["Estimate", *_measures(result)]), rows, notes)


def _figures(
    result: Result, units: tuple[str, ...], decimals: int | None, means: bool
) -> dict[str, tuple[int, str]]:
    """One result's cells by name, each with its place in the table's order."""
    (effect, first), *others = _named(result, units).items()
    names, cells = [effect, *_measures(result)], _cells(first, decimals)
    for name, row in others:
        estimate, _, interval, _ = _cells(row, decimals)
        if name == "Rate ratio" or (means and not name.startswith("Mean")):
            names.append(name)
            cells.append(f"{estimate} ({interval})")
        elif means:
            names.append(name)
            cells.append(estimate)
    return {name: (k, cell) for k, (name, cell) in enumerate(zip(names, cells, strict=True))}


def _of_several(results: dict[str, Result], decimals: int | None, layout: str) -> Grid:
    facts = [_facts(result) for result in results.values()]
    names = list(dict.fromkeys(name for each in facts for name in each))
    differing = [name for name in names if len({each.get(name) for each in facts}) > 1]
    notes = [f"{_MEANING} {_note({n: facts[0][n] for n in names if n not in differing})}"]
    if "Covariates" in differing:  # The lists would swamp the table.
        for (heading, result), own in zip(results.items(), facts, strict=True):
            notes.append(f"Covariates of {heading}: {own['Covariates']}.")
            own["Covariates"] = str(len(result.settings["covariates"]))
    units = {_units(result) for result in results.values()}
    shared = units.pop() if len(units) == 1 else ()  # Otherwise each outcome gives its own.
    figures = [_figures(each, shared, decimals, layout == "columns") for each in results.values()]
    places = {name: place for each in figures for name, (place, _) in each.items()}
    told = {name: [each.get(name, "") for each in facts] for name in differing}
    lines: dict[str, list[str]] = {
        name: told.pop(name) for name in differing if name in ("Outcome", "Policy")
    }
    for name in sorted(places, key=places.__getitem__):
        lines[name] = [each.get(name, (0, ""))[1] for each in figures]
    if layout == "rows":  # There is no room across the page for how each was estimated.
        method = {name: told.pop(name) for name in (*_METHOD, *_FOUND, _TRIMMED) if name in told}
        for k, heading in enumerate(results if method else ()):
            notes.append(f"For {heading}: {_note({n: cells[k] for n, cells in method.items()})}")
    lines = {name: cells for name, cells in (lines | told).items() if any(cells)}
    across = list(results)
    if layout == "rows":
        turned = map(list, zip(*lines.values(), strict=True))
        across, lines = list(lines), dict(zip(results, turned, strict=True))
    rows = tuple(Row(name, cells) for name, cells in lines.items())
    return Grid(_caption(results.values()), Row("", across), rows, notes + _warnings(results))


def _of_answer(answer: Answer, decimals: int | None) -> Grid:
    text = answer.formatted()
    if isinstance(answer, Effects) and "std. error" in text:  # Rounded as a result's figures are.
        figures = answer.to_frame()[list(attrs.fields_dict(Interval))].astype(float)
        text.iloc[:, :4] = [_cells(Interval(*row), decimals) for row in figures.to_numpy()]
    elif decimals is not None:
        raise InputError("This answer rounds its own figures. Leave out decimals=.")
    if "supported" in text and not text["supported"].eq("NO").any():
        text = text.drop(columns="supported")
    spelt = {"std. error": "Standard error", "p-value": "p-value"}
    names = [spelt.get(name, capitalised(str(name))) for name in text.columns]
    effects = answer.outcome and text.index.name not in ("quantity", "ratio")
    unit = [f"Effects are changes in the mean of {answer.outcome}."] if effects else []
    corner = getattr(answer, "axis", None) or text.index.name or ""
    rows = tuple(
        Row(str(name), [with_minus(str(cell)) for cell in cells])
        for name, *cells in text.itertuples()
    )
    notes = [" ".join([answer.question, *unit, *answer.legend]), *_warnings({"": answer})]
    return Grid(answer.title, Row(capitalised(str(corner)), names), rows, notes)
