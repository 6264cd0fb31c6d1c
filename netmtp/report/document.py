"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
import os
import platform
from collections.abc import Callable, Iterable
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from netmtp._version import __version__
from netmtp.ratios import Known
from netmtp.report import diagnostic_plots
from netmtp.report.canvas import image
from netmtp.report.effect_plots import plot_for
from netmtp.results import Answer, Question, Result
from netmtp.results.figures import p_text
from netmtp.results.pages import headline, render
from netmtp.runtime import InputError
from netmtp.runtime.atomic import atomic_write
from netmtp.shifts import Separate
from netmtp.workflow import Analysis

_HALF = (3.6, 2.9)
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "statsmodels")


def write_report(
    source: Analysis | Result,
    path: str | os.PathLike[str],
    *,
    shift: Any = None,
    answers: Iterable[Answer] | None = None,
    questions: Iterable[Any] = (),
    title: str | None = None,
    code: str | None = None,
) -> None:
    """Write a report as one HTML file, atomically. It has no scripts, and fetches nothing.

    Parameters
    ----------
    source
        An `Analysis`, with a `shift`; or a finished `Result`.
    path
        The file to write.
    answers
        Answers from `netmtp.questions`, for a section each. For an analysis the default is the
        curve, the direct and spillover parts, those of `interference` for a yes/no exposure, the
        effect with and without place if that matters, the comparison and the sensitivity bounds;
        and for a panel, the effects by period and by lag.
    questions
        Further questions to ask of an analysis, by name or as instances, for a section each.
    title
        By default, "The effect of <exposure> on <outcome>".
    code
        The script or settings that reproduce the analysis, to be quoted.
    """
    if not isinstance(source, Result if shift is None else Analysis):
        raise InputError("A report is made from an Analysis with a shift, or from a Result alone.")
    if answers is not None:
        answers = [answers] if isinstance(answers, Answer) else list(answers)
        if not all(isinstance(answer, Answer) for answer in answers):
            raise InputError("Each of `answers` must be an Answer, as netmtp.questions give.")
    asked = [questions] if isinstance(questions, str | Question) else list(questions)
    if isinstance(source, Analysis):
        further, result = [source.ask(each, shift) for each in asked], source.result(shift)
        usual = standard_answers(source, shift, result) if answers is None else answers
        answers = [*usual, *further]
    elif asked:
        raise InputError("Questions are asked of an Analysis. With a Result, pass their answers.")
    else:
        result = source
    settings = result.settings
    page = render(
        "report.html",
        "netmtp.report",
        title=title or f"The effect of {settings['exposure']} on {settings['outcome']}",
        result=result,
        **headline(result),
        sections=[_section(answer, result) for answer in answers or ()],
        figures=_diagnostic_figures(result),
        diagnostics=_diagnostics(result),
        periods=_periods(result),
        learners=_learners(result),
        components=_components(result),
        record=_record(result),
        code=code,
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="backslashreplace"))


def notebook_html(result: Result | Answer) -> str:
    """A result or an answer as a fragment of HTML, which is how a notebook shows it."""
    return result._repr_html_()


def standard_answers(analysis: Analysis, shift: Any, result: Result) -> list[Answer]:
    """The questions that need nothing but the shift, less those that do not apply to it."""
    any_policy = not isinstance(analysis.workflow.density_ratio, Known)
    analysis = analysis.suited_to(shift)
    policy, levels = analysis.identify(shift).policy, analysis.study.levels
    whole = policy.through == "both" and not isinstance(policy.shift, Separate)
    split = any_policy and whole and analysis.features.channels
    layout = analysis.features.layout
    measured = layout and layout.panel.measured.sum() > 1
    applies = {
        "by_period": measured,
        "by_lag": analysis.features.earlier,
        "curve": any_policy and (levels or policy.shift.scaled(0.5) is not None),
        "decompose": split,
        "interference": split and levels and levels.yes_no and not policy.changes_nothing,
        "place": "field_strength" in result.diagnostics,
        "compare": whole,
        "sensitivity": not analysis.features.sequential,
    }
    return [analysis.ask(name, shift) for name, wanted in applies.items() if wanted]


