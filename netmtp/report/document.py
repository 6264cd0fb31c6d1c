"""The report: one HTML file that needs nothing else."""

import os
from collections.abc import Iterable
from typing import Any

from netmtp import paper
from netmtp.exposures import exposure_of
from netmtp.questions import Robustness
from netmtp.report.appendix import appendix
from netmtp.report.effect_plots import plot_for
from netmtp.report.maps.section import Cartographer
from netmtp.report.opening import opening
from netmtp.report.pictures import pictures_of
from netmtp.results import Answer, Question, Result
from netmtp.results.pages import headline, render
from netmtp.runtime import InputError
from netmtp.runtime.atomic import atomic_write
from netmtp.runtime.ranks import reworded
from netmtp.workflow import Analysis


def write_report(
    source: Analysis | Result,
    path: str | os.PathLike[str],
    *,
    shift: Any = None,
    answers: Iterable[Answer] | None = None,
    questions: Iterable[Any] = (),
    title: str | None = None,
    code: str | None = None,
    maps: bool = True,
    shapes: Any = None,
    shapes_id: str | None = None,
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
        curve, the direct and spillover parts, the effect by distance if the reach was learned,
        those of `interference` for a yes/no exposure, the effect with and without place if that
        matters, the comparison and the sensitivity bounds; and for a panel, the effects by period
        and by lag. The check of robustness is always added.
    questions
        Further questions to ask of an analysis, by name or as instances, for a section each.
    title
        By default, "The effect of <exposure> on <outcome>".
    code
        The script or settings that reproduce the analysis, to be quoted.
    maps
        False leaves out the maps, which show each unit's exposure and outcome at its location.
    shapes, shapes_id
        The units' shapes, and their column of ids, as in `plot_map`. By default they are those of
        an analysis whose table or network is a map; and otherwise the maps show ``coordinates``.
    """
    if not isinstance(source, Result if shift is None else Analysis):
        raise InputError("A report is made from an Analysis with a shift, or from a Result alone.")
    if answers is not None:
        answers = [answers] if isinstance(answers, Answer) else list(answers)
        if not all(isinstance(answer, Answer) for answer in answers):
            raise InputError("Each of `answers` must be an Answer, as netmtp.questions give.")
    asked = [questions] if isinstance(questions, str | Question) else list(questions)
    if asked and isinstance(source, Result):
        raise InputError("Questions are asked of an Analysis. With a Result, pass their answers.")
    cartographer = Cartographer.of(source, shapes, shapes_id, maps)
    if isinstance(source, Analysis):
        result, answers = analysed(source, shift, answers, asked)
    else:
        result = source
    write_page(path, source, result, list(answers or ()), cartographer, title, code)


def analysed(
    analysis: Analysis, shift: Any, answers: Iterable[Answer] | None, asked: Iterable[Any]
) -> tuple[Result, list[Answer]]:
    """The result; and the answers, which by default are the standard ones, and those `asked`."""
    further, result = [analysis.ask(each, shift) for each in asked], analysis.result(shift)
    usual = standard_answers(analysis, shift, result) if answers is None else answers
    return result, [*usual, *further]


def write_page(
    path: str | os.PathLike[str],
    source: Analysis | Result,
    result: Result,
    answers: list[Answer],
    cartographer: Cartographer,
    title: str | None,
    code: str | None,
) -> None:
    """Write the report of a result and its answers."""
    exposure, outcome = (result.labels.name(result.settings[r]) for r in ("exposure", "outcome"))
    checked = len(result.tables.get("robustness", ())) > 1
    if checked and not any(isinstance(answer, Robustness) for answer in answers):
        answers = [*answers, Robustness.of(result)]
    page = render(
        "report.html",
        "netmtp.report",
        title=title or f"The effect of {exposure} on {outcome}",
        result=result,
        top=opening(result, answers),
        outcome=result.labels.full(result.settings["outcome"]),
        **headline(result),
        maps=cartographer.section(result, answers),
        sections=[
            _section(each, result) for answer in answers for each in (answer, *answer.further)
        ],
        study=paper.describe(source) if isinstance(source, Analysis) else None,
        methods=paper.methods(result),
        **appendix(result),
        code=code,
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="backslashreplace"))


def notebook_html(result: Result | Answer) -> str:
    """A result or an answer as a fragment of HTML, which is how a notebook shows it."""
    return result._repr_html_()


def standard_answers(analysis: Analysis, shift: Any, result: Result) -> list[Answer]:
    """The questions that need nothing but the shift, less those that do not apply to it."""
    any_policy = not analysis.workflow.density_ratio.for_one_policy
    analysis = analysis.suited_to(shift)
    policy = analysis.identify(shift).leading.policy
    if only := policy.features.timeline.only_questions:
        return [analysis.ask(name, shift) for name in only]
    whole = policy.through == "both" and not policy.shift.is_split
    split = any_policy and whole and analysis.features.channels
    by_distance = "kernels" in result.tables and not analysis.features.sequential
    by_distance &= len({channel.network for channel in analysis.features.passed_on}) == 1
    suited = exposure_of(analysis.study).questions(policy)
    applies = {
        **dict.fromkeys(analysis.features.timeline.courses, True),
        "curve": any_policy and "curve" in suited,
        "by_exposure": any_policy and "by_exposure" in suited,
        "decompose": split,
        "reach": any_policy and whole and by_distance and not policy.changes_nothing,
        "interference": split and "interference" in suited and not policy.changes_nothing,
        "place": "field_strength" in result.diagnostics,
        "compare": whole,
        "sensitivity": not analysis.features.sequential,
    }
    return [analysis.ask(name, shift) for name, wanted in applies.items() if wanted]


def _section(answer: Answer, result: Result) -> dict[str, Any]:
    """An answer, less what the report says elsewhere."""
    plot, (_, height) = plot_for(answer)
    warnings = [_briefly(text, result) for text in answer.warnings if text not in result.warnings]
    return {
        "answer": answer,
        "warnings": warnings,
        "inherits": len(warnings) < len(answer.warnings),
        "notices": [text for text in answer.notices if not text.endswith(result.notices)],
        "pictures": plot and pictures_of(plot, answer, height, height + 0.3),
    }


def _briefly(text: str, result: Result) -> str:
    """A warning about some rows, without the words that stand at the top of the report."""
    for said in result.warnings:
        if text.endswith(f": {said}"):
            return reworded(f"{text.removesuffix(said)}see the top of the report.", text)
    return text
