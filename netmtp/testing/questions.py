"""Checks of follow-up questions."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from netmtp.data import Array
from netmtp.report import write_report
from netmtp.results import Question
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require


def _use(question: Question, example: Example) -> Array:
    table = example.analysis.ask(question, 0.25).to_frame()
    return np.asarray(table.select_dtypes("number").fillna(0), dtype=float).clip(-1e300, 1e300)


def fills_a_section_of_the_report(question: Question) -> None:
    """The answer has a title, a question in words and a table; it prints, and its plot draws."""
    analysis = Example.draw(200).analysis
    answer = analysis.ask(question, 0.25)
    whole = answer.title and answer.question and answer.to_frame().size and answer.summary()
    require(bool(whole), "An answer needs a title, its question in words, and some figures.")
    with TemporaryDirectory() as folder:
        write_report(analysis.result(0.25), Path(folder, "report.html"), answers=[answer])


def passes_on_warnings(question: Question) -> None:
    """The answer for a shift far beyond the data carries a warning."""
    warnings = Example.draw(200).analysis.ask(question, 5.0).warnings
    rule = "An answer must carry the warnings of its estimates, as netmtp.questions.joint's do."
    require(bool(warnings), rule)


_COMMON = Common(_use, per_unit=False)
CHECKS = [
    _COMMON.is_repeatable,
    _COMMON.leaves_inputs_alone,
    fills_a_section_of_the_report,
    passes_on_warnings,
]
