"""Small turns of phrase that tables and paragraphs share."""

import re

from netmtp.results import Result

_ADVICE = re.compile(
    r"(?<=\.) (?=(?:Use|Try|Check|Add|Look|Compare|Prefer|Treat|Keep|Leave|Mend|Pass|Remove|Shift"
    r"|Multiply|Shorten|Merge|Trim|Ask|Report|If|For the) [a-z])"
)


def bracketed(text: str, *asides: str) -> str:
    """Text, with any asides in one pair of brackets."""
    inside = "; ".join(filter(None, asides))
    return f"{text} ({inside})" if inside else text


def counted(number: int, noun: str) -> str:
    """As in "1 island" and "1,200 links"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def population_of(result: Result) -> str:
    """The column or condition that chose the study population; empty if there is none to quote."""
    among = result.settings.get("among", "")
    return "" if among == "(study population)" else result.labels.name(among)


def without_advice(text: str) -> str:
    """What a warning says is wrong, less what it tells the analyst to do."""
    return _ADVICE.split(text, maxsplit=1)[0]


def capitalised(text: str) -> str:
    """One of netmtp's own phrases, at the start of a sentence or a cell."""
    return text[:1].upper() + text[1:]


def with_minus(cell: str) -> str:
    """A cell of figures, with minus signs for its hyphens."""
    return re.sub(r"(?<![^\s(])-(?=\d)", "−", cell)
