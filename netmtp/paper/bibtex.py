"""References as BibTeX entries."""

from netmtp.paper.formats.latex_text import escape
from netmtp.runtime.references import Reference


def bibtex(work: Reference) -> str:
    """A work's entry. A name with no comma is a group's, and is kept whole."""
    names = (escape(n) if "," in n else f"{{{escape(n)}}}" for n in work.authors.split("; "))
    fields = {
        "author": " and ".join(names),
        "title": f"{{{escape(work.title)}}}",
        "journal": escape(work.journal),
        "year": str(work.year),
        "volume": work.volume,
        "pages": work.pages.replace("–", "--"),
        "doi": work.doi,
        "note": escape(work.note),
    }
    lines = "".join(f"  {name} = {{{text}}},\n" for name, text in fields.items() if text)
    return f"@{'article' if work.journal else 'misc'}{{{work.key},\n{lines}}}\n"
