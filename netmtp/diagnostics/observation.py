"""Whether every kind of unit has some outcomes."""

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Check, Estimates, Features
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.runtime.ranks import serious

_HARDLY = 0.03
"""A chance of being observed that is as good as none."""
_SHARE = 0.01
"""A smaller share of the units can hardly move an average."""
_FEWEST_UNITS = 10
_UNLIKELY = 1e-4


@attrs.frozen
class Observation(Diagnostic):
    """Kinds of unit whose outcomes are all missing, so that no weight can stand in for them."""

    each_period: ClassVar[bool] = True

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        features = estimates.estimand.features
        if not features.study.unobserved.any():
            return Finding()
        chance = np.mean([1 / split.baseline.weight_natural for split in estimates.predictions], 0)
        chance = chance[features.study.members]
        unseen = (chance < _HARDLY) & (chance < chance.mean() / 5)
        count, who = features.once(_unseen_end)
        if unseen.sum() >= max(2 * count, _FEWEST_UNITS, 5 * _SHARE * len(chance)):
            count, who = int(unseen.sum()), "of a kind that the covariates pick out"
        values = {"least_chance_observed": float(chance.min())}
        if not count:
            return Finding(values)
        detail = serious(
            "Units without outcomes",
            f"The outcome is missing for all, or nearly all, of the {count} units {who}. No "
            "observed unit is like them (positivity), so their part of the answer is the outcome "
            "model's guess, and the interval leaves out its error. Ask about the others, as a "
            "subgroup.",
        )
        return Finding(values, checks=(Check("Outcomes for every kind of unit", "doubt", detail),))


def _unseen_end(features: Features) -> tuple[int, str]:
    """The most units at one end of a column that have no outcome, if chance cannot explain it."""
    return max(_unseen_ends(features), key=lambda found: found[0], default=(0, ""))


def _unseen_ends(features: Features) -> Iterator[tuple[int, str]]:
    members = features.study.members
    known, columns = features.study.observed[members], features.beside(features.exposures)[members]
    for name, values in zip(features.names, columns.T, strict=True):
        if name in features.timeline.unforeseen:
            continue
        low, high = values[known].min(), values[known].max()
        ends = {
            f"below {low:.3g}": values[values < low],
            f"above {high:.3g}": values[values > high],
        }
        for words, unseen in ends.items():
            level = bool(len(unseen)) and not np.ptp(unseen)
            # A tail needs more units than a level does, for its chance may just be low.
            enough = len(unseen) * (1 if level else 0.5) >= max(_FEWEST_UNITS, _SHARE * len(known))
            if enough and (1 - known.mean()) ** len(unseen) < _UNLIKELY:
                yield len(unseen), f"whose {name!r} is {f'{unseen[0]:g}' if level else words}"