def _short(value: float) -> str:
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _embedded(plot: Callable[..., Any], subject: Any, size: tuple[float, float]) -> str:
    drawing = base64.b64encode(image(plot, subject, "svg", size))
    return f"data:image/svg+xml;base64,{drawing.decode()}"


def _section(answer: Answer, result: Result) -> dict[str, Any]:
    """An answer, less what the top of the report says of every row."""
    plot, size = plot_for(answer)
    warnings = [text for text in answer.warnings if text not in result.warnings]
    if len(warnings) < len(answer.warnings):
        warnings.append("The warnings at the top of the report apply here too.")
    return {
        "answer": answer,
        "warnings": warnings,
        "notices": [text for text in answer.notices if not text.endswith(result.notices)],
        "image": plot and _embedded(plot, answer, size),
    }


def _diagnostic_figures(result: Result) -> list[dict[str, str]]:
    captions = {
        diagnostic_plots.plot_weights: "Weights. With a long tail, a few units carry the estimate.",
        diagnostic_plots.plot_overlap: "Overlap. Good weights move the observed exposures "
        "towards the policy's.",
    }
    if "balance" in result.tables:
        captions[diagnostic_plots.plot_balance] = (
            "Balance. Good weights bring each column's mean to the policy's."
        )
    if result.units["n_neighbours"].any():
        captions[diagnostic_plots.plot_degrees] = (
            "Degrees. The theory behind the interval wants them well below √n."
        )
    return [{"image": _embedded(p, result, _HALF), "caption": c} for p, c in captions.items()]


def _learners(result: Result) -> pd.DataFrame:
    table = result.learners
    text = pd.DataFrame(
        {
            "candidate": table["candidate"],
            "held-out risk": table["risk"].map(_short),
            "weight": table["weight"].map("{:.2f}".format),
        }
    )
    if table["failure"].fillna("").astype(bool).any():
        text["failure"] = table["failure"].fillna("")
    return text.set_axis(table["model"].mask(table["model"].duplicated(), ""))


def _periods(result: Result) -> pd.DataFrame | None:
    if (table := result.tables.get("periods")) is None:
        return None
    text = {
        "exposure's period": table["exposure_period"],
        "units": table["units"].map("{:,}".format),
        "outside the support": table["share_outside_support"].map("{:.1%}".format),
        "overlap": table["overlap"].map("{:.0%}".format),
        "supported": table["supported"].map({True: "yes", False: "NO"}),
    }
    outcomes = table["period"].mask(table["period"].duplicated(), "").rename("outcome's period")
    return pd.DataFrame(text).set_axis(outcomes)


def _diagnostics(result: Result) -> dict[str, str]:
    def text(name: str, value: float) -> str:
        if name in ("supported", "converged", "exposures_correlated"):
            return "yes" if value else "no"
        return p_text(value) if name.endswith("p_value") else _short(value)

    labels = {"moran_i": "Moran's I", "moran_p_value": "p-value of Moran's I"}
    return {
        labels.get(name, name.replace("_", " ")): text(name, value)
        for name, value in result.diagnostics.items()
    }


def _components(result: Result) -> pd.DataFrame:
    table = result.components.reindex(columns=["role", "component", "provider", "version", "uses"])
    rows = [
        (role, component, ", ".join(filter(None, [f"{provider} {release}".strip(), uses])))
        for role, component, provider, release, uses in table.fillna("").to_numpy()
    ]
    return pd.DataFrame(rows, columns=["role", "component", "from"]).set_index("role")


def _record(result: Result) -> dict[str, str]:
    """The settings, a digest of the exposures and outcomes, and the software."""
    record = {"units": f"{len(result.units):,}", "confidence level": f"{result.level:g}"}
    for name, value in result.settings.items():
        listed = value if isinstance(value, list | tuple) else [] if value is None else [value]
        record[name.replace("_", " ")] = ", ".join(map(str, listed)) or "none"
    values = np.ascontiguousarray(result.units[["exposure", "outcome"]], dtype="<f8")
    record["SHA-256 of exposures and outcomes"] = hashlib.sha256(values.tobytes()).hexdigest()
    software = [f"netmtp {__version__}", f"Python {platform.python_version()}"]
    record["report written with"] = ", ".join(software + [f"{n} {version(n)}" for n in _LIBRARIES])
    return record
