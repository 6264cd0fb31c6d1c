"""Putting the effects on other outcomes beside a result."""

from collections.abc import Callable, Sequence

import attrs
import pandas as pd

from netmtp.results import Result
from netmtp.runtime import InputError
from netmtp.runtime.ranks import reworded


def beside(results: Sequence[Result], name: str, run: Callable[[], list[Result]]) -> list[Result]:
    """The results with those of the outcome `name`, which `run` gives; or with why it cannot."""
    try:
        return [_joined(*pair, name) for pair in zip(results, run(), strict=True)]
    except InputError as error:
        notice = f"The effect on {name} is not given. {error}"
        return [attrs.evolve(each, notices=(*each.notices, notice)) for each in results]


def _joined(result: Result, other: Result, name: str) -> Result:
    untested = (attrs.evolve(each, p_value=float("nan")) for each in (other.mean, other.observed))
    names = f"mean of {name} under the policy", f"mean of {name} as observed"
    rows = {**result.quantities, f"effect on {name}": other.effect}
    rows |= dict(zip(names, untested, strict=True))
    table = pd.DataFrame({"quantity": key, **attrs.asdict(row)} for key, row in rows.items())
    told = {warning.heading for warning in result.warnings}
    new = [reworded(f"For {name}: {w}", w) for w in other.warnings if w.heading not in told]
    return attrs.evolve(
        result, tables={**result.tables, "quantities": table}, warnings=(*result.warnings, *new)
    )
