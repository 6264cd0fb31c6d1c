"""`Account`: what a component says of itself, in a methods paragraph and in a table."""

import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import attrs

from netmtp.runtime.references import Reference
from netmtp.runtime.specs import describe


@attrs.frozen
class Account:
    """A component in a reader's words. Give one as its ``account``: a class attribute or property.

    Settings that differ from the defaults are added for you. A subclass that has no account of its
    own is called a variant of its parent.

    Attributes
    ----------
    short, phrase
        Its name in a table; and in a sentence, if that differs.
    references
        The works to cite.
    wording
        Its settings in words, by ``"name=value"`` or by ``"name"``, with ``{value}`` for the value.
        Empty text leaves a setting out.
    parts, joining
        The components that it holds, by name; and the words before them, such as "that mixed".
    unproven
        Whether simulation alone supports it. Its references are then its sources, not its proof.
    picks_columns
        For a learner: whether it is told which of the columns to use.
    ratio_use
        For an estimator: what the density ratio does in it; empty if it has no use for one.

    Examples
    --------
    >>> Account("median", "the neighbours' median").short
    'median'
    """

    short: str
    phrase: str = ""
    references: Sequence[Reference] = ()
    wording: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)
    parts: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    joining: str = attrs.field(default="using", kw_only=True)
    unproven: bool = attrs.field(default=False, kw_only=True)
    picks_columns: bool = attrs.field(default=False, kw_only=True)
    ratio_use: str = attrs.field(default="was given to the estimator", kw_only=True)


def recorded(component: Any, features: Any = None) -> dict[str, Any]:
    """A component's account in plain values, which a saved result keeps.

    One that hands some studies to another names that one in ``acts_as(features)``.
    """
    kind, text = type(component), describe(component)
    if features is not None and "acts_as" in vars(kind):
        component = component.acts_as(features)
    account, settings = getattr(component, "account", None), []
    if not isinstance(account, Account):
        account = Account(text)
    elif "account" in vars(type(component)):
        settings = list(_settings(component, account))
    else:
        phrase = f"{text}, a variant of {account.phrase or account.short}"
        account = attrs.evolve(account, short=text, phrase=phrase)
    facts = attrs.asdict(account, filter=lambda field, _: field.name not in ("wording", "parts"))
    return facts | {
        "name": kind.__name__,
        "references": list(facts["references"]),
        "settings": settings,
        "parts": {str(name): recorded(part, features) for name, part in account.parts.items()},
        "package": _package(kind),
    }


def _package(kind: type) -> str:
    """The library that a class comes from, with its version; empty if that is not known."""
    name = kind.__module__.partition(".")[0]
    version = getattr(sys.modules.get(name), "__version__", None)
    return f"{name} {version}" if version and name != "netmtp" else ""


def _settings(component: Any, account: Account) -> Iterator[str]:
    """The arguments that differ from the defaults, less those that the account tells as parts."""
    told = getattr(component, "parts", ()) if account.parts else ()
    for name, usual in inspect.signature(type(component)).parameters.items():
        value = getattr(component, name, usual.default)
        plain = value is None or isinstance(value, str | Real)
        if value is usual.default or name in told or (plain and value == usual.default):
            continue
        shown = repr(value) if plain else "what we supplied"
        form = account.wording.get(f"{name}={shown}", account.wording.get(name))
        if form != "":
            yield f"{name} = {shown}" if form is None else form.replace("{value}", shown)
