"""The error that callers can mend, and helpers for wording it."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice


class InputError(ValueError):
    """Something about the data or the settings that the caller can mend."""


class ClusterError(InputError):
    """A cluster is lost or cannot work. It ends the run: it is not the refusal of one estimate."""


def few(values: Iterable[object], limit: int = 5) -> str:
    """Quote the first few values, for a message."""
    head = [repr(str(value)[:60]) for value in islice(values, limit + 1)]
    return ", ".join(head[:limit]) + (", ..." if len(head) > limit else "")


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence with the known names nearest to a misspelt one."""
    names = {str(option).casefold(): str(option) for option in known}
    close = get_close_matches(str(name).casefold(), names, n=3, cutoff=0.5)
    if close:
        return f"Did you mean {few(names[match] for match in close)}?"
    return f"The choices are {few(names.values(), 15)}."


def require_choice(argument: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not among the choices."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{argument} cannot be {value!r}. {suggest(value, choices)}")


def unsendable(error: Exception) -> InputError:
    """The refusal of what cannot be pickled."""
    return InputError(
        f"A component cannot be sent to other processes ({error}). Keep open files, locks and "
        "connections out of it, or run in one process."
    )


def joined(items: Iterable[str]) -> str:
    """As in "a, b and c"; with semicolons if an item has a comma."""
    *rest, last = [*items] or [""]
    mark = "; " if any(", " in item for item in (*rest, last)) else ", "
    return f"{mark.join(rest)}{';' * (mark == '; ')} and {last}" if rest else last
