"""Noticing values that look like codes for "unknown"."""

import re
from itertools import product

import numpy as np

from netmtp.data.arrays import Array
from netmtp.runtime.ranks import serious

_MOST_CODES = 5
"""At each end of a column. The Census Bureau's tables use about as many."""
_USUAL_CODE = re.compile(r"-?(9+[0-9]|9{2,}\.9+|([1-9])\2+)|-[0-9]|[7-9]")
_SURE_CODE = re.compile(r"-99|-?9{3,}|-?([1-9])\1{5,}")
"""Suspect even if it occurs once."""
_MANY_VALUES = 10
_MINORITY = 0.2
_MOST_CODED = 0.75
_FAR, _FARTHER, _FARTHEST = 0.5, 3, 20
"""Gaps, in ranges of the other values. The more ordinary a value could be, the more is asked."""


def code_warnings(name: str, values: Array, what: str = "units") -> list[str]:
    """A warning if some of a column's values look like codes. `name` starts the sentence."""
    found = far_off(values)
    if not found:
        return []
    listed = " and ".join(f"{_spelt(code)} for {count} {what}" for code, count in found.items())
    remedy = "name it with missing= (--missing)" if what == "units" else "mend or remove them"
    return [
        serious(
            "A code among the numbers",
            f"{name} is {listed}, far from its other values. That was read as a number, and may "
            f"distort the answer. If it is a code for unknown, {remedy}.",
        )
    ]


def far_off(values: Array) -> dict[float, int]:
    """The values that repeat far beyond all the others, with their counts.

    A long tail is spared, because its values do not repeat and its gaps grow gradually.
    """
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    size = len(distinct)
    cuts = sorted(product(range(_MOST_CODES + 1), repeat=2), key=sum, reverse=True)
    for low, high in cuts:
        if not (low + high and size - low - high >= 2):
            continue
        rest = slice(low, size - high)
        mirrored = slice(high, size - low)
        if (not high or _apart(distinct, counts, rest, 1)) and (
            not low or _apart(-distinct[::-1], counts[::-1], mirrored, -1)
        ):
            ends = [*range(low), *range(size - high, size)]
            return {float(distinct[k]): int(counts[k]) for k in ends}
    return {}


def _apart(distinct: Array, counts: Array, rest: slice, sign: int) -> bool:
    """Whether the values above `rest` are codes. `sign` is -1 if the column was turned over."""
    others, beyond, repeats = distinct[rest], sign * distinct[rest.stop :], counts[rest.stop :]
    value, gap, span = beyond[0], distinct[rest.stop] - others[-1], others[-1] - others[0]
    usual = np.array([bool(_USUAL_CODE.fullmatch(_spelt(each))) for each in beyond])
    if repeats.max() == 1:
        return all(_SURE_CODE.fullmatch(_spelt(each)) for each in beyond) and bool(gap > span)
    share, steps = 1 - counts[rest].sum() / counts.sum(), np.diff(others)
    if not (usual | (repeats > 1)).all() or share > (_MOST_CODED if usual.all() else _MINORITY * 2):
        return False
    many, near = len(others) >= _MANY_VALUES, steps[-_MANY_VALUES:]
    if gap > _FARTHEST * span:
        return bool(many or usual[0] or len(beyond) == 1)
    if sign < 0 and others[-1] <= 0 and value < 0 and usual[0]:  # Nothing else is negative.
        return bool(gap > (1.5 if len(others) > 3 else 2) * np.median(near) and share < 0.5)
    if sign > 0 and value in (1, 100) and others[0] >= 0:  # A share can be whole.
        return False
    unrepeated = many and np.mean(counts[rest] == 1) > 0.5
    even = steps.max() <= 3 * steps.min() or np.mean(steps < 1.5 * steps.min()) > 0.7
    if not (unrepeated or even or (usual[0] and many)):  # A value for each state, say.
        return False
    if share > _MINORITY and not usual[0]:  # Such as 0, for those who have none.
        return bool(many and gap > _FARTHER * span)
    if not many:
        return bool(gap > 2 * steps.max() and gap > (_FAR if usual[0] else _FARTHER) * span)
    far = (_FAR / 2 if unrepeated else _FAR) if usual[0] else _FAR if repeats[0] > 2 else 2 * _FAR
    return bool(gap > max(far * span, 1.5 * near[-(len(others) // 2) :].sum()))


def _spelt(value: float) -> str:
    return f"{value:.15g}"
