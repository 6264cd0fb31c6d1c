"""A table with a column for each of several results and regressions."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from netmtp.paper.facts import HOW, facts_of, note, warning_notes
from netmtp.paper.figure_styles import Style
from netmtp.paper.formats.blocks import Grid, Row
from netmtp.paper.other_fits import OtherFit, other_fit
from netmtp.questions import Regressions
from netmtp.results import Interval, Result
from netmtp.results.printout import quantities
from netmtp.runtime import InputError, few, require_choice
from netmtp.runtime.errors import joined

MEANING = "The effect is the mean outcome under the policy minus the mean as observed."
_COEFFICIENTS = (
    "A coefficient is the slope in one column, and has its model's usual errors. An effect is that "
    "of the whole policy, and its error also allows for dependence between the units."
)
_INTERCEPTS = ("intercept", "const", "constant")
_MOST_TERMS = 8


@attrs.frozen(eq=False)
class _Model:
    """A regression's column. One of netmtp's has the policy's `effect`, and perhaps a `ratio`."""

    fit: OtherFit
    effect: Interval | None = None
    ratio: str = ""
    differs_by: str = ""


def measures(result: Result) -> tuple[str, ...]:
    """The units of measurement of the effect, and of the two means."""
    labels, outcome = result.labels, result.settings["outcome"]
    return labels.change_unit(outcome), labels.unit(outcome), labels.unit(outcome)


def named(result: Result, units: tuple[str, ...]) -> dict[str, Interval]:
    """A result's figures, under names that hold those units."""
    return {
        f"{name} ({units[k]})" if k < len(units) and units[k] else name: row
        for k, (name, row) in enumerate(quantities(result).items())
    }


def caption_of(results: Iterable[Result]) -> str:
    """The usual one."""
    exposures, outcomes = (
        joined(dict.fromkeys(each.labels.name(each.settings[role]) for each in results))
        for role in ("exposure", "outcome")
    )
    return f"The effect of {exposures} on {outcomes}" if outcomes else "Regressions"


def side_by_side(given: Any, style: Style, layout: str, terms: Sequence[str] | None) -> Grid:
    """From a list or a dictionary of results, `Regressions`, and other programs' fits."""
    columns = _columns(given)
    results = {name: each for name, each in columns.items() if isinstance(each, Result)}
    models = {name: each for name, each in columns.items() if isinstance(each, _Model)}
    told, notes = _differing(results)
    units = {measures(result) for result in results.values()}
    shared = units.pop() if len(units) == 1 else ()  # Otherwise each outcome gives its own.
    means = layout == "columns" and not models
    figures = {k: _figures(each, shared, style, means) for k, each in results.items()}
    places = {name: place for each in figures.values() for place, name in enumerate(each)}
    lines: dict[str, dict[str, str]] = {
        name: told.pop(name) for name in ("Outcome", "Policy") if name in told
    }
    for name in sorted(places, key=places.__getitem__):
        lines[name] = {heading: each.get(name, "") for heading, each in figures.items()}
    if models:
        notes[:1] = [
            text.replace(MEANING, f"{MEANING} For {joined(results)}:") for text in notes[:1]
        ]
        notes += _add_models(lines, models, results, shared, style, terms)
    if layout == "rows" or models:  # There is no room across the page for how each was estimated.
        method = {name: told.pop(name) for name in HOW if name in told}
        notes += [
            f"For {k}: {note({n: c[k] for n, c in method.items()})}" for k in results if method
        ]
    cells = {name: [own.get(k, "") for k in columns] for name, own in (lines | told).items()}
    cells, across = {name: own for name, own in cells.items() if any(own)}, list(columns)
    if layout == "rows":
        turned = map(list, zip(*cells.values(), strict=True))
        across, cells = list(cells), dict(zip(columns, turned, strict=True))
    rows = tuple(_row(name, own) for name, own in cells.items())
    notes += [*style.notes, *warning_notes(results)]
    return Grid(caption_of(results.values()), Row("", across), rows, notes)


def _row(name: str, cells: list[str]) -> Row:
    """A line whose name has a tab in it belongs to the coefficient that is named before that."""
    term, tab, cell = name.partition("\t")
    return Row(f"{term}: {cell[:1].lower()}{cell[1:]}" if tab else name, cells, bool(tab))


def _columns(given: Any) -> dict[str, Result | _Model]:
    if isinstance(given, Mapping):
        pairs = [(str(heading), each) for heading, each in given.items()]
    else:
        pairs = [
            ("", each)
            for each in (
                given
                if isinstance(given, Iterable) and not isinstance(given, Regressions | str)
                else [given]
            )
        ]
    levels = [each.level for _, each in pairs if isinstance(each, Result | Regressions)]
    found: dict[str, Result | _Model] = {}
    several = sum(isinstance(each, Regressions) for _, each in pairs) > 1
    for number, (heading, each) in enumerate(pairs or [("", None)], 1):
        heading = heading or f"({number})"
        if isinstance(each, Regressions):
            found |= {f"{heading} " * several + name: own for name, own in _of_answer(each)}
        elif isinstance(each, Result):
            found[heading] = each
        elif fit := other_fit(each, (levels or [0.95])[0]):
            found[heading] = _Model(fit)
        else:
            raise InputError(
                "A table is made of results, regressions, and fits by statsmodels, pyfixest or "
                "spreg; or of one answer; not of "
                f"{type(each).__name__ if pairs else 'nothing'}. "
                "analysis.result(shift) and netmtp.load_result(file) give a result."
            )
    return found


