"""Filling the HTML templates. Every value is escaped."""

from functools import cache
from typing import Any

import attrs
import jinja2
import pandas as pd

from netmtp.printout import answer_in_words, assumptions, quantities
from netmtp.questions import Answer
from netmtp.questions.answer import interval_text
from netmtp.results import Result
from netmtp.text import printable


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("netmtp.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: Any) -> str:
    """A template's text, in which no control character can reorder or hide any other."""
    return printable(_templates().get_template(template).render(**values))


def headline(result: Result) -> dict[str, Any]:
    """A result's answer in words, and its table as text."""
    rows = quantities(result)
    table = pd.DataFrame(map(attrs.asdict, rows.values()), index=list(rows))
    table.iloc[1:, table.columns.get_loc("p_value")] = float("nan")
    return {"verdict": answer_in_words(result), "table": interval_text(table, result.level)}


def notebook_html(result: Result | Answer) -> str:
    """A result or an answer as a fragment of HTML, which is how a notebook shows it."""
    if isinstance(result, Answer):
        return render("notebook.html", of=result, verdict="", table=result.formatted(), assumed=[])
    return render("notebook.html", of=result, assumed=assumptions(result), **headline(result))
