"""How far to trust a result, which is never further than it was checked."""

import math
from typing import Any

from netmtp.results.printout import assumptions


def standing(result: Any) -> str:
    """The rank of a `Result`'s gravest warning, or "none". To have no interval is serious."""
    if not math.isfinite(result.effect.estimate + result.effect.std_error):
        return "serious"
    return str(result.warnings[0].rank) if result.warnings else "none"


def trust_in_words(result: Any) -> str:
    """One sentence on how far to trust a `Result`."""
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
        return (
            f"Use this answer with care: {warnings('', 'give')} reason to doubt it, and it also "
            f"rests on {assumed}."
        )
    found = "No check found a fault" if rank == "none" else "The checks found only minor faults"
    if (run := result.settings.get("diagnostics_run")) is not None:
        which = f"only the diagnostics {', '.join(run)}" if run else "no diagnostic"
        return f"This answer was made stage by stage, with {which}. It also rests on {assumed}."
    return f"{found}, but this answer still rests on {assumed}."
