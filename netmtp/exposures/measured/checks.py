"""The assumptions of a policy for a measured exposure, and of its summaries."""

import numpy as np

from netmtp.core import Check, Features, InducedPolicy
from netmtp.core.dependence.groups import assigned
from netmtp.exposures.base import NOTHING_CHANGES
from netmtp.exposures.measured.piles import smoothness
from netmtp.exposures.measured.support import (
    linear_exposure_model,
    measure_support,
    support_warning,
)
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import caution, serious

_POINT_MASS = 0.1
"""The share of units at one value that is enough to bias an average."""


def policy_checks(policy: InducedPolicy) -> list[Check]:
    """Its invertibility, its support, and whether it is a rule for each unit."""
    return [_invertibility(policy), _positivity(policy), *_own_exposure(policy)]


def _invertibility(policy: InducedPolicy) -> Check:
    name, study = "Piecewise invertibility", policy.features.study
    moved = policy.exposure
    if policy.changes_nothing:
        return Check(name, "doubt", NOTHING_CHANGES)
    if policy.features.counts:
        if (moved == moved.round()).all():
            return Check(name, "passed", "The policy takes counts to counts, and needs no inverse.")
        detail = serious(
            "A count between whole numbers",
            f"{study.exposure!r} is a count, but the policy gives values between whole numbers, "
            "which are outside the support of the data. Shift by whole numbers.",
        )
        return Check(name, "doubt", detail)
    return smoothness(policy) or Check(name, "passed", "The policy piles no units on a new value.")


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
    return not np.ptp(found.groups[features.timeline.unit][features.study.exposure_values == value])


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


def coarea_check(features: Features) -> Check:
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
        detail = caution(
            "No spillover",
            "No summary depends on the neighbours' exposures, so the estimate has no spillover in "
            "it. If it should, use a sum or a mean, and check that trimming leaves some links.",
        )
        return Check("Summary coarea", "doubt" if len(names) else "passed", detail)
    flat, still = list(names[still.all(axis=0) & ~fixed]), still[:, ~still.all(axis=0)]
    if flat and not features.counts:
        detail = caution(
            "A summary with steps",
            f"The summaries {few(flat)} do not change smoothly with the exposures (zero coarea), "
            "so the paper's theory does not cover them. Prefer a sum or a mean.",
        )
        return Check("Summary coarea", "doubt", detail)
    detail = "The summaries respond to the exposures."
    if unmoved := still.any(axis=1).sum():
        detail += f" The exceptions are {unmoved:,} units, such as islands, which is allowed for."
    return Check("Summary coarea", "passed", detail)
