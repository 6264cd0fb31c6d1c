"""Text for a terminal, and Markdown."""

import re
import textwrap

from tabulate import tabulate

from netmtp.paper.formats.blocks import Block, Grid, Row
from netmtp.results.printout import wrapped

# An underscore inside a word, and < before a number, are text already.
_MARKUP = re.compile(
    r"[\\`*\[\]|&~^$@{}]|(?<![^\W_])_|_(?![^\W_])|<(?![\d. ])|:(?=\S)|(?<=^[Tt]able):|(?<=www)\."
    r"|^[#>+=:-]|(?<=-)-|(?<=\.\.)\."
)
_LINE, _GAP, _NARROWEST = 100, 4, 8
"""In characters: a terminal, the space between columns, and the narrowest wrapped one."""
_INDENT = "\u2800\u2800"  # Blanks that tabulate does not strip.
_LIST = re.compile(r"^(\(?(?:\d+|[A-Za-z]|[ivxIVX]+))([.)] )")


def escape(text: str) -> str:
    """Text that neither CommonMark, GitHub nor Pandoc reads as markup."""
    return _MARKUP.sub(r"\\\g<0>", text)


def _paragraph(text: str) -> str:
    return _LIST.sub(r"\1\\\2", escape(text))


def _tabulated(rows: list[list[str]], style: str) -> str:
    sides = ["left", *["right"] * (len(rows[0]) - 1)]
    return tabulate(rows[1:], rows[0], tablefmt=style, colalign=sides, disable_numparse=True)


def _marked(row: Row) -> list[str]:
    name = escape(row.name)
    name = f"*{name}*" if row.heading and name else "&emsp;" * row.indented + name
    return [name, *map(escape, row.cells)]


def markdown(block: Block) -> str:
    """A pipe table between its caption and notes; or paragraphs."""
    if not isinstance(block, Grid):
        return "\n\n".join([f"## {escape(block.heading)}", *map(_paragraph, block.paragraphs)])
    table = _tabulated([_marked(row) for row in (block.head, *block.rows)], "pipe")
    caption = [f"**{escape(block.caption)}**"] if block.caption else []
    return "\n\n".join([*caption, table, *map(_paragraph, block.notes)])


def _folded(cell: str, width: int) -> str:
    return textwrap.fill(cell, width, break_long_words=False, break_on_hyphens=False)


def text(block: Block) -> str:
    """The same with no markup, wrapped to a terminal's width."""
    if not isinstance(block, Grid):
        return "\n\n".join([block.heading, *(wrapped(each, "") for each in block.paragraphs)])
    rows = [[_INDENT * row.indented + row.name, *row.cells] for row in (block.head, *block.rows)]
    shares, wraps = block.widths(_LINE, _GAP)
    if wraps:
        widths = [max(round(share * _LINE - _GAP), _NARROWEST) for share in shares]
        rows = [[_folded(*pair) for pair in zip(row, widths, strict=True)] for row in rows]
    # A Windows code page has no minus sign.
    lines = _tabulated(rows, "simple").replace(_INDENT, "  ").replace("−", "-").splitlines()
    table, notes = "\n".join(map(str.rstrip, lines)), "\n".join(map(wrapped, block.notes))
    return "\n\n".join(filter(None, [wrapped(block.caption, ""), table, notes]))
