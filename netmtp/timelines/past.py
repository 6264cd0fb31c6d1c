"""How much of the past to adjust for.

The last outcome confounds if it moves the next exposure. But it is also a collider between a
lasting trait and the exposures before it, so adjusting for it can make a bias, which those
exposures then take away. No one depth is right everywhere, so the data are asked: a past is deep
enough if a deeper one leaves the slope of the unit's own exposure as it was.
"""

from netmtp.timelines.history import LAST, NONE, History, Past
from netmtp.timelines.lines import Lines, f_tests
from netmtp.tuning import TUNING

FURTHER = 2
"""Exposures may run so many periods deeper than outcomes. Each shrinks the collider's bias."""
FURTHEST = 12
"""The earliest outcome that is ever tried, in periods: a year of months."""


def choose_past(history: History) -> Past:
    """The shallowest past before a window that is deep enough."""
    panel = history.panel
    lines, most = Lines.of(history), int(panel.ends[-1]) - panel.window + 1
    past = _deep_enough(lines, 1, most)
    rival = deeper(past, most)
    if rival and not collides(past, rival) and differs(lines, past, rival):
        return _deep_enough(lines, 2, most)
    return past


def deeper(past: Past, most: int) -> Past | None:
    """The next past to try, if `most` earlier periods leave room for one."""
    depth = past.covariates + 1
    rival = Past(depth + FURTHER, depth, depth).within(most)
    return rival if rival.covariates > past.covariates else None


def collides(past: Past, rival: Past) -> bool:
    """Whether a rival's earliest outcome has no exposure before it, though such were needed."""
    return past.exposures > past.outcomes and rival.exposures == rival.outcomes


def differs(lines: Lines, past: Past, rival: Past, evidence: float = TUNING.evidence) -> bool:
    """Whether a deeper past changes the own exposure's slope, in the rows that have it."""
    lines = lines.after(rival.exposures)
    if not lines.history.panel.earlier_outcomes:
        past, rival = past._replace(outcomes=0), rival._replace(outcomes=0)
    if (other := lines.adjusted(rival)) is None or (own := lines.adjusted(past)) is None:
        return False
    return lines.evidence(other - own, lines.history.n_own) > evidence


def foretold(
    lines: Lines, past: Past = LAST, given: Past = NONE, chance: float = TUNING.strong_level
) -> bool:
    """Whether a past predicts the exposure beyond a shallower one, by an F test."""
    if not (later := lines.after(past.exposures)).rows.any():
        return False
    return bool(f_tests(later.exposure_errors(given), later.exposure_errors(past)).min() < chance)


def _deep_enough(lines: Lines, depth: int, most: int) -> Past:
    """For outcomes and covariates of some depth, the fewest exposures that no more would change."""
    deepest = max(min(depth + FURTHER, most), depth)
    ladder = [Past(exposures, depth, depth) for exposures in range(depth, deepest + 1)]
    if len(ladder) == 1 or not foretold(lines, ladder[1], ladder[0], TUNING.hint_level):
        return ladder[0]  # What does not foretell the exposure cannot confound it.
    return next(
        past
        for k, past in enumerate(ladder)
        if not any(differs(lines, past, rival, TUNING.hint) for rival in ladder[k + 1 :])
    )
