"""An outcome that is a status: a code for being at risk, one for the event, and perhaps others."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.comparing import is_among
from netmtp.data.panels.grid import Cells
from netmtp.data.periods.labels import in_words
from netmtp.data.tables.frames import listed, spaced
from netmtp.data.tables.numerals import as_text, is_missing
from netmtp.data.tables.value_labels import means_unknown
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import serious

_MOST_CODES, _FEWEST = 9, 10
_NAMED = re.compile(r"(^|[^a-z])((vital|event|f)?stat(us)?|cause|censor(ed)?)$")


def as_event(status: pd.Series, event: Any, grid: Cells) -> tuple[Array, str]:
    """1 for the event, and 0 for any other status; and a sentence that says so.

    Another status that is final, such as death from another cause, ends the unit's follow-up.
    """
    wanted, text = listed(event), as_text(status)
    blank = is_missing(text) | text.isin([w for w in text.unique() if means_unknown(w)]).to_numpy()
    if not (happened := is_among(status, wanted) & ~blank).any():
        raise InputError(
            f"No row has {status.name} = {few(wanted)}, which event= names. Its values are "
            f"{few(text[~blank].unique(), 10)}."
        )
    values = np.where(blank, np.nan, happened)
    said = f"The event was {status.name} = {' or '.join(map(in_words, wanted))}."
    codes, words = pd.factorize(status.mask(blank))
    spread = grid.spread(np.where(blank, np.nan, codes))
    ending = [code for code in _final_codes(spread) if not happened[codes == code].any()]
    ended = np.maximum.accumulate(np.isin(spread, ending))
    if ending:
        values[np.vstack([np.zeros_like(ended[0]), ended[:-1]])[grid.cells]] = np.nan
        said += (
            f" Units that reached {' or '.join(in_words(words[int(k)]) for k in ending)} counted "
            "as dropouts from then on, so the risk is that which would be seen if none did."
        )
    return values, said


def _final_codes(values: Array) -> list[float]:
    """Of a status with a row for each period: the codes that no unit is ever seen to leave."""
    before = pd.DataFrame(values).ffill().to_numpy()[:-1]
    left = before[(values[1:] != before) & ~np.isnan(values[1:])]
    codes = np.unique(values[~np.isnan(values)])
    return [] if np.isnan(left).all() else np.setdiff1d(codes, left).tolist()


def status_signs(name: str, outcomes: Array, grid: Cells) -> Iterator[str]:
    """A warning if an outcome's few values seem to be codes."""
    codes = np.unique(outcomes[~np.isnan(outcomes)])
    if not 2 < len(codes) <= _MOST_CODES or (codes % 1).any():
        return
    cause = "Its name says so" * bool(_NAMED.search(spaced(name)) and len(codes) < 5)
    final = _final_codes(values := grid.spread(outcomes))
    if len(final) == len(codes) - 1 and np.isin(values[:-1], final).sum() >= _FEWEST:
        cause = f"Once it is {' or '.join(f'{code:g}' for code in final)}, it never goes back"
    if cause:
        yield serious(
            "A status, read as a measurement",
            f"{name!r} seems to be a status, with a code for each of some competing events. "
            f"{cause}. It was averaged as if its codes were amounts. If it is a status, say which "
            f"is the event, as in event={codes[1]:g} (--event); if not, pass event=False.",
        )
