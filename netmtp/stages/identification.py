"""Identification: from a study and a shift to an estimand, checking what can be checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netmtp.checks import Check, Identification
from netmtp.data.errors import InputError, few
from netmtp.data.study import Study
from netmtp.estimand.estimand import Estimand
from netmtp.estimand.features import Features, summarise_study
from netmtp.estimand.policy import InducedPolicy, Through
from netmtp.estimand.support import linear_exposure_model, measure_support, support_warning
from netmtp.shifts.base import Shift
from netmtp.summaries.base import Summary

_SMALL_STUDY = 100
_POINT_MASS = 0.1


def _require_instance(summary: Any) -> Summary:
    if not isinstance(summary, Summary):
        raise InputError(
            f"Stages take a Summary instance, not {summary!r}; a Workflow takes names."
        )
    return summary


def summarise(study: Study, resolve: Callable[[Any], Summary] = _require_instance) -> Features:
    """The part of identification that no shift changes: the columns A^s and L^s."""
    return summarise_study(study, resolve)


def identify(features: Features, shift: Shift, through: Through = "both") -> Estimand:
    """Apply a shift, check its assumptions, and refuse one that cannot be estimated."""
    policy = InducedPolicy(features, shift, through)
    _require_rule(policy)
    checks = (_invertibility(policy), _positivity(policy), *features.once(_study_checks))
    return Estimand(policy, Identification(checks))


def _require_rule(policy: InducedPolicy) -> None:
    """Refuse a shift that is no fixed function of exposure and covariates."""
    study = policy.features.study
    if not policy.reads(study.outcome):
        return
    again = policy.shift.apply(study.exposure_values.copy(), study.data)
    if not np.array_equal(again, policy.exposure):
        raise InputError(
            "The shift gives different exposures each time it is called. Draw its random numbers "
            "once, into a column of the table, and have the shift read that column."
        )
    raise InputError(
        f"The shift depends on the outcome {study.outcome!r}, which comes after the exposure. "
        "Write it in terms of the exposure and covariates."
    )


def _invertibility(policy: InducedPolicy) -> Check:
    name, study = "Piecewise invertibility", policy.features.study
    natural, moved = study.exposure_values, policy.exposure
    if policy.changes_nothing:
        detail = "The policy changes no exposure, so the effect is exactly 0. Check its settings."
        return Check(name, "doubt", detail)
    if policy.features.counts:
        if (moved == moved.round()).all():
            return Check(name, "passed", "The policy takes counts to counts, and needs no inverse.")
        detail = (
            f"{study.exposure!r} is a count, but the policy gives values between whole numbers, "
            "which are outside the support of the data. Shift by whole numbers."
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
                "unless it would pass the bound, as in shift='bounded:1,upper=10'."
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
    values, counts = np.unique(features.study.exposure_values, return_counts=True)
    return float(values[counts.argmax()]), int(counts.max())


def _stranded_mass(policy: InducedPolicy) -> str | None:
    """A warning if a point mass, as at 0, is moved to where the data have none."""
    study, (value, count) = policy.features.study, policy.features.once(_commonest)
    natural, least = study.exposure_values, max(10, _POINT_MASS * study.n_units)
    if policy.features.counts or count < least:
        return None
    moved = policy.exposure[natural == value]
    seen = np.sort(natural)
    slack = 1e-9 * natural.std()
    company = np.searchsorted(seen, moved + slack) - np.searchsorted(seen, moved - slack)
    if (stranded := (company < count / 20).sum()) < least:
        return None
    return (
        f"{stranded} units have {study.exposure} = {value:g} exactly, and the policy moves them to "
        "where the data have no such mass (positivity). Their part of the effect rests on the "
        "outcome model alone, so the interval may be too narrow. Compare with a piecewise shift "
        "that leaves them where they are."
    )


def _study_checks(features: Features) -> list[Check]:
    study, n = features.study, features.study.n_units
    checks = [_coarea(features), _degree(features)] if features.networks else []
    if n < _SMALL_STUDY:
        detail = (
            f"{n} units are few: little can be learned from them, and the interval rests on a "
            "large-sample approximation. Treat it as a rough guide."
        )
        checks.append(Check("Sample size", "doubt", detail))
    assumed = {
        "No unmeasured confounding": (
            "The covariates and their summaries hold every common cause of exposures and outcome."
        )
    }
    if features.networks:
        assumed["A correct network"] = (
            "Other units' exposures act only through this network, and through these summaries."
        )
    else:
        assumed["No interference"] = "No unit's exposure affects another unit's outcome."
    if not study.observed.all():
        assumed["Outcomes missing at random"] = (
            "Whether an outcome is missing depends only on exposures and covariates."
        )
    return checks + [Check(name, "assumed", detail) for name, detail in assumed.items()]


def _coarea(features: Features) -> Check:
    """Nudge every exposure: a summary with positive coarea responds."""
    natural = features.study.exposure_values
    nudge = 1e-6 * natural.std() * np.random.default_rng(0).uniform(0.5, 1.5, len(natural))
    still = (features.summarise(natural + nudge) == features.exposures)[:, 1:]
    # A column that ignores the exposures altogether, as a degree does, is only a covariate.
    probes = (np.roll(natural, 1), natural + np.ptp(natural), natural - np.ptp(natural))
    fixed = np.full(still.shape[1], True)
    for probe in probes if still.all(axis=0).any() else ():
        fixed &= (features.summarise(probe) == features.exposures)[:, 1:].all(axis=0)
    names = np.array(features.exposure_names[1:])
    if still.all() and fixed.all():
        detail = (
            "No summary depends on the neighbours' exposures, so the estimate has no spillover in "
            "it. If it should, use a sum or a mean, and check that trimming leaves some links."
        )
        return Check("Summary coarea", "doubt" if len(names) else "passed", detail)
    flat, still = list(names[still.all(axis=0) & ~fixed]), still[:, ~still.all(axis=0)]
    if flat and not features.counts:
        detail = (
            f"The summaries {few(flat)} do not change smoothly with the exposures (zero coarea), "
            "so the paper's theory does not cover them. Prefer a sum or a mean."
        )
        return Check("Summary coarea", "doubt", detail)
    detail = (
        f"The summaries respond to the exposures; {still.any(axis=1).sum()} units lack a summary "
        "coordinate, which is dropped for them."
    )
    return Check("Summary coarea", "passed", detail)


def _degree(features: Features) -> Check:
    """Judge the links that the summaries use, which trimming may have made far fewer."""
    n, name = features.study.n_units, "Maximum degree"
    channels = dict.fromkeys(features.channels + features.covariate_channels)
    links = [c.neighbour_weights() for c in channels] or [net.links for net in features.networks]
    degree = np.max(
        [[np.diff(m.indptr), np.bincount(m.indices, minlength=n)] for m in links], (0, 1)
    )
    density = max(matrix.nnz for matrix in links) / (n * (n - 1))
    figures = f"The largest degree is {degree.max()}, against √n = {np.sqrt(n):.0f}"
    if density > 0.5:
        detail = (
            f"Very little can be learned from this network: {density:.0%} of all pairs are linked, "
            f"so the {n} units are closer to one observation than to {n} independent ones. "
            f"{figures}. Do not rely on the interval. If weak links do not matter, trim them, as "
            "in summary='mean:min_share=0.05'."
        )
        return Check(name, "doubt", detail)
    # The theorem is about rates, so a few units a little over √n are no cause for alarm.
    over = int((degree > np.sqrt(n)).sum())
    if degree.max() > 2 * np.sqrt(n) or over > 0.05 * n:
        detail = (
            f"{figures}, so the central limit theorem behind the interval is not guaranteed; it "
            "rests on simulation. Check that the estimate survives trimming weak links or hubs."
        )
        return Check(name, "doubt", detail)
    return Check(name, "passed", f"{figures}{f'; only {over} units are over it' if over else ''}.")
