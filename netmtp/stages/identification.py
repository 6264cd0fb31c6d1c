"""Identification: from a study and a shift to an estimand, checking what can be checked."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from netmtp.core import Check, Estimand, Features, Identification, InducedPolicy
from netmtp.core.points import over_points
from netmtp.core.policy import Through, UndefinedShiftError
from netmtp.data import Study
from netmtp.data.study import derived
from netmtp.exposures import exposure_of
from netmtp.families import family_of
from netmtp.runtime import InputError, require_choice
from netmtp.runtime.ranks import caution
from netmtp.shifts.base import Shift
from netmtp.stages.from_sources import summarise_rows
from netmtp.stages.stepping import summarise_panel
from netmtp.stages.steps import merged, unmoved
from netmtp.stages.study_checks import code_checks, study_checks
from netmtp.stages.summarising import resolving_once
from netmtp.summaries.base import Summary
from netmtp.timelines.base import Timeline


def _require_instance(summary: Any) -> Summary:
    if not isinstance(summary, Summary):
        raise InputError(
            f"Stages take a Summary instance, not {summary!r}; a Workflow takes names."
        )
    return summary


def summarise(
    study: Study,
    resolve: Callable[[Any], Summary] = _require_instance,
    fill_islands: bool = False,
) -> Features:
    """The part of identification that no shift changes: the columns A^s and L^s.

    `fill_islands` gives islands the other units' mean in place of 0, and adds a covariate that
    marks them. It is for an estimator whose `fills_islands` is true, as the default's is.
    """
    study = prepared(study, resolve := resolving_once(resolve))
    if study.panel:
        return summarise_panel(study, study.panel, resolve, fill_islands)
    return summarise_rows(study, resolve, fill_islands)


def prepared(study: Study, resolve: Callable[[Any], Summary]) -> Study:
    """The study with its family chosen and checked, and with any network made from its points."""
    family = family_of(study)
    family.check(study)
    return over_points(family.followed(derived(study, family=family)), resolve)


def identify(
    features: Features, shift: Shift, through: Through = "both", periods: int | None = None
) -> Estimand:
    """Apply a shift, check its assumptions, and refuse one that cannot be estimated.

    In a panel it acts throughout the window, or in the last so many `periods` of it.
    """
    window = features.timeline.window
    require_choice("periods", periods, (None, *range(1, window + 1)))
    last, *earlier = steps = [
        _step(step, shift, through)
        if step.timeline.takes_policy(periods or window)
        else unmoved(step)
        for step in (features, *features.earlier)
    ]
    acting = [(s.features, s.identification.checks) for s in steps if s.identification.checks]
    checks = merged(acting) or _checks(last.policy, shift, through)
    identification = Identification((*checks, *features.once(study_checks)))
    return Estimand(last.policy, identification, tuple(earlier))


def _step(features: Features, shift: Shift, through: Through) -> Estimand:
    """One step's estimand. It has no checks if the policy changes nothing in it."""
    policy, timeline, study = induce(features, shift, through), features.timeline, features.study
    with _explaining_lags(timeline):
        timeline.require_own_row(policy.table_on, study)
        _require_rule(policy)
    if policy.changes_nothing:
        return Estimand(policy, Identification(()))
    if not np.ptp(study.exposure_values[timeline.present]):
        raise InputError(
            f"Every unit has the same {study.exposure!r} in {timeline.when}, so the effect of "
            "changing it then cannot be estimated. Use a shorter window, or a rule that leaves "
            "that period alone."
        )
    return Estimand(policy, Identification(tuple(_checks(policy, shift, through))))


@contextmanager
def _explaining_lags(timeline: Timeline) -> Iterator[None]:
    """Add, to a rule's failure that may come from them, what the columns of lags hold."""
    try:
        yield
    except InputError as error:
        no_lag = isinstance(error.__cause__, KeyError) and "_lag" in str(error.__cause__)
        if timeline.about_lags and (no_lag or isinstance(error, UndefinedShiftError)):
            raise InputError(f"{error} {timeline.about_lags}") from error
        raise


def _checks(policy: InducedPolicy, shift: Shift, through: Through) -> list[Check]:
    study = policy.features.study
    checks = exposure_of(study).checks(policy)
    if policy.through != through and not shift.is_split:
        checks.append(_own_held(study))
    return checks + code_checks(policy.features.senders.study, policy.other_columns, "the shift")


def induce(features: Features, shift: Shift, through: Through = "both") -> InducedPolicy:
    """A shift carried through a study's summaries, if it suits the exposure."""
    policy: InducedPolicy = exposure_of(features.study).induced(features, shift, through)
    return policy


def _own_held(study: Study) -> Check:
    """A population that is all the units of one exposure may have been meant another way."""
    exposure, name = study.exposure_values, "A unit's own exposure"
    detail = (
        f"Every unit of the study population has the same {study.exposure_label}, so the policy "
        "changes only its neighbours' exposures, and the effect is spillover alone."
    )
    if np.isin(exposure[~study.members], exposure[study.members][0]).any():
        return Check(name, "passed", detail)
    advice = (
        " If that is the question, write it as shift=\"separate:neighbours='...'\". If not, leave "
        "out among=: the effect on the exposed is that of shift='set:0' over their share."
    )
    return Check(name, "doubt", caution("Spillover alone", detail + advice))


def _require_rule(policy: InducedPolicy) -> None:
    """Refuse a shift that is no fixed function of exposure and covariates."""
    study = policy.features.study
    outcomes = study.outcome, *policy.features.family.other_outcomes(study)
    if not (read := [name for name in outcomes if policy.reads(name)]):
        return
    if not policy.repeatable:
        remedy = (
            "Draw its random numbers once, into a column of the table, and have the shift read "
            "that column."
        )
        remedy += " For a discrete exposure, give its chances, as in shifts.Chance(lambda ...)."
        raise InputError(f"The shift gives different exposures each time it is called. {remedy}")
    raise InputError(
        f"The shift depends on the outcome {read[0]!r}, which comes after the exposure. "
        "Write it in terms of the exposure and covariates."
    )
