"""The base class of outcome families."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from netmtp.data import Array, Study
from netmtp.families.link_functions import Link, Log, Logit
from netmtp.families.noise import Noise
from netmtp.numerics.fixed_effects import Shocks, linear_fit
from netmtp.numerics.quantity import Quantity
from netmtp.runtime import InputError, few


class Reported(NamedTuple):
    """A quantity that a family reports, and how its interval is made.

    Attributes
    ----------
    quantity
        A function of the estimates.
    kind
        A "difference" is tested against 0. A "ratio" is tested against 1, on the log scale. A
        "mean" is not tested, and its interval keeps within the family's bounds.
    """

    quantity: Quantity
    kind: Literal["difference", "ratio", "mean"] = "difference"


class Family:
    """A kind of outcome. As it stands it is a continuous one, so a subclass says only what differs.

    Most families need only `bounds`, and perhaps `quantities`.
    """

    bounds: tuple[float, float] = (-math.inf, math.inf)
    """The least and the greatest outcome. Predictions, estimates and intervals keep within them."""
    whole_numbers: ClassVar[bool] = False
    """True if outcomes are whole numbers, so that residuals cannot be moved between units."""
    classified: ClassVar[bool] = False
    """True if outcomes are 0 or 1, so that a learner may be a classifier."""
    multiplicative: ClassVar[bool] = False
    """True if unit effects, a learned reach and the balancing terms multiply the mean."""
    table: ClassVar[str] = "quantities"
    """The table of a result that holds the `quantities`."""
    rarity: ClassVar[str] = "Only {} units have the rarer outcome"
    """How a warning words the number of `events`."""

    # The study.

    def check(self, study: Study) -> None:
        """Raise `InputError` if the study's outcome is not of this kind."""
        (low, high), outcomes = self.bounds, study.outcome_values
        if (outside := (outcomes < low) | (outcomes > high)).any():
            raise InputError(
                f"For the family {type(self).__name__}, {study.outcome!r} must be from {low:g} to "
                f"{high:g}, but it is {outcomes[outside][0]:g} for "
                f"{few(study.data.index[outside], 3)}. Mend those, or use another family."
            )

    def followed(self, study: Study) -> Study:
        """The study with the end of each unit's follow-up marked, if something ends it."""
        return study

    def other_outcomes(self, study: Study) -> Iterator[str]:
        """The columns whose effects are reported beside the outcome's."""
        yield from ()

    def with_outcome(self, study: Study, name: str) -> Study:
        """The study of one of those."""
        return study.using(outcome=name)

    def covariates(self, study: Study) -> Iterator[tuple[str, Array]]:
        """Further columns to adjust for, by name."""
        yield from ()

    def strata(self, study: Study) -> dict[str, Array]:
        """The kinds of unit that every fold needs some of, by their names in a message."""
        return {"units with an outcome": study.observed}

    def events(self, outcomes: Array) -> float:
        """How many events some outcomes hold. With few, an interval is only a rough guide."""
        return math.inf

    # The scale of the mean.

    @property
    def link(self) -> Link:
        """The scale on which means are updated. It follows from the bounds."""
        low, high = self.bounds
        if math.isfinite(high - low):
            return Logit(low, high)
        return Log() if low == 0 else Link()

    @property
    def largest_effect(self) -> float:
        """How far apart two means can be."""
        return self.bounds[1] - self.bounds[0]

    def unbounded(self) -> Family:
        """The family of values that may leave the bounds, such as outcomes less unit effects."""
        return Family()

    def noise(self, outcomes: Array, means: Array, known: Array, sizes: Array) -> Noise:
        """The working model of the noise about held-out means."""
        ones = np.ones(len(known))
        return Noise(outcomes[known].mean() * ones, ones, ones)

    def linearised(self, outcomes: Array, sizes: Array) -> Array:
        """Outcomes on the scale on which their causes add up."""
        return outcomes

    # What a learner is given.

    def offset(self, sizes: Array) -> Array:
        """The part of each row's mean that is known, and is not left to a learner."""
        return np.broadcast_to(0.0, len(sizes))

    def unit_effects(self, outcomes: Array, sizes: Array, columns: Array, shocks: Shocks) -> Array:
        """An `offset` that holds the units' and the periods' effects, given some columns."""
        known = ~np.isnan(outcomes)
        effects = linear_fit(columns, np.nan_to_num(outcomes), 1.0 * known, shocks)[1]
        return np.asarray(effects - effects[known].mean())

    def less_offset(self, outcomes: Array, offset: Array) -> Array:
        """What a learner is to predict."""
        return np.asarray(outcomes - offset)

    def with_offset(self, predictions: Array, offset: Array) -> Array:
        """The means that a learner's predictions stand for."""
        return np.asarray(predictions + offset)

    def rate_weights(self, study: Study, columns: list[Array]) -> Array | None:
        """If a learner is to predict rates, the share of its offset by which each row counts."""
        return None

    # What is reported.

    def sentences(self, study: Study) -> Iterator[str]:
        """What a methods paragraph says about how the outcome was taken."""
        yield from ()

    def notices(self, study: Study) -> Iterator[str]:
        """What a result says about that; by default, the same."""
        return self.sentences(study)

    def quantities(self, figures: Mapping[str, Quantity]) -> dict[str, Reported]:
        """What a result reports besides the effect and the two means, by name.

        `figures` has the "effect", the "mean" under the policy, the "observed" mean, the mean
        number "at_risk" and the "total" effect over all the units. Under a cap or a floor, it also
        has the total that is "attributable" to passing the limit.
        """
        return {}

    def contrasts(
        self, policy: Quantity, other: Quantity, at_risk: Quantity
    ) -> dict[str, Reported]:
        """How else two policies' means are compared, besides their difference and their ratio."""
        return {}
