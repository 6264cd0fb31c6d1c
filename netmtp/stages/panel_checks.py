"""What identification adds for a panel."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from netmtp.core import Check, Estimand, Features, Identification, InducedPolicy
from netmtp.core.discrete.policy import LevelPolicy
from netmtp.core.policy import Unchanged
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import RANKS, ranked, reworded

_ORDER = {"doubt": 0, "assumed": 1, "passed": 2}


def unmoved(step: Features) -> Estimand:
    """The estimand of a step that the policy leaves alone."""
    kind = LevelPolicy if step.study.levels else InducedPolicy
    return Estimand(kind(step, Unchanged()), Identification(()))


def left_alone(features: Features) -> Estimand:
    """The estimand of leaving every period alone."""
    earlier = tuple(map(unmoved, features.earlier))
    return Estimand(unmoved(features).policy, Identification(()), earlier)


@contextmanager
def explaining_lags() -> Iterator[None]:
    """Add, to a rule's failure that may come from them, what the columns of lags hold."""
    try:
        yield
    except InputError as error:
        if not re.search(r"no finite exposure|KeyError: '.*_lag[0-9]", str(error)):
            raise
        raise InputError(
            f"{error} In a panel, the columns of lags go back as far as window= or history=, and "
            "are NaN before a unit's first row."
        ) from error


def require_own_row(policy: InducedPolicy) -> None:
    """Refuse a rule that gives a row one thing in the whole table, and another in its step."""
    layout, study = policy.features.layout, policy.features.study
    assert layout is not None
    remedy = (
        "A panel's rule is applied to some of its periods at a time, so it must read each row "
        f"alone. Read earlier periods from the columns {study.exposure}_lag1, {study.outcome}_lag1 "
        "and so on; and put anything else, such as an array or a mean, into a column first."
    )
    try:
        with np.errstate(all="ignore"):
            whole = policy.table_on(layout.table)
    except InputError:  # It need not be defined outside its window.
        return
    try:
        with np.errstate(all="ignore"):
            own = policy.table_on(study.data)[layout.seen]
    except (InputError, ValueError, IndexError) as error:
        raise InputError(f"{error} {remedy}") from error
    rows = layout.panel.grid.rows[layout.periods].ravel()[layout.seen]
    if (differs := ~np.isclose(own, whole[rows], equal_nan=True).all(axis=1)).any():
        ids = few(study.data.index[layout.seen][differs].unique(), 3)
        raise InputError(f"What the shift gives {ids} depends on other rows. {remedy}")


def require_varied(policy: InducedPolicy) -> None:
    """Refuse to change the exposure in periods in which every unit has the same."""
    layout, study = policy.features.layout, policy.features.study
    assert layout is not None
    if not np.ptp(study.exposure_values[layout.seen]):
        raise InputError(
            f"Every unit has the same {study.exposure!r} in {layout.when}, so the effect of "
            "changing it then cannot be estimated. Use a shorter window, or a rule that leaves "
            "that period alone."
        )


def merged(steps: Sequence[tuple[Features, Sequence[Check]]]) -> list[Check]:
    """Each check once: that of the latest step in which it is worst, saying which that is."""
    found: dict[str, Check] = {}
    for features, checks in steps:
        for check in checks:
            if check.name not in found or _gravity(check) < _gravity(found[check.name]):
                dated = check.status == "doubt" and len(steps) > 1
                found[check.name] = Check(
                    check.name, check.status, said(features, check.detail, dated)
                )
    return list(found.values())


def _gravity(check: Check) -> tuple[int, int]:
    return _ORDER[check.status], RANKS.index(ranked(check.detail).rank)


def said(features: Features, text: str, dated: bool) -> str:
    """A step's message; if `dated`, with its period."""
    if dated and features.layout:
        return reworded(f"For {features.layout.when}: {text}", text)
    return text


def assumed(features: Features) -> dict[str, str]:
    """What a panel assumes, in the place of a cross-section's assumptions of the same name."""
    layout, study = features.layout, features.study
    assert layout is not None
    panel, details = layout.panel, {}
    if study.chances is None:
        traits = ", and lasting traits of units," * panel.unit_effects
        details["No unmeasured confounding"] = (
            "In each period, the covariates, the earlier periods that the models see, and their "
            "summaries hold every common cause of exposures and later outcomes. Shocks to whole "
            f"periods{traits} may be unmeasured."
        )
    if panel.unit_effects:
        details["Parallel trends"] = (
            "Lasting traits add the same to a unit's outcome in every period, whatever its "
            "exposure; and no outcome moves later exposures or covariates."
        )
    if panel.instrumented:
        details["Parallel trends"] = (
            "Lasting traits add the same to a unit's outcome in every period, whatever its "
            "exposure; the effect is the same in every period; and given the earlier periods that "
            "are held fixed, no other unmeasured cause of the outcome lasts."
        )
    if not (panel.unit_effects or panel.from_start or study.chances is not None) and (
        layout.ends[0] < panel.window
    ):
        details["No unseen past"] = "Nothing from before the table confounds its first rows."
    if any(step.study.unobserved.any() for step in features.earlier):
        details["Dropout at random"] = "Whether a unit leaves depends only on what was seen of it."
    if features.networks and panel.window > 1:
        details["A network that is given"] = "The exposures do not change who is linked to whom."
    return details
