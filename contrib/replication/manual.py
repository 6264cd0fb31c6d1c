"""Writing figures into the manual, each between ``<!-- figure: NAME -->`` and ``<!-- end -->``."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
_MARKED = re.compile(r"(<!-- figure: (?P<name>[^>]*?) -->).*?(<!-- end -->)", re.S)


def _pages(root):
    return [root / "README.md", *sorted(root.glob("docs/**/*.md"))]


def marked(root=ROOT):
    """The names of the figures that the manual has a place for."""
    return {m["name"] for page in _pages(root) for m in _MARKED.finditer(page.read_text("utf-8"))}


def rewrite(figures, root=ROOT):
    """Put each figure in its places. Nothing is written unless figures and places match."""
    if unmatched := marked(root) ^ figures.keys():
        raise ValueError(
            f"These figures lack a place in the manual, or a study: {sorted(unmatched)}"
        )
    for page in _pages(root):
        old = page.read_text("utf-8")
        if (new := _MARKED.sub(lambda m: m[1] + figures[m["name"]] + m[3], old)) != old:
            page.write_text(new, "utf-8")
