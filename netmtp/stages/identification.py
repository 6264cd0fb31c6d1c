"""Identification: from a study and a shift to an estimand, checking what can be checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netmtp.core import Check, Estimand, Features, Identification, InducedPolicy
from netmtp.core.dependence.groups import assigned
from netmtp.core.discrete.policy import LevelPolicy
from netmtp.core.points import over_points
from netmtp.core.policy import Through
from netmtp.core.stepping.steps import summarise_panel
from netmtp.core.summarising import summarise_study
from netmtp.core.support import linear_exposure_model, measure_support, support_warning
from netmtp.data import Study
from netmtp.runtime import InputError, few, require_choice
from netmtp.runtime.ranks import caution, serious
from netmtp.shifts.base import Shift
from netmtp.stages import panel_checks
from netmtp.stages.level_checks import level_checks
from netmtp.stages.study_checks import code_checks, study_checks
from netmtp.summaries.base import Summary

_POINT_MASS = 0.1
"""The share of units at one value that is enough to bias an average."""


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
    study = over_points(study, resolve)
    if study.panel:
        return summarise_panel(study, study.panel, resolve, fill_islands)
    return summarise_study(study, resolve, fill_islands)


def identify(
    features: Features, shift: Shift, through: Through = "both", periods: int | None = None
) -> Estimand:
    """Apply a shift, check its assumptions, and refuse one that cannot be estimated.

    In a panel it acts throughout the window, or in the last so many `periods` of it.
    """
    window = features.layout.panel.window if features.layout else 1
    require_choice("periods", periods, (None, *range(1, window + 1)))
    if features.layout is None:
        policy = induce(features, shift, through)
        _require_rule(policy)
        checks = _checks(policy, shift, through)
        return Estimand(policy, Identification((*checks, *features.once(study_checks))))
    last, *earlier = steps = [
        _step(step, shift, through)
        if step.layout and step.layout.takes_policy(periods or window)
        else panel_checks.unmoved(step)
        for step in (features, *features.earlier)
    ]
    acting = [
        (step.features, step.identification.checks) for step in steps if not step.changes_nothing
    ]
    checks = panel_checks.merged(acting) or _checks(last.policy, shift, through)
    return Estimand(
        last.policy, Identification((*checks, *features.once(study_checks))), tuple(earlier)
    )


def _step(features: Features, shift: Shift, through: Through) -> Estimand:
    policy = induce(features, shift, through)
    with panel_checks.explaining_lags():
        panel_checks.require_own_row(policy)
        _require_rule(policy)
    if policy.changes_nothing:
        return Estimand(policy, Identification(()))
    panel_checks.require_varied(policy)
    return Estimand(policy, Identification(tuple(_checks(policy, shift, through))))


def _checks(policy: InducedPolicy, shift: Shift, through: Through) -> list[Check]:
    study = policy.features.study
    if isinstance(policy, LevelPolicy):
        checks = level_checks(policy)
    else:
        checks = [_invertibility(policy), _positivity(policy), *_own_exposure(policy)]
    if policy.through != through and shift.sides[0] is shift:
        checks.append(_own_held(study))
    return checks + code_checks(study, policy.other_columns, "the shift")


def induce(features: Features, shift: Shift, through: Through = "both") -> InducedPolicy:
    """A shift carried through a study's summaries, if it suits the exposure."""
    study, (own, others) = features.study, shift.sides
    if separate := own is not shift:
        if through != "both":
            raise InputError(
                "This policy already says whose exposure it changes. Give a plain one."
            )
        if own is None or others is None:
            return induce(features, own or others or shift, "own" if own else "neighbours")
        if not study.levels:
            raise InputError("For a measured exposure, give `own` or `neighbours`, but not both.")
    if not (features.layout or np.ptp(study.exposure_values[study.members])):
        if through == "own" or separate or not features.channels:
            raise InputError(
                f"Every unit of the study population has the same {study.exposure!r}, so the "
                "effect of a unit's own cannot be estimated. Widen among=."
            )
        through = "neighbours"
    if study.levels:
        return LevelPolicy(features, shift, through)
    if shift.needs_levels:
        raise InputError(
            f"The policy to {shift.describe(study.exposure)} needs a discrete exposure, but "
            f"{study.exposure!r} is a measurement with {len(np.unique(study.exposure_values)):,} "
            "values. Shift it, as in shift='additive:1' or 'multiplicative:1.2'; or, if its values "
            "are levels, name it in categorical= (--categorical)."
        )
    return InducedPolicy(features, shift, through)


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


