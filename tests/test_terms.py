"""The manual has one name for each thing; only the glossary and pages on other tools give more."""

import re
from pathlib import Path

import pytest
from tooling.pages import manual, prose

ROOT = Path(__file__).parents[1]
TRANSLATIONS = ("glossary.md", "equivalents.md")
PAGES = [p for p in manual(ROOT) if p.name not in TRANSLATIONS and p.parent.name != "from"]

RIVALS = {
    "unit": r"nodes?|vertex|vertices|observations?",
    "exposure": r"(?<!modified )treatments?",
    "network": r"(?<!networkx )(?<!igraph )graphs?|weights? matri(?:x|ces)",
    "link": r"edges?(?! lists?\b)|ties",
    "neighbour": r"neighbors?",
    "island": r"isolates|isolated units?",
    "summary": r"exposure mappings?|spatial lags?(?! model)",
    "estimator": r"(?:targeting|default) rules?",
    "spillover": r"spill-overs?|peer effects?",
}


def rivals_in(text):
    """Each rival name, with the chosen one. Code, and where links lead, are not prose."""
    words = " ".join(re.sub(r"`[^`]*`|\]\([^)]*\)|[*\[]", " ", text).split())
    return {
        found.lower(): chosen
        for chosen, pattern in RIVALS.items()
        for found in re.findall(rf"\b(?:{pattern})\b", words, re.I)
    }


def test_rivals_are_found_in_prose_alone():
    assert rivals_in("Nodes share an edge.") == {"nodes": "unit", "edge": "link"}
    assert not rivals_in("A *modified\ntreatment policy*, `nodes` and an [edge list](graph.md).")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_page_uses_the_chosen_names(page):
    assert rivals_in(prose(page)) == {}


def test_the_glossary_defines_the_chosen_names():
    headings = re.findall(r"^## (.*)$", prose(ROOT / "docs/glossary.md"), re.M)
    assert set(RIVALS) <= {heading.lower() for heading in headings}
