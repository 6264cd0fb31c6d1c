"""``netmtp table``, ``netmtp describe`` and ``netmtp methods``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netmtp.cli.answers import shift_of
from netmtp.cli.destinations import require_writable
from netmtp.cli.options import option
from netmtp.cli.output import Output
from netmtp.cli.parsing import names
from netmtp.cli.questions import Weights
from netmtp.runtime import InputError, require_choice

if TYPE_CHECKING:
    from netmtp.io.recipe import Recipe
    from netmtp.paper import Part, Table

_SOURCE = "A result that 'netmtp estimate --save' wrote; or a .toml analysis, which is then run."
Out = Annotated[
    list[Path] | None, option("FILE", "Write a .tex, .docx, .html or .md file; repeat for more.")
]
Caption = Annotated[str | None, option("TEXT", "The table's caption.")]
Standalone = Annotated[
    bool, typer.Option("--standalone", help="Make a .tex file a whole document.")
]


def table(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=_SOURCE)],
    workers: dict[str, Any],
    output: Output,
    out: Out = None,
    heading: Annotated[
        list[str] | None, option("TEXT", "A result's heading; give one for each file.")
    ] = None,
    caption: Caption = None,
    decimals: Annotated[int | None, option("N", "The figures' decimal places.")] = None,
    layout: Annotated[str, option("WORD", "Several results take columns, or rows.")] = "columns",
    standalone: Standalone = False,
    cells: Annotated[
        str, option("NAMES", "What follows each estimate: std_error,interval,p_value, and stars.")
    ] = "std_error,interval,p_value",
    regressions: Annotated[
        bool, typer.Option("--regressions", help="Add the usual regressions of a .toml analysis.")
    ] = False,
) -> None:
    """Make a table of one or several results, for a paper."""
    from netmtp import paper

    require_choice("--layout", layout, ("columns", "rows"))
    if heading and not len(set(heading)) == len(heading) == len(files):
        raise InputError(f"Give a different --heading for each of the {len(files)} files, or none.")
    results: Any = _results(files, workers, out, question="regressions" * regressions)
    if heading:
        results = dict(zip(heading, results, strict=True))
    elif len(files) == 1:
        (results,) = results
    made = paper.table(
        results, caption=caption, decimals=decimals, layout=layout, cells=names([cells])
    )
    _deliver(made, _cells(made), output, out, standalone)


def describe(
    recipe: Recipe,
    output: Output,
    out: Out = None,
    by: Annotated[str | None, option("COLUMN", "Describe each of its groups.")] = None,
    caption: Caption = None,
    standalone: Standalone = False,
    weights: Weights = None,
) -> None:
    """Make a table of the study and its network, for a paper."""
    from netmtp import paper

    _require_files(out, recipe.files)
    made = paper.describe(recipe.prepare(), by=by, weights=weights, caption=caption)
    _deliver(made, _cells(made), output, out, standalone)


def methods(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_SOURCE)],
    workers: dict[str, Any],
    output: Output,
    others: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="More, for a paragraph each.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        option("FILE", "Write a .tex, .docx, .html, .md or .bib file; repeat for more."),
    ] = None,
    standalone: Standalone = False,
) -> None:
    """State what was run, with references, for a paper."""
    from netmtp import paper

    made = paper.methods(_results([file, *(others or ())], workers, out, ".bib"))
    _deliver(made, {"text": made.text, "references": made.references}, output, out, standalone)


def _require_files(out: list[Path] | None, inputs: list[Path], *further: str) -> None:
    from netmtp.paper.parts import ENDINGS

    for path in out or ():
        require_choice("The ending of --out", path.suffix.lower(), (*ENDINGS, *further))
    require_writable(out or (), inputs)


def _results(
    files: list[Path],
    workers: dict[str, Any],
    out: list[Path] | None,
    *endings: str,
    question: str = "",
) -> list[Any]:
    """Every file is opened and checked before any analysis is run."""
    from netmtp.io.recipe import Recipe
    from netmtp.results import load_result

    read = [Recipe.read(f) if f.suffix.lower() == ".toml" else load_result(f) for f in files]
    inputs = [file for each in read if isinstance(each, Recipe) for file in each.files]
    _require_files(out, [*files, *inputs], *endings)
    if question:
        if len(recipes := [each for each in read if isinstance(each, Recipe)]) < len(read):
            raise InputError(
                f"--{question} needs the data. Give .toml analyses, not saved results."
            )
        return [each.prepare(**workers).ask(question, shift_of(each)) for each in recipes]
    return [each.run(**workers) if isinstance(each, Recipe) else each for each in read]


def _cells(made: Table) -> dict[str, Any]:
    frame = made.to_frame()
    return {
        "caption": made.caption,
        "columns": list(frame.columns),
        "rows": [list(row) for row in frame.itertuples()],
        "notes": made.notes,
    }


def _deliver(
    part: Part, data: dict[str, Any], output: Output, out: list[Path] | None, standalone: bool
) -> None:
    for path in out or ():
        part.save(path, standalone=standalone)
    written = [str(path) for path in out or ()]
    text = "\n\n".join([str(part), *(f"Wrote {path}" for path in written)])
    output.show(text, {**data, "files": written})
