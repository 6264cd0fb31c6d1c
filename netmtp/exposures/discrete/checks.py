"""The assumptions of a policy for a discrete exposure, and those of an experiment."""

from collections.abc import Iterator

import numpy as np

from netmtp.core import Check, Features
from netmtp.core.dependence.groups import assignments
from netmtp.data import Array, Study, standardise
from netmtp.data.tables.columns import indicator_name
from netmtp.data.units import membership
from netmtp.exposures.base import NOTHING_CHANGES
from netmtp.exposures.discrete.policy import LevelPolicy
from netmtp.exposures.discrete.spelling import order_checks, require_known_spelling
from netmtp.exposures.discrete.support import level_check, level_support
from netmtp.runtime import InputError
from netmtp.runtime.ranks import caution, serious

_FEWEST_AT_A_LEVEL = 10
_EVIDENCE = 4.5
"""Standard errors, which are rough if whole groups were assigned together."""


def policy_checks(policy: LevelPolicy) -> list[Check]:
    """Refuse a rule that is not one for each unit, and check the support."""
    if not policy.for_each_unit:
        raise InputError(
            "The shift gives a unit a level that depends on other units' exposures, and not on its "
            "own alone. Work out any share or rank first, into a column that the rule reads."
        )
    require_known_spelling(policy)
    first = Check("A policy that acts", "doubt", NOTHING_CHANGES)
    if not policy.changes_nothing:
        first = level_check(policy, level_support(policy, policy.features.study.members))
    return [first, *order_checks(policy), *policy.features.once(_rare_levels)]


def spillover_check(features: Features) -> Check:
    """A discrete exposure needs no coarea, but its summaries should depend on it."""
    name, others = "Summaries of the exposure", slice(features.n_own, None)
    nobody = features.summarise(0 * features.study.exposure_values)
    if features.channels and np.array_equal(nobody[:, others], features.exposures[:, others]):
        detail = caution(
            "No spillover",
            "No summary depends on the neighbours' exposures, so the estimate has no spillover in "
            "it. If it should, use summary='count' or 'share'.",
        )
        return Check(name, "doubt", detail)
    return Check(name, "passed", "The summaries respond to the exposures.")


def _rare_levels(features: Features) -> list[Check]:
    study = features.study
    assert study.levels is not None
    counts = study.levels.indicators(study.exposure_values).sum(axis=0)
    if counts.min() >= _FEWEST_AT_A_LEVEL:
        return []
    detail = caution(
        "A rare level",
        f"Only {counts.min():.0f} units have {study.labels.name(study.exposure)} = "
        f"{study.levels.words[counts.argmin()]!r}, too few to learn what that level does. If it "
        "is a misspelling or a code for a missing value, mend it; if not, merge it with another.",
    )
    return [Check("Units at each level", "doubt", detail)]


def chances_check(features: Features) -> Check:
    """Known chances must foretell the exposures: on average, where high or low, and in markers."""
    study, name = features.study, "The known chances"
    assert study.chances is not None
    assert study.levels is not None
    has, markers = study.levels.indicators(study.exposure_values), list(_markers(study))
    found = features.of_units.once(assignments)[:1]
    drawn = [each.groups[features.timeline.unit] for each in found]
    for word, exposed, chance in zip(study.levels.words, has.T, study.chances.T, strict=True):
        for k, contrast in enumerate((1, standardise(chance), *markers)):
            errors = (exposed - chance) * contrast
            shared = max(
                (errors @ (net.links.sign() @ errors) for net in features.networks), default=0
            )
            variance = errors @ errors + max(shared - errors.mean() ** 2 * _links(features), 0)
            for groups in drawn:  # Each group may have been one draw.
                variance = max(variance, np.square(np.bincount(groups, errors)).sum())
            if errors.sum() ** 2 > _EVIDENCE**2 * variance:
                detail = serious(
                    "The propensity does not fit",
                    "The exposures do not follow the propensity: it gives "
                    f"{study.labels.name(study.exposure)} = {word!r} to {chance.mean():.0%} of "
                    f"units, and {exposed.mean():.0%} have "
                    f"it{', but not the ones expected' * (k > 0)}. Check that "
                    "it is the chance of being exposed. If units could refuse, leave it out.",
                )
                return Check(name, "doubt", detail)
    return Check(name, "passed", "The exposures agree with the propensity that was given.")


def _markers(study: Study) -> Iterator[Array]:
    """Who is outside the study population, or lacks a covariate. The models adjust for these."""
    yield from (1 - marks for _, marks in membership(study))
    for name, columns in study.covariate_values.items():
        yield from [columns[indicator_name(name)]] if indicator_name(name) in columns else ()


def _links(features: Features) -> int:
    return max((network.links.nnz for network in features.networks), default=0)
