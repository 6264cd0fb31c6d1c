"""Several splits into folds: how many there are, and what the later ones take from the first."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from netmtp.core import Features, Split
from netmtp.stages.crossfit import SLIGHT_WEIGHT
from netmtp.stages.fitting import Fits, fit
from netmtp.stages.prediction import as_observed
from netmtp.targeting.base import Targeting

Fitted: TypeAlias = dict[tuple[int, bool], Fits]
"""By the split's number, and by whether it borrows the first split's outcome model."""


def repeats(features: Features, fits: Fits, targeting: Targeting) -> int:
    """How many splits a rule asks for, having seen the models of the first."""
    return targeting.splits_wanted(as_observed(features, fits))


def fit_splits(
    features: Features, splits: Sequence[Split], targeting: Targeting, done: Fitted, **options: Any
) -> list[Fits]:
    """Each split's models. Those that are not in `done` are fitted, with `fit`'s options."""
    if (0, False) not in done:
        done[0, False] = fit(features, splits[0], **options)
    first = done[0, False]
    borrows = len(splits) > 1 and _outcome_is_idle(features, first, targeting)
    outcome = first.outcome if borrows else None
    for k in range(1, len(splits)):
        if (k, borrows) not in done:
            done[k, borrows] = fit(features, splits[k], first=first, outcome=outcome, **options)
    return [first, *(done[k, borrows] for k in range(1, len(splits)))]


def _outcome_is_idle(features: Features, first: Fits, targeting: Targeting) -> bool:
    """Whether the rule makes next to no use of it. A panel's steps need it on their own folds."""
    if features.sequential or not first.findings.get("outcome"):
        return False
    return targeting.outcome_weight(as_observed(features, first)) < SLIGHT_WEIGHT
