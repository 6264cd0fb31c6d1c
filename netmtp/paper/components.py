"""A result's components, as they described themselves when it was made."""

import ast
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import attrs

from netmtp import learners, ratios, summaries, targeting, variances
from netmtp.paper.wording import bracketed
from netmtp.results import Result
from netmtp.runtime.accounts import Account, recorded
from netmtp.runtime.references import Reference

_NO_PROVIDER = ("netmtp", "(local)", "")


@attrs.frozen
class Component:
    """A recorded account, and whose the component is if not netmtp's."""

    account: dict[str, Any]
    provider: str = ""

    @classmethod
    def of(cls, result: Result, role: str) -> "Component | None":
        """The component that had a role; None if the result does not say."""
        row = next((row for row in _rows(result) if row["role"] == role), None)
        account = result.settings.get("design", {}).get("accounts", {}).get(role)
        if account is None and row is None:
            return None
        return cls(account or _rebuilt(row or {}), _provider(row))

    def __getitem__(self, name: str) -> Any:
        return self.account[name]

    @property
    def phrase(self) -> str:
        """For a sentence, without its settings."""
        whose = self.provider or self["package"]
        return f"{self['phrase'] or self['short']}{f' from {whose}' * bool(whose)}"

    @property
    def settings(self) -> str:
        """Those that are not the defaults."""
        return ", ".join(self["settings"])

    @property
    def brief(self) -> str:
        """For a table's cell."""
        return bracketed(self["short"], self.settings, self.provider or self["package"])

    @property
    def references(self) -> list[Reference]:
        """The works that it cites."""
        return [Reference(**each) for each in self["references"]]

    @property
    def parts(self) -> dict[str, "Component"]:
        """The components that it holds, by name."""
        return {name: Component(part) for name, part in self["parts"].items()}


UNRECORDED = Component(recorded(None) | attrs.asdict(Account("a component that was not recorded")))


def _rows(result: Result) -> list[dict[str, Any]]:
    return list(result.components.fillna("").to_dict("records"))


def _provider(row: dict[str, Any] | None) -> str:
    if row is None or row["provider"] in _NO_PROVIDER:
        return ""
    return f"{row['provider']} {row['version']}".strip()


def providers(result: Result) -> Iterator[str]:
    """Every other package that supplied a component, or a part of one, with its version."""
    for row in _rows(result):
        names = [_provider(row), *row.get("uses", "").split(", ")]
        yield from (name for name in names if name.partition(" ")[0] not in _NO_PROVIDER)


def _rebuilt(row: dict[str, Any]) -> dict[str, Any]:
    """The account of a component from a result that was saved before results held accounts.

    Such a result has only the component's settings as text, from which a built-in is made again.
    """
    if row["provider"] == "netmtp":
        with suppress(SyntaxError, ValueError, TypeError, LookupError, AttributeError):
            return recorded(_made(ast.parse(row["component"], mode="eval").body))
    return UNRECORDED.account | {"short": row["component"]}


def _made(node: Any) -> Any:
    if isinstance(node, ast.List):
        return [_made(item) for item in node.elts]
    if not isinstance(node, ast.Call):
        return ast.literal_eval(node)
    packages = learners, ratios, summaries, targeting, variances
    known = {name: getattr(package, name) for package in packages for name in package.__all__}
    kind = known[ast.unparse(node.func)]
    if not hasattr(kind, "account"):
        raise TypeError("not a component")
    return kind(**{str(word.arg): _made(word.value) for word in node.keywords})


def _summary(result: Result, entry: dict[str, Any]) -> tuple[str, int]:
    row = next((row for row in _rows(result) if row["component"] == entry["component"]), None)
    account = entry.get("account") or _rebuilt(row or {"provider": "netmtp", **entry})
    summary = Component(account, _provider(row))
    words = bracketed(summary.phrase, summary.settings)
    return f"summary {words}" if summary["short"] == entry["component"] else words, entry["network"]


def summaries_of(result: Result) -> list[tuple[str, int]]:
    """Each summary of the exposure in words, and the position of its network."""
    entries = result.settings.get("design", {}).get("summaries")
    if entries is None:  # Without a design, only the first is sure to be of the exposure.
        rows = [row for row in _rows(result) if row["role"] == "summary"]
        summarised = len(result.settings.get("exposure_columns", ())) > 1
        entries = [{"component": row["component"], "network": 0} for row in rows[:summarised]]
    return list(dict.fromkeys(_summary(result, each) for each in entries))


def covariate_summaries_of(result: Result) -> list[tuple[tuple[str, int], list[str]]]:
    """The same for the covariates, each with the columns that it summarised."""
    entries = result.settings.get("design", {}).get("covariate_summaries", ())
    return [(_summary(result, each), each["columns"]) for each in entries]
