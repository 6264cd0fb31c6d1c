"""Checks of follow-up questions."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from netmtp.data import Array
from netmtp.report import write_report
from netmtp.results import Answer, Question
from netmtp.runtime import InputError
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require
from netmtp.workflow import Analysis


def _asked(question: Question, example: Example, far: bool = False) -> tuple[Answer, Analysis, Any]:
    """The answer about a shift; if the question refuses, about another kind of study."""
    shift: Any = 5.0 if far else 0.25
    try:
        return example.analysis.ask(question, shift), example.analysis, shift
    except InputError as refusal:
        others = {"yes_no": "set:1" if far else "odds:1.5", "panel": shift, "reform": "set:0"}
        others |= {"two": shift, "experiment": others["yes_no"]}
        for name, policy in others.items():
            with suppress(InputError):
                analysis = getattr(example, name)
                return analysis.ask(question, policy), analysis, policy
        raise refusal from None


def _use(question: Question, example: Example) -> Array:
    table = _asked(question, example)[0].to_frame()
    return np.asarray(table.select_dtypes("number").fillna(0), dtype=float).clip(-1e300, 1e300)


def fills_a_section_of_the_report(question: Question) -> None:
    """The answer has a title, a question in words and a table; it prints, and its plot draws."""
    answer, analysis, shift = _asked(question, Example.draw(200))
    whole = answer.title and answer.question and answer.to_frame().size and answer.summary()
    require(bool(whole), "An answer needs a title, its question in words, and some figures.")
    with TemporaryDirectory() as folder:
        write_report(analysis.result(shift), Path(folder, "report.html"), answers=[answer])


def passes_on_warnings(question: Question) -> None:
    """The answer for a shift far beyond the data carries a warning, if it depends on the shift."""
    example = Example.draw(200)
    far = _asked(question, example, far=True)[0]
    warnings = far.warnings or far.to_frame().equals(_asked(question, example)[0].to_frame())
    rule = "An answer must carry the warnings of its estimates, as netmtp.questions.joint's do."
    require(bool(warnings), rule)


_COMMON = Common(_use, per_unit=False)
CHECKS = [
    _COMMON.is_repeatable,
    _COMMON.leaves_inputs_alone,
    fills_a_section_of_the_report,
    passes_on_warnings,
]
