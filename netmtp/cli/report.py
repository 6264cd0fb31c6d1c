"""``netmtp report``."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from netmtp.cli.answers import shift_of
from netmtp.cli.destinations import require_writable
from netmtp.cli.options import option
from netmtp.cli.output import Output
from netmtp.cli.questions import By, Quantiles, Weights
from netmtp.cli.show import result_data
from netmtp.runtime import InputError

if TYPE_CHECKING:
    from netmtp.io.recipe import Recipe

_OUT = Path("report.html")


def report(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    out: Annotated[Path, option("FILE", "Where to write (default report.html).")] = _OUT,
    title: Annotated[str | None, option("TEXT", "The report's title.")] = None,
    by: By = None,
    quantiles: Quantiles = None,
    weights: Weights = None,
    question: Annotated[
        list[str] | None, option("NAME", "A further question, for a section; repeat for more.")
    ] = None,
) -> None:
    """Write the whole analysis as one HTML file."""
    from netmtp.registry import default_registry
    from netmtp.report.document import standard_answers, write_report

    require_writable([out], recipe.files)
    if by is None and quantiles is not None:
        raise InputError("--quantiles cuts the column that --by names. Give --by too.")
    registry, shift = default_registry(), shift_of(recipe)
    asked = [] if by is None else [registry.make("question", "subgroups", by, quantiles=quantiles)]
    asked += [] if weights is None else [registry.make("question", "weighted", weights)]
    asked += [registry.create("question", spec) for spec in question or ()]
    extras = [("--title", title), ("--by", by), ("--quantiles", quantiles), ("--weights", weights)]
    extras += [("--question", spec) for spec in question or ()]
    given = [str(word) for pair in extras if pair[1] is not None for word in pair]
    command = shlex.join(["netmtp", "report", "analysis.toml", *given])
    code = "# Save this as analysis.toml, in the folder where the report was written, and run\n"
    code += f"# {' '.join(command.splitlines())}\n"
    analysis = recipe.prepare(**workers)
    code += recipe.to_toml(out.expanduser().parent)
    further, result = [analysis.ask(each, shift) for each in asked], analysis.result(shift)
    answers = [*standard_answers(analysis, shift, result), *further]
    write_report(result, out, answers=answers, title=title, code=code)
    output.show(f"{result.summary()}\n\nWrote {out}", {**result_data(result), "report": str(out)})