def _of_answer(answer: Regressions) -> Iterator[tuple[str, Result | _Model]]:
    assert answer.result is not None
    table, text = answer.to_frame(), answer.formatted()
    yield str(table.index[0]), answer.result
    for name, model in answer.models.items():
        coefficients = {
            str(term): Interval.from_variance(row.estimate, row.std_error**2, row.dof, answer.level)
            for term, row in answer.coefficients.loc[name].iterrows()
        }
        fit = OtherFit(coefficients, int(table.loc[name, "rows"]), model.removesuffix("."))
        ratio = text["rate ratio"][name] if "rate ratio" in text else ""
        yield name, _Model(fit, answer[name], ratio, table.loc[name, "differs_by"])


def _differing(results: Mapping[str, Result]) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The facts in which the results differ, each by heading; and notes with the rest."""
    facts = {heading: facts_of(result) for heading, result in results.items()}
    names = list(dict.fromkeys(name for each in facts.values() for name in each))
    differing = [name for name in names if len({each.get(name) for each in facts.values()}) > 1]
    notes = [
        f"{MEANING} {note({n: own[n] for n in names if n not in differing})}"
        for own in list(facts.values())[:1]
    ]
    if "Covariates" in differing:  # The lists would swamp the table.
        for heading, own in facts.items():
            notes.append(f"Covariates of {heading}: {own['Covariates']}.")
            own["Covariates"] = str(len(results[heading].settings["covariates"]))
    return {name: {k: own.get(name, "") for k, own in facts.items()} for name in differing}, notes


def _figures(result: Result, units: tuple[str, ...], style: Style, means: bool) -> dict[str, str]:
    """One result's cells, in the table's order."""
    (effect, first), *others = named(result, units).items()
    found = dict(zip([effect, *style.names(result.level)], style.texts(first), strict=True))
    for name, row in others:
        cells = style.all_of(row)
        if name == "Rate ratio" or (means and not name.startswith("Mean")):
            found[name] = "{estimate} ({interval})".format_map(cells)
        elif means:
            found[name] = cells["estimate"]
    return found


def _add_models(
    lines: dict[str, dict[str, str]],
    models: Mapping[str, _Model],
    results: Mapping[str, Result],
    units: tuple[str, ...],
    style: Style,
    terms: Sequence[str] | None,
) -> list[str]:
    """Add the regressions' cells to the lines, and give their notes."""
    first = next(iter(results.values()), None)
    cells = style.names(first.level if first else 0.95)
    for heading, model in models.items():
        if first and model.effect:
            names = [next(iter(named(first, units))), *cells, "Rate ratio"]
            for name, text in zip(names, [*style.texts(model.effect), model.ratio], strict=True):
                lines.setdefault(name, {})[heading] = text
    shown = _terms(models, results, terms)
    for term in shown:
        label = first.labels.name(term) if first else term
        for heading, model in models.items():
            if row := model.fit.coefficients.get(term):
                names = [f"Coefficient of {label}", *(f"{label}\t{name}" for name in cells)]
                for name, text in zip(names, style.texts(row), strict=True):
                    lines.setdefault(name, {})[heading] = text
    counts = {k: int(each.units["outcome"].notna().sum()) for k, each in results.items()}
    counts |= {k: each.fit.rows for k, each in models.items()}
    lines["Observations"] = {heading: f"{count:,}" for heading, count in counts.items()}
    notes = [_COEFFICIENTS] * bool(shown and results)
    for heading, model in models.items():
        why = f" It differs mostly because it assumes {model.differs_by}." * bool(model.differs_by)
        notes.append(f"The column “{heading}” is {model.fit.model}.{why}")
    return notes


def _terms(
    models: Mapping[str, _Model], results: Mapping[str, Result], given: Sequence[str] | None
) -> list[str]:
    """The coefficients to show: by default, if others' fits are there, the exposure's."""
    known = list(dict.fromkeys(term for each in models.values() for term in each.fit.coefficients))
    if given is not None:
        for term in given:
            require_choice("A term", term, known)
        return list(given)
    names = [
        e for r in results.values() for e in r.settings.get("exposures") or [r.settings["exposure"]]
    ]
    pattern = re.compile(
        "|".join(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])" for name in names) or "$^"
    )
    found = []
    for heading, model in ((k, each) for k, each in models.items() if each.effect is None):
        slopes = [term for term in model.fit.coefficients if term.lower() not in _INTERCEPTS]
        found += (own := list(filter(pattern.search, slopes)) or slopes)
        if len(own) > _MOST_TERMS:
            raise InputError(
                f"{heading} has {len(own)} coefficients ({few(own)}). Choose some with terms=."
            )
    ours = (term for each in models.values() if each.effect for term in each.fit.coefficients)
    return list(dict.fromkeys([*found, *ours])) if found else []
