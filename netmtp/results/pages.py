"""Filling the HTML templates. Every value is escaped."""

from functools import cache
from typing import Any

import attrs
import pandas as pd

from netmtp.results.figures import interval_text
from netmtp.results.printout import answer_in_words, quantities
from netmtp.runtime import printable


@cache
def _templates(package: str) -> Any:
    import jinja2

    loaders = [jinja2.PackageLoader(name) for name in (package, "netmtp.results")]
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, package: str = "netmtp.results", /, **values: Any) -> str:
    """A template's text, in which no control character can reorder or hide any other."""
    return printable(_templates(package).get_template(template).render(**values))


def headline(result: Any) -> dict[str, Any]:
    """A `Result`'s answer in words, and its table as text."""
    rows = quantities(result)
    table = pd.DataFrame(map(attrs.asdict, rows.values()), index=list(rows))
    return {"verdict": answer_in_words(result), "table": interval_text(table, result.level)}
