"""The cluster variance that the default never falls below, and what it says of its clusters."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from netmtp.core import Features
from netmtp.core.dependence.degrees import orthonormal
from netmtp.core.dependence.groups import FEWEST_CONTRASTED, assigned, assignments
from netmtp.data import Array, divide, standardise
from netmtp.runtime.ranks import caution, serious
from netmtp.variances.base import Covariance

_MOST_LEVERAGE = 0.9
"""A group that alone informs a slope would otherwise have an unbounded total."""
_FEWEST_DOF = 2.0
_OVERRIDE = "pass variance='prewhitened:find_clusters=false'"


def clustered(influence: Array, features: Features, groups: Array) -> Covariance:
    """Sums within groups, corrected for their leverage, after Bell and McCaffrey (2002)."""
    n, members = len(influence), features.study.members
    within = sparse.csr_array((np.ones(n), (groups, np.arange(n))))
    # A sum over more neighbours is larger by design. Centring on any more than that would take
    # out the errors of the largest groups, whose degrees are their own.
    totals = [c.matrix.sum(axis=1) for c in features.channels if c.matrix is not None]
    fixed = _basis(members, *totals)
    values = influence - fixed @ (fixed.T @ influence)

    # Leverage is the share of a group's common error that the fitted slopes take away. A subgroup's
    # estimate gives its own groups more than the design does.
    fitted = np.square(within @ _basis(members, *totals, features.exposures)).sum(axis=1)
    counted, squares = within @ (influence != 0), within @ np.square(values)
    leverage = np.maximum(
        divide(fitted, within @ members)[:, None], divide(counted, counted.sum(axis=0))
    ).clip(0, _MOST_LEVERAGE)
    sums = within @ values / np.sqrt(1 - leverage)

    # Satterthwaite's, from the groups' shares of the variance that independent units would have.
    shares = divide(squares, squares.sum(axis=0))
    dof = divide(1 - (leverage * shares).sum(axis=0), np.square(shares).sum(axis=0))
    return Covariance(sums.T @ sums / n**2, np.maximum(dof, _FEWEST_DOF))


def _basis(members: Array, *columns: Array) -> Array:
    """An orthonormal basis for 1 and some columns, within the study population."""
    values = np.column_stack([np.ones(len(members)), *columns])
    values[members, 1:] = standardise(values[members, 1:])
    return orthonormal(values * members[:, None])


def cluster_notices(features: Features) -> Iterator[str]:
    """Which column the exposure was found to be assigned by."""
    if found := assigned(features):
        yield (
            f"{found.exposure!r} is the same for all units within each of the "
            f"{found.count:,} groups of {found.column!r}, so it was taken to be assigned by group, "
            "and the interval allows for errors that a group shares. To cluster by another column, "
            f"pass variance='cluster:COLUMN'; for no clusters, {_OVERRIDE}."
        )


def cluster_warnings(features: Features) -> Iterator[str]:
    """A warning if the coarsest groups that share an exposure are too few to cluster by."""
    for found in features.once(assignments)[:1]:
        if found.usable:
            return
        few = f", and only {found.contrasted} of them had other than the commonest exposure"
        few *= found.contrasted < FEWEST_CONTRASTED
        yield (caution if assigned(features) else serious)(
            "Too few clusters",
            f"{found.exposure!r} is the same for all units within each of the "
            f"{found.count:,} groups of {found.column!r}{few}. If it was "
            "assigned by group, these are too few to tell its effect from what else a group "
            "shares, and the interval is too narrow. Add groups, or report the estimate without "
            f"an interval. If it was assigned unit by unit, {_OVERRIDE}.",
        )
