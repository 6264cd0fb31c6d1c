"""The parts of a paper, and writing them to files."""

from __future__ import annotations

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

import attrs
import pandas as pd

from netmtp.paper.bibtex import bibtex
from netmtp.paper.formats import plain
from netmtp.paper.formats.blocks import Block, Grid, Prose
from netmtp.paper.formats.latex import latex
from netmtp.paper.formats.word import word
from netmtp.results.pages import render
from netmtp.runtime import InputError, require_choice
from netmtp.runtime.atomic import atomic_write
from netmtp.runtime.references import Reference

ENDINGS = (".tex", ".docx", ".html", ".md", ".txt")
_KEY = re.compile(r"[A-Za-z0-9:._/-]*")


class Part(ABC):
    """A table or a passage. It prints as text, and shows as HTML in a notebook."""

    @abstractmethod
    def _blocks(self) -> Sequence[Block]: ...

    def to_latex(self, *, standalone: bool = False) -> str:
        """LaTeX to be input into a paper; or with `standalone`, a whole document."""
        return latex(self._blocks(), standalone)

    def to_markdown(self) -> str:
        """Markdown, with a table in pipes."""
        return _markdown(self._blocks())

    def to_html(self, *, standalone: bool = False) -> str:
        """A fragment of HTML; or with `standalone`, a whole page."""
        return _html(self._blocks(), standalone)

    def save(self, path: str | os.PathLike[str], *, standalone: bool = False) -> None:
        """Write a .tex, .docx, .html, .md or .txt file, atomically.

        A .tex file is to be input into a paper, unless it is `standalone`.
        """
        _write(path, _content(path, self._blocks(), standalone))

    def __repr__(self) -> str:
        return _text(self._blocks())

    def _repr_html_(self) -> str:
        return self.to_html()


@attrs.frozen(eq=False, repr=False)
class Table(Part):
    """A table for a paper, from `table` or `describe`."""

    _grid: Grid

    @property
    def caption(self) -> str:
        """What stands above the table."""
        return self._grid.caption

    @property
    def notes(self) -> tuple[str, ...]:
        """What stands below it."""
        return self._grid.notes

    def using(
        self,
        *,
        caption: str | None = None,
        notes: Sequence[str] | str | None = None,
        key: str | None = None,
    ) -> Table:
        """The table with another caption, other notes, or a key for LaTeX's ``\\ref``."""
        if key is not None and not _KEY.fullmatch(key):
            raise InputError(f"A table's key takes letters, digits and : . _ / -; not {key!r}.")
        given = {"caption": caption, "notes": [notes] if isinstance(notes, str) else notes}
        changes = {name: v for name, v in {**given, "key": key}.items() if v is not None}
        return Table(attrs.evolve(self._grid, **changes))  # type: ignore[arg-type]

    def to_frame(self) -> pd.DataFrame:
        """The cells, as text."""
        head, rows = self._grid.head, self._grid.rows
        index = pd.Index([row.name for row in rows], name=head.name or None)
        return pd.DataFrame([row.cells for row in rows], index, list(head.cells))

    def _blocks(self) -> Sequence[Block]:
        return [self._grid]


@attrs.frozen(eq=False, repr=False)
class Methods(Part):
    """A statement of what was run, from `methods`.

    Attributes
    ----------
    text
        The paragraphs, with a blank line between them, which cite by author and year.
    """

    text: str
    _cited: tuple[Reference, ...]

    @property
    def references(self) -> tuple[str, ...]:
        """What the paragraph cites, in alphabetical order."""
        return tuple(map(str, self._cited))

    def to_bibtex(self) -> str:
        """The references as BibTeX entries."""
        return "\n".join(map(bibtex, self._cited))

    def save(self, path: str | os.PathLike[str], *, standalone: bool = False) -> None:
        """Write a file as any part does; or, to a .bib file, the references alone."""
        if Path(path).suffix.lower() == ".bib":
            return _write(path, self.to_bibtex())
        return Part.save(self, path, standalone=standalone)

    def _blocks(self) -> Sequence[Block]:
        return [Prose("Methods", self.text.split("\n\n")), Prose("References", self.references)]


def write(path: str | os.PathLike[str], *parts: Part) -> None:
    """Write several parts as one whole document, atomically.

    Parameters
    ----------
    path
        A .tex, .docx, .html, .md or .txt file.
    *parts
        From `table`, `describe` and `methods`, in their order.
    """
    if not (parts and all(isinstance(part, Part) for part in parts)):
        raise InputError(
            "Give the file, and then its parts, as in write('paper.docx', table(result), "
            "methods(result)). A part is a table or a methods section; add figures and your own "
            "text in the document."
        )
    _write(path, _content(path, [block for part in parts for block in part._blocks()], True))


def _text(blocks: Sequence[Block]) -> str:
    return "\n\n".join(map(plain.text, blocks))


def _markdown(blocks: Sequence[Block]) -> str:
    return "\n\n".join(map(plain.markdown, blocks)) + "\n"


def _html(blocks: Sequence[Block], standalone: bool) -> str:
    title = blocks[0].caption if isinstance(blocks[0], Grid) else blocks[0].heading
    return render("paper.html", "netmtp.paper", blocks=blocks, standalone=standalone, title=title)


def _content(path: str | os.PathLike[str], blocks: Sequence[Block], whole: bool) -> str | bytes:
    ending = Path(path).suffix.lower()
    require_choice("The file's ending", ending, ENDINGS)
    match ending:
        case ".tex":
            return latex(blocks, whole)
        case ".docx":
            return word(blocks)
        case ".html":
            return _html(blocks, True)
    return _markdown(blocks) if ending == ".md" else _text(blocks) + "\n"


def _write(path: str | os.PathLike[str], content: str | bytes) -> None:
    with atomic_write(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)
