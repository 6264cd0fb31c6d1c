"""Matching a network's unit ids to a table's."""

import re

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.errors import InputError, few

_WHOLE_NUMBER = re.compile(r"\+?0*(\d+?)(?:\.0*)?")


def require_unique(ids: pd.Index, where: str) -> None:
    """Refuse missing or repeated ids."""
    if ids.isna().any():
        rows = np.flatnonzero(ids.isna()) + 1
        raise InputError(f"{where} has no id in rows {few(rows)}. Give every unit an id.")
    if not ids.is_unique:
        raise InputError(
            f"{where} repeats the ids {few(ids[ids.duplicated()].unique())}. "
            "Keep one row for each unit."
        )


def _plain(value: object) -> str:
    """One spelling for 1001, '01001' and '1001.0'."""
    text = str(value).strip()
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else text


def locate(ids: pd.Index, table: pd.Index) -> tuple[Array, list[str]]:
    """The table row of each id (-1 if none), and notices about respelt ids."""
    rows: Array = table.get_indexer(ids)
    if (rows >= 0).all():
        return rows, []
    rows = table.astype(str).get_indexer_for(ids.astype(str))[: len(ids)]
    lost = np.flatnonzero(rows < 0)
    plain = table.map(_plain)
    wanted = ids[lost].map(_plain)
    shared = plain.duplicated(keep=False)
    unclear = wanted.isin(plain[shared])
    if unclear.any():
        raise InputError(
            f"The network's ids {few(ids[lost][unclear])} could each mean several of the table's "
            f"ids ({few(table[plain.isin(wanted[unclear])])}). Spell ids alike in both."
        )
    found = plain[~shared].get_indexer(wanted)
    respelt = lost[found >= 0]
    if not respelt.size:
        return rows, []
    rows[respelt] = np.flatnonzero(~shared)[found[found >= 0]]
    twice = pd.Index(rows).duplicated(keep=False) & (rows >= 0)
    if twice.any():
        raise InputError(
            f"The network spells one unit in several ways: {few(ids[twice])}. "
            "Spell each id in one way."
        )
    first = respelt[0]
    return rows, [
        f"{respelt.size} ids were matched across spellings, such as the network's "
        f"{str(ids[first])!r} to the table's {str(table[rows[first]])!r}."
    ]
