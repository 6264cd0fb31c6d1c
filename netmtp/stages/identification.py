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
    checks = (_invertibility(policy), _positivity(policy), *features.once(_study_checks))
    return Estimand(policy, Identification(checks))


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
        return Check("Summary positivity", "doubt", support_warning(model, policy, support))
    detail = (
        f"{support.outside.mean():.1%} of units leave the observed range, and the overlap is "
        f"{support.overlap:.0%}, by a linear model of the exposure."
    )
    return Check("Summary positivity", "passed", detail)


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
    flat = [n for n, c in zip(features.exposure_names[1:], still.T, strict=True) if c.all()]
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
    n = features.study.n_units
    links = [network.links for network in features.networks]
    largest = max(max(np.diff(m.indptr).max(), np.bincount(m.indices).max()) for m in links)
    density = max(matrix.nnz for matrix in links) / (n * (n - 1))
    figures = f"The largest degree is {largest}, against √n = {np.sqrt(n):.0f}"
    if density > 0.5:
        detail = (
            f"Very little can be learned from this network: {density:.0%} of all pairs are linked, "
            f"so the {n} units are closer to one observation than to {n} independent ones. "
            f"{figures}. Do not rely on the interval. If weak links do not matter, trim them, as "
            "in summary='mean:min_share=0.05'."
        )
        return Check("Maximum degree", "doubt", detail)
    if largest > np.sqrt(n):
        detail = (
            f"{figures}, so the central limit theorem behind the interval is not guaranteed; it "
            "rests on simulation. Check that the estimate survives trimming weak links or hubs."
        )
        return Check("Maximum degree", "doubt", detail)
    return Check("Maximum degree", "passed", f"{figures}.")