def _own_exposure(policy: InducedPolicy) -> list[Check]:
    """Change half of the exposures: a rule for each unit gives the other half what it did."""
    natural = policy.features.study.exposure_values
    changed = np.random.default_rng(0).random(len(natural)) < 0.5
    try:
        moved = policy.move(np.where(changed, np.maximum(natural, np.roll(natural, 1)), natural))
    except InputError:
        return []
    if np.abs(moved - policy.exposure)[~changed].max(initial=0) <= 1e-9 * natural.std():
        return []
    detail = serious(
        "A rule that reads other units",
        "The shift gives a unit an exposure that depends on other units' exposures, and not on its "
        "own alone. The weights and the interval do not allow for that. Work out any mean or "
        "quantile first, and write it into the shift as a number. To act on the neighbours' "
        "exposures, shift those.",
    )
    return [Check("A rule for each unit", "doubt", detail)]


def _require_rule(policy: InducedPolicy) -> None:
    """Refuse a shift that is no fixed function of exposure and covariates."""
    study = policy.features.study
    if not policy.reads(study.outcome):
        return
    if not policy.repeatable:
        remedy = (
            "Draw its random numbers once, into a column of the table, and have the shift read "
            "that column."
        )
        if study.levels:
            remedy = "Give its chances instead, as in shifts.Chance(lambda exposure, data: ...)."
        raise InputError(f"The shift gives different exposures each time it is called. {remedy}")
    raise InputError(
        f"The shift depends on the outcome {study.outcome!r}, which comes after the exposure. "
        "Write it in terms of the exposure and covariates."
    )


def _invertibility(policy: InducedPolicy) -> Check:
    name, study = "Piecewise invertibility", policy.features.study
    natural, moved = study.exposure_values, policy.exposure
    if policy.changes_nothing:
        detail = caution(
            "Nothing changes",
            "The policy changes no exposure, so the effect is exactly 0. Check its settings.",
        )
        return Check(name, "doubt", detail)
    if policy.features.counts:
        if (moved == moved.round()).all():
            return Check(name, "passed", "The policy takes counts to counts, and needs no inverse.")
        detail = serious(
            "A count between whole numbers",
            f"{study.exposure!r} is a count, but the policy gives values between whole numbers, "
            "which are outside the support of the data. Shift by whole numbers.",
        )
        return Check(name, "doubt", detail)
    flat = np.abs(policy.slope) < 1e-7
    if flat.any():
        # Piling units where the data have a point mass already, as at 0, leaves a finite ratio.
        values, counts = np.unique(natural, return_counts=True)
        piled = flat & ~np.isin(moved, values[counts >= max(5, 0.02 * len(natural))])
        if piled.any():
            raise InputError(
                f"The policy piles {piled.sum()} units ({few(study.data.index[piled], 3)}) on "
                f"fixed values such as {moved[piled][0]:g}, so it is not piecewise invertible and "
                "has no valid interval. Instead of setting or clipping the exposure, shift it "
                "unless it would pass the bound: for a bound of 10, shift='bounded:1,upper=10'."
            )
    return Check(name, "passed", "The policy piles no units on a new value.")


def _positivity(policy: InducedPolicy) -> Check:
    model = policy.features.once(linear_exposure_model)
    support = measure_support(model, policy.shifted)
    if not support.holds:
        return Check("Summary positivity", "doubt", support_warning(policy, support, None))
    if stranded := _stranded_mass(policy):
        return Check("Summary positivity", "doubt", stranded)
    detail = (
        f"{support.outside.mean():.1%} of units leave the observed range, and the overlap is "
        f"{support.overlap:.0%}, by a linear model of the exposure."
    )
    return Check("Summary positivity", "passed", detail)


def _commonest(features: Features) -> tuple[float, int]:
    values, counts = np.unique(features.study.exposure_values[features.seen], return_counts=True)
    return float(values[counts.argmax()]), int(counts.max())


def _is_one_cluster(features: Features, value: float) -> bool:
    """Whether the units at a value have it only because they are one cluster's."""
    if (found := assigned(features.of_units)) is None:
        return False
    groups = found.groups[features.layout.unit] if features.layout else found.groups
    return not np.ptp(groups[features.study.exposure_values == value])


def _stranded_mass(policy: InducedPolicy) -> str | None:
    """A warning if a point mass, as at 0, is moved to where the data have none."""
    study, (value, count) = policy.features.study, policy.features.once(_commonest)
    natural, least = study.exposure_values, max(10, _POINT_MASS * study.n_units)
    if policy.features.counts or count < least or _is_one_cluster(policy.features, value):
        return None
    moved = policy.exposure[natural == value]
    seen = np.sort(natural)
    slack = 1e-9 * natural.std()
    company = np.searchsorted(seen, moved + slack) - np.searchsorted(seen, moved - slack)
    if (stranded := (company < count / 20).sum()) < least:
        return None
    return serious(
        "A mass of units is moved",
        f"{stranded} units have {study.labels.name(study.exposure)} = {value:g} exactly, and the "
        "policy moves them to where the data have no such mass (positivity). Their part of the "
        "effect rests on the outcome model alone, so the interval may be too narrow. Compare with "
        "a piecewise shift that leaves them where they are.",
    )
