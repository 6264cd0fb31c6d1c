"""How each kind of setting is spelt on the command line."""

import csv
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from netmtp.io.settings import SETTINGS
from netmtp.runtime import InputError

_READERS_OPTION = (
    r"\b(encoding|separator|decimal|sheet|skip_rows|catalog|"
    r"format|header|source|target|weights?|reverse|relation)="
)


def number_or_text(text: str) -> int | float | str:
    """A number if the text spells one, or else the text."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def names(lists: list[str]) -> list[str]:
    """The names in lists separated by commas. A name that holds a comma goes in double quotes."""
    try:
        rows = list(csv.reader(lists, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise InputError(f"Cannot read the names {lists!r}: {error}. Write L1,L2.") from error
    return [name for row in rows for name in row if name]


def _codes(lists: list[str]) -> list[Any]:
    """Codes for every column; and, from ``age=98,99``, a table of those for one."""
    found: list[Any] = []
    for given in lists:
        column, equals, codes = given.partition("=")
        one = equals and column.strip() and not given.startswith('"')
        found += [{column: names([codes])}] if one else names([given])
    return found


def _pairs(pairs: list[str], plain_keys: bool = False) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"Write the option {pair!r} as KEY=VALUE, as in decimal=,")
        key = key.strip() if plain_keys else key.strip().replace("-", "_")
        if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
            found[key] = text[1:-1]
        else:
            words = {"true": True, "false": False, r"\t": "\t"}
            found[key] = words.get(text.lower(), number_or_text(text))
    return found


def _texts(pairs: list[str]) -> dict[str, str]:
    """Text for each column, exactly as it was typed."""
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"Write {pair!r} as COLUMN=TEXT, as in pm25='fine particles'.")
    return dict(pair.split("=", 1) for pair in pairs)


def _lists(pairs: list[str]) -> dict[str, list[str]]:
    """A list for each column, from ``wave=base,mid,end``."""
    return {column: names([items]) for column, items in _texts(pairs).items()}


def _values(text: str) -> Any:
    """Numbers or words with commas between; or false."""
    return text.lower() != "false" and [number_or_text(each) for each in names([text])]


def policy(given: list[str]) -> Any:
    """The last that was given; or, from ``pm25=-1``, a policy for each exposure that is named."""
    named = [text for text in given if re.match(r"[^:=]+=", text)]
    if not named:
        return number_or_text(given[-1])
    if len(named) < len(given):
        raise InputError("Name the exposure in every --shift, as in --shift pm25=-1, or in none.")
    pairs = [pair for text in named for pair in ([text] if ":" in text else names([text]))]
    return {name.strip(): number_or_text(text) for name, text in _texts(pairs).items()}


def _chances(text: str) -> Any:
    """A number or a column; or, from ``low=0.2,high=0.5``, one of those for each level."""
    return _pairs(names([text]), plain_keys=True) if "=" in text else number_or_text(text)


class Form(NamedTuple):
    """The type that Typer parses, its name in the help, and the step from it to a setting."""

    type: Any
    metavar: str | None
    read: Callable[[Any], Any] = lambda value: value


FORMS = {
    "file": Form(str, "FILE"),
    "column": Form(str, "COLUMN"),
    "columns": Form(list[str], "COLUMNS", names),
    "key": Form(str, "COLUMN"),
    "codes": Form(list[str], "CODES", _codes),
    "component": Form(str, "NAME"),
    "components": Form(list[str], "NAME"),
    "summaries": Form(list[str], "NAME", lambda given: [name for name in given if name]),
    "shift": Form(list[str], "SHIFT", policy),
    "folds": Form(str, "N|COLUMN", number_or_text),
    "chance": Form(str, "CHANCE", _chances),
    "condition": Form(str, "CONDITION"),
    "span": Form(str, "N|all", number_or_text),
    "word": Form(str, "WORD"),
    "switch": Form(bool, None),
    "integer": Form(int, "N"),
    "number": Form(float, "X"),
    "texts": Form(list[str], "COLUMN=TEXT", _texts),
    "lists": Form(list[str], "COLUMN=VALUES", _lists),
    "values": Form(str, "VALUES", _values),
    "renamings": Form(list[str], "OLD=NEW", lambda given: _texts([pair for pair in given if pair])),
    "options": Form(list[str], "KEY=VALUE", _pairs),
}


def flag(setting: str) -> str:
    """A setting's option. One that is repeated for each item is in the singular."""
    singular = SETTINGS[setting].kind in ("options", "components", "texts", "renamings")
    return "--" + (setting.removesuffix("s") if singular else setting).replace("_", "-")


def hint(message: str) -> str:
    """How to follow, on the command line, a message's advice about reading a file."""
    if found := re.search(_READERS_OPTION, message):
        pair = f"{found[1]}=VALUE"
        if found[1] in (
            "format",
            "header",
            "source",
            "target",
            "weight",
            "weights",
            "reverse",
            "relation",
        ):
            return f"\nHere, that is written --network-option {pair}"
        return f"\nHere, that is written --table-option {pair}, or --network-option {pair}"
    return ""
