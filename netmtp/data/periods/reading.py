"""`Reading`: one thing that a list of periods' labels could mean."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from netmtp.data.arrays import Array

DATE, NUMBER = "(date)", ""
"""The scales of dates, in days, and of plain numbers. Any other is the word that counts them."""
FISCAL = "(fiscal)"
"""The scale of fiscal and school years. They have an order, but start on no known date."""
UNEVEN = 1.5
"""A step of this many times the shortest has skipped a period."""
_MONTHS = 1.15
"""Months differ in length by less."""


@attrs.frozen(eq=False)
class Reading:
    """Where each label lies on a scale.

    Attributes
    ----------
    starts, ends
        The span that each label covers, without its end. They are equal for a single moment.
    places
        Numbers that give the labels' order and spacing. Labels with one place are one period.
    how
        What was assumed to get it, in words.
    usual
        False for a way of writing so rare that it counts only if it makes the periods more even.
    """

    scale: str
    starts: Array
    ends: Array
    places: Array
    how: str = ""
    usual: bool = True

    @classmethod
    def of_numbers(cls, numbers: Array, scale: str = NUMBER) -> Reading:
        """Points on a line."""
        return cls(scale, numbers, numbers, numbers)

    @classmethod
    def of_days(
        cls,
        spans: Sequence[tuple[float, float]],
        how: str = "",
        usual: bool = True,
        scale: str = DATE,
    ) -> Reading:
        """From each label's first day and the day after its last, as ordinals."""
        starts, ends = np.array(spans, dtype=float).reshape(-1, 2).T
        return cls(scale, starts, ends, starts, how, usual)

    @property
    def ranks(self) -> Array:
        """Each label's position in the order of time."""
        return np.unique(self.places, return_inverse=True)[1]

    @property
    def unevenness(self) -> float:
        """The longest step over the shortest."""
        steps = np.diff(np.unique(self.places))
        return float(steps.max() / steps.min()) if len(steps) else 1.0

    def take(self, rows: Array) -> Reading:
        """The reading of some of the labels."""
        parts = self.starts[rows], self.ends[rows], self.places[rows]
        return Reading(self.scale, *parts, self.how, self.usual)

    def against(self, other: Reading) -> Array | None:
        """For each pair of labels, −1 if this one's is earlier, 1 if later, and 0 if they overlap.

        None if the scales cannot be compared. "Wave 2" can be with 2, but not with "week 2".
        """
        scales = {self.scale, other.scale}
        if len(scales) > 1 and (scales & {DATE, FISCAL} or NUMBER not in scales):
            return None
        starts, ends = self.starts[:, None], self.ends[:, None]
        later = (starts > other.starts) & (starts >= other.ends)
        earlier = (starts < other.starts) & (ends <= other.starts)
        return np.asarray(later.astype(np.int8) - earlier)


def likeliest(readings: Sequence[Reading]) -> list[Reading]:
    """The readings that remain in question, with the most evenly spaced first.

    Evenly spaced periods are no accident, so a reading that gives them rules out any that does not.
    """
    ranked = sorted(readings, key=lambda each: (each.unevenness, not each.usual))
    least = min((each.unevenness for each in ranked if each.usual), default=np.inf)
    ranked = [each for each in ranked if each.usual or _MONTHS * each.unevenness < least]
    even = [each for each in ranked if each.unevenness < UNEVEN and each.ranks.max() > 1]
    return even or ranked
