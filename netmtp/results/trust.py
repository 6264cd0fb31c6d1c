"""How far to trust a result, which is never further than it was checked."""

import math
from collections.abc import Iterator
from typing import Any

from netmtp.results.figures import figure
from netmtp.results.printout import assumptions
from netmtp.runtime.errors import joined

_THIN = 0.05
"""An answer that rests on a smaller share of its rows comes mostly from the models."""


def standing(result: Any) -> str:
    """The rank of a `Result`'s gravest warning, or "none". To have no interval is serious."""
    if not math.isfinite(result.effect.estimate + result.effect.std_error):
        return "serious"
    rank = str(result.warnings[0].rank) if result.warnings else "none"
    return "caution" if rank in ("none", "minor") and any(_weak_spots(result)) else rank


def trust_in_words(result: Any) -> str:
    """How far to trust a `Result`, what was tested, and how large a fault could be unseen."""
    rank = standing(result)
    count = sum(warning.rank == rank for warning in result.warnings)

    def warnings(kind: str, verb: str) -> str:
        return f"a {kind}warning {verb}s" if count == 1 else f"{count} {kind}warnings {verb}"

    if not math.isfinite(result.effect.estimate + result.effect.std_error):
        return "Do not draw conclusions from this answer: it has no valid interval."
    if rank == "serious":
        return (
            f"Do not rely on this answer as it stands: {warnings('serious ', 'say')} that it, or "
            "its interval, may be wrong."
        )
    if rank == "unranked":
        return (
            f"Do not rely on this answer until you have read its warnings: {count} of them "
            f"{'has' if count == 1 else 'have'} no rank, and may be serious."
        )
    assumed = "assumptions that could not be checked"
    if names := assumptions(result):
        assumed += f" ({'; '.join(names)})"
    if rank == "caution":
        doubts = [f"{warnings('', 'give')} reason to doubt it"] * bool(count)
        doubts = [*doubts, *_weak_spots(result)]
        verdict = f"Use this answer with care: {'; '.join(doubts)}, and it also rests on {assumed}."
        return " ".join([verdict, *_tested(result)])
    if (run := result.settings.get("diagnostics_run")) is not None:
        which = f"only the diagnostics {', '.join(run)}" if run else "no diagnostic"
        return f"This answer was made stage by stage, with {which}. It also rests on {assumed}."
    found = "No check found a fault" if rank == "none" else "The checks found only minor faults"
    return " ".join([f"{found}, but this answer still rests on {assumed}.", *_tested(result)])


def _weak_spots(result: Any) -> Iterator[str]:
    """What shows no fault, and yet is no clean bill."""
    figures, size = result.diagnostics, abs(result.effect.estimate)
    if size and abs(placebo := figures.get("placebo_effect", 0)) >= size:
        yield f"its placebo, {_sized(placebo, result)}, is as large as its effect"
    rows = int(result.units["outcome"].notna().sum()) if "outcome" in result.units else 0
    if (effective := figures.get("effective_sample_size", math.inf)) < _THIN * rows:
        yield f"its effective sample is only {effective:,.0f} of {rows:,}"
    overlap = min(figures.get(name, 1) for name in ("overlap", "overlap_over_window"))
    if overlap < _THIN:
        yield f"the overlap of its policy with the data is only {overlap:.1%}"


def _tested(result: Any) -> Iterator[str]:
    """What the estimate was tested against, and the largest change that each test would allow."""
    figures, bounds, table = result.diagnostics, {}, result.tables.get("robustness")
    if table is None:
        return
    for row in table.to_dict("records")[1:]:
        if math.isfinite(row["could_be"]):
            bounds[row["assumption"]] = row["could_be"]
    if (z := figures.get("longer_reach_z")) and "a learned reach" not in bounds:
        bounds["spillover one step further"] = abs(figures["longer_reach_effect"]) * (
            1 + 2 / abs(z)
        )
    if "placebo_effect" in figures:
        bounds["a placebo"] = abs(figures["placebo_effect"]) + 2 * figures["placebo_std_error"]
    usual = "The support, the weights and the models' fit were checked"
    if "time_in_words" in result.settings.get("design", {}):
        usual = "The clean comparisons and their weights were checked"
    if not bounds:
        yield f"{usual}; nothing here can test for a bias, which could be of any size."
        return
    each = joined(f"{_sized(bound, result)} for {name}" for name, bound in bounds.items())
    yield (
        f"{usual}. Against an estimate of {_sized(result.effect.estimate, result)}, the tests "
        f"leave room for a change of up to {each}."
    )


def _sized(value: float, result: Any) -> str:
    return figure(value, result.effect.std_error, digits=2)
