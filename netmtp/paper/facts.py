"""What a table says of a result besides its figures: what was estimated, how, and any warnings."""

import math
from collections.abc import Mapping

from netmtp.paper.components import Component, summaries_of
from netmtp.paper.wording import population_of, with_minus, without_advice
from netmtp.results import Answer, Result
from netmtp.results.past import past_in_words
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

HOW = (*_METHOD, *_FOUND, _TRIMMED)
"""The facts that say how it was estimated."""


def facts_of(result: Result) -> dict[str, str]:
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


def note(facts: Mapping[str, str]) -> str:
    """Some facts, as sentences."""
    return " ".join(f"{name}: {text}." for name, text in facts.items() if text not in ("", "auto"))


def warning_notes(results: Mapping[str, Result | Answer]) -> list[str]:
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
