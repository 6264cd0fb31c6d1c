"""Small counts that were hidden for privacy, and counts of 0 that were left out."""

from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.optimize import minimize

from netmtp.data.arrays import Array, standardise
from netmtp.runtime.ranks import serious

_EXPECTED = 6
"""A count that should occur this often is absent by chance about once in 400 tables."""
_USUAL_LIMITS = (3, 5, 6, 10, 11, 16, 20, 25, 30, 50)
"""The least counts that agencies publish. Without a number at risk, only these are suspect."""
_LOW_LIMIT = 21
"""With one, so is any up to this."""
_STEEPEST = 3
"""Frequencies that rise faster than this from the least count are a natural tail."""
_PENALTY, _LARGEST_LOG = 1.0, 25


def hidden_signs(name: str, outcomes: Array, gaps: int, counts: bool) -> Iterator[str]:
    """A warning if the smallest counts stop short, where their frequencies say that more follow.

    `gaps` is the number of outcomes that are blank, or that have no row.
    """
    seen = outcomes[~np.isnan(outcomes)]
    if not (counts or gaps) or seen.min() < 0 or (seen % 1).any() or not 3 < seen.max() < 2**53:
        return
    positive = seen[seen > 0]
    step = int(np.gcd.reduce(positive.astype(np.int64)))  # Published counts may be rounded too.
    positive = positive // step
    least = int(positive.min())
    if (step > 1 and not (counts and gaps)) or (least == 1 and len(positive) < len(seen)):
        return
    width = int(max(1, min(least, np.median(positive) - least) // 2))
    first, second = (np.sum((positive - least) // width == k) for k in (0, 1))
    # One bin further down, at a lower bound of the same slope, and bending as a Poisson tail does.
    expected = (first - np.sqrt(first)) ** 2 / max(first, second) * least / (least + width)
    expected *= second <= _STEEPEST * first
    usual = gaps >= expected / 2 and least * step in _USUAL_LIMITS
    suspect = (usual or least <= _LOW_LIMIT) if counts else usual and positive.max() > 3 * least
    if expected < _EXPECTED or not suspect:
        return
    least = least * step - step // 2
    zeros = len(positive) < len(seen)
    cause = f"has no count {'from 1 ' * zeros}below {least}, though it has many just above"
    remedy = f"hidden_counts=({int(zeros)}, {least - 1})"
    if least == 1:
        cause, remedy = "is never 0, though it is often 1", "hidden_counts=0"
    yield serious(
        "Small counts are absent",
        f"{name!r} {cause}. So {'small counts' if least > 1 else 'zeros'} seem to be hidden or "
        "left out. They are not missing at random, and without them the rates are too high. Keep "
        f"each one's row with a blank outcome, and pass {remedy} (--hidden-counts); or, if there "
        "are none, hidden_counts=False.",
    )


def filled(
    counts: Array, hidden: Array, ends: tuple[int, int], sizes: Array, columns: Array
) -> tuple[Array, float]:
    """The counts with each `hidden` one's expected value; and the factor on standard errors.

    The model is a negative binomial regression on the `columns`, fitted by maximum likelihood to
    the counts that are known and the range of those that are not. A share λ of the information is
    missing. The filled counts vary by 1 − λ times as much as true ones, and an estimate from them
    by 1 / (1 − λ) times as much, so its standard error is too small by the factor 1 − λ.
    """
    if ends[0] == ends[1]:
        return np.where(hidden, ends[0], counts), 1.0
    known, values = ~np.isnan(counts), np.arange(ends[0], ends[1] + 1.0)
    design = np.column_stack([np.ones(len(counts)), standardise(columns)])
    usual = np.where(hidden, values.mean(), counts)[known | hidden].sum()
    offset = np.log(sizes * usual / sizes[known | hidden].sum())
    penalty = np.r_[0, np.full(columns.shape[1], _PENALTY), 0]

    def chances(parameters: Array, rows: Array, y: Array) -> tuple[Array, Array, Array, Array]:
        """Each row's log-likelihood, its possible values' shares, and its mean; the scores."""
        logs = np.clip(offset[rows] + design[rows] @ parameters[:-1], -_LARGEST_LOG, _LARGEST_LOG)
        mean, shape = np.exp(logs)[:, None], np.exp(parameters[-1])
        rest = np.log(shape / (shape + mean))
        heights = special.gammaln(y + shape) - special.gammaln(shape) - special.gammaln(y + 1)
        heights = heights + shape * rest + y * np.log(mean / (shape + mean))
        total = special.logsumexp(heights, axis=1)
        shares, slope = np.exp(heights - total[:, None]), (y - mean) / (shape + mean)
        bend = special.digamma(y + shape) - special.digamma(shape) + rest - slope
        scores = np.r_[(shares * slope).sum(axis=1) @ design[rows], (shares * bend).sum()]
        return total, shares, mean[:, 0], shape * scores

    def loss(parameters: Array) -> tuple[float, Array]:
        parts = chances(parameters, known, counts[known, None]), chances(parameters, hidden, values)
        height = sum(part[0].sum() for part in parts) - penalty @ parameters**2 / 2
        scores = parts[0][3] + parts[1][3] - penalty * parameters
        return -height / len(counts), -scores / len(counts)

    bounds = [(None, None)] * design.shape[1] + [(-5, 10)]
    best = minimize(loss, np.zeros(len(penalty)), jac=True, method="L-BFGS-B", bounds=bounds).x
    _, shares, mean, _ = chances(best, hidden, values)
    expected, complete = shares @ values, counts.copy()
    complete[hidden] = expected
    unknown = (shares @ values**2 - expected**2) / (mean + mean**2 / np.exp(best[-1]))
    return complete, float(1 / (1 - min(unknown.sum() / (known | hidden).sum(), 0.9)))
