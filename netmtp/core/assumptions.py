"""The record of which assumptions were checked, of what was found, and of what is assumed."""

from collections.abc import Iterable
from typing import Literal

import attrs
import pandas as pd

from netmtp.runtime.ranks import RANKS, RankedWarning, gravest_first, ranked


@attrs.frozen
class Check:
    """One assumption: whether it "passed", is in "doubt", or can only be "assumed".

    Attributes
    ----------
    name, status
        The assumption, and one of those three words.
    detail
        What was found, in a sentence. If the assumption is in doubt, this is a warning.
    """

    name: str
    status: Literal["passed", "doubt", "assumed"]
    detail: str


def gravity(check: Check) -> tuple[int, int]:
    """A key that sorts the gravest check first."""
    return ("doubt", "assumed", "passed").index(check.status), RANKS.index(
        ranked(check.detail).rank
    )


def gravest(checks: Iterable[Check]) -> list[Check]:
    """Of those with one name, the gravest; or the first, if they are as grave."""
    found: dict[str, Check] = {}
    for check in checks:
        found[check.name] = min(found.get(check.name, check), check, key=gravity)
    return list(found.values())


@attrs.frozen
class Identification:
    """The assumptions under which an estimate is causal."""

    checks: tuple[Check, ...]

    @property
    def warnings(self) -> tuple[RankedWarning, ...]:
        """What is in doubt, gravest first."""
        return gravest_first(check.detail for check in self.checks if check.status == "doubt")

    def __str__(self) -> str:
        checked = [c for c in self.checks if c.status != "assumed"]
        assumed = [c for c in self.checks if c.status == "assumed"]
        return "\n".join(
            [
                "Checked against the data",
                *(f"  {c.name} [{c.status}]: {c.detail}" for c in checked),
                "Assumed, because no data can check it",
                *(f"  {c.name}: {c.detail}" for c in assumed),
            ]
        )


@attrs.frozen(eq=False)
class Finding:
    """What a diagnostic found.

    Attributes
    ----------
    values, tables
        Numbers for ``result.diagnostics``, and tables for ``result.tables``, by name.
    warnings
        Each says what is wrong and what to do. A `RankedWarning` also says how grave it is.
    checks
        Each takes the place of the identification check of the same name.
    notices
        How to read the result.
    """

    values: dict[str, float] = attrs.field(factory=dict)
    warnings: tuple[str, ...] = ()
    tables: dict[str, pd.DataFrame] = attrs.field(factory=dict)
    checks: tuple[Check, ...] = ()
    notices: tuple[str, ...] = ()
