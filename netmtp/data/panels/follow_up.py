"""Which rows of a long table are of units that are still followed."""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.columns import to_floats
from netmtp.data.tables.numerals import as_text, is_missing
from netmtp.data.tables.value_labels import as_codes
from netmtp.runtime import InputError


def is_blank(values: pd.Series) -> Array:
    """Whether each cell is empty."""
    if values.dtype.kind in "biuf":
        return np.asarray(values.isna())
    return np.asarray(is_missing(as_text(values)))


@attrs.frozen(eq=False)
class FollowUp:
    """Each row's unit and period, by position; and the columns that say how a unit fared.

    `endings` are 0/1 columns of other events, each of which ends a unit's follow-up.
    """

    who: Array
    when: Array
    exposure: str
    outcome: str
    endings: Sequence[str]

    def with_baseline(self, table: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
        """An exposure that first rows alone have is put in the later ones that are followed."""
        who, when, given = self.who, self.when, ~is_blank(table[self.exposure])
        if not (np.array_equal(given, when == 0) and given.sum() == who.max() + 1):
            return table
        first, last = np.empty(who.max() + 1, dtype=int), np.zeros(who.max() + 1, dtype=int)
        first[who[given]] = np.flatnonzero(given)
        news = self._news(table)
        np.maximum.at(last, who[news], when[news])
        notices.append(
            f"{self.exposure!r} is in each unit's first row alone, and was taken as fixed."
        )
        rows = np.where(when <= last[who], first[who], -1)
        filled = table[self.exposure].array.take(rows, allow_fill=True)
        return table.assign(**{self.exposure: filled})

    def empty(self, table: pd.DataFrame) -> Array:
        """The rows that a table keeps for a unit that has left, or whose follow-up has ended."""
        empty = is_blank(table[self.exposure])
        return np.asarray(empty & ~self._news(table)) if empty.any() else empty

    def _news(self, table: pd.DataFrame) -> Array:
        """The rows that say something new of the outcome."""
        end = np.min([self._first_event(table, name) for name in (self.outcome, *self.endings)], 0)
        known = ~is_blank(table[self.outcome]) & (self.when < end)
        return np.asarray(known | (self.when == end))

    def _first_event(self, table: pd.DataFrame, name: str) -> Array:
        """For each row, its unit's first period with a 1, in a 0/1 column that never goes back."""
        who, when, first = self.who, self.when, np.full(self.who.max() + 1, np.inf)
        try:
            values = to_floats(table[name], [])
        except InputError:  # Labels, or something that is refused later.
            values = pd.to_numeric(as_codes(table, table[name]), "coerce").to_numpy(float)
        if np.isin(values[~np.isnan(values)], (0, 1)).all():
            np.minimum.at(first, who[values == 1], when[values == 1])
        goes_back = ((when > first[who]) & (values == 0)).any()
        return np.asarray(first[who] + (np.inf if goes_back else 0))
