"""LaTeX, through pandas' Styler. It compiles with pdfLaTeX, XeLaTeX or LuaLaTeX."""

import re
import textwrap
from collections.abc import Sequence

import pandas as pd

from netmtp.paper.formats.blocks import Block, Grid, Row
from netmtp.paper.formats.latex_text import escape

_LINE = 80
"""About how many characters of small type fit across an article's page."""
_GAP = 2.5
_LONGEST_FLOAT = 40
"""A table of more lines might not fit on a page, so is allowed to break."""
_STYLE = (
    "styler.format.escape",
    None,
    "styler.format.formatter",
    None,
    "styler.latex.environment",
    None,
)
"""The user's own options for pandas must not reach the table."""
_PACKAGES = "array, booktabs, longtable"


def _breakable(text: str) -> str:
    """Escaped text, in which a long name may be broken after an underscore."""
    return re.sub(r"\S{16,}", lambda name: name[0].replace(r"\_", r"\_\allowbreak{}"), escape(text))


def _columns(grid: Grid) -> str:
    """Natural widths if they fit the page. Otherwise the widest columns give way, and wrap."""
    parts, wraps = grid.widths(_LINE, _GAP)
    if not wraps:
        return "l" + "r" * len(grid.head.cells)
    return "".join(
        rf">{{\ragged{'left' if k else 'right'}\arraybackslash}}"
        rf"p{{\dimexpr{int(1000 * part) / 1000}\linewidth-2\tabcolsep\relax}}"
        for k, part in enumerate(parts)
    )


def _lines(grid: Grid) -> int:
    """About how many lines a table takes, with its caption and notes."""
    room = [max(int(share * _LINE - _GAP), 1) for share in grid.widths(_LINE, _GAP)[0]]
    rows = [zip([row.name, *row.cells], room, strict=True) for row in (grid.head, *grid.rows)]
    lines = sum(max(len(textwrap.wrap(cell, width)) for cell, width in row) for row in rows)
    return lines + sum(len(textwrap.wrap(text, _LINE)) for text in (grid.caption, *grid.notes))


def _cells(row: Row) -> list[str]:
    name = _breakable(row.name)
    name = (
        rf"\textit{{{name}}}"
        if row.heading and name
        else r"\hangindent=2em\quad " * row.indented + name
    )
    return [name, *map(_breakable, row.cells)]


def _table(grid: Grid) -> str:
    long = _lines(grid) > _LONGEST_FLOAT
    frame = pd.DataFrame([_cells(row) for row in grid.rows], columns=_cells(grid.head))
    caption, key = _breakable(grid.caption), grid.key or None
    whole = {"environment": "longtable", "caption": caption or None, "label": key} if long else {}
    with pd.option_context(*_STYLE):
        body: str = frame.style.hide().to_latex(column_format=_columns(grid), hrules=True, **whole)
    notes = "".join(rf"\noindent {_breakable(note)}\par" + "\n" for note in grid.notes)
    notes = notes and "\\par\\smallskip{\\footnotesize\\raggedright\n" + notes + "}\n"
    if long:
        return "{\\small\n" + body + "}\n" + notes
    top = [r"\begin{table}[htbp]", r"\centering\small"]
    top += [rf"\caption{{{caption}}}"] * bool(caption) + [rf"\label{{{key}}}"] * bool(key)
    return "\n".join([*top, r"\smallskip", body + notes + r"\end{table}"]) + "\n"


def _block(block: Block) -> str:
    if isinstance(block, Grid):
        return _table(block)
    heading = rf"\subsection*{{{escape(block.heading)}}}"
    return "\n\n".join([heading, *map(_breakable, block.paragraphs)]) + "\n"


def latex(blocks: Sequence[Block], standalone: bool) -> str:
    """A whole document; or text to be input into one."""
    body = "\n".join(map(_block, blocks))
    packages = rf"\usepackage{{{_PACKAGES}}}"
    if not standalone:
        tabular = any(isinstance(block, Grid) for block in blocks)
        return f"% For \\input into a document that has {packages}\n" * tabular + body
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[margin=2.5cm]{geometry}",
        r"\usepackage{iftex}",
        r"\ifPDFTeX\usepackage[T1]{fontenc}\usepackage{lmodern}\else\usepackage{fontspec}\fi",
        packages,
        r"\emergencystretch=3em",
    ]
    return "\n".join([*preamble, r"\begin{document}", "", body, r"\end{document}", ""])
