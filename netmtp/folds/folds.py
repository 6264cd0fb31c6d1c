"""Splitting units into folds for cross-fitting."""

from numbers import Integral
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Split
from netmtp.data import Array, Sparse, Study, content_order, unit_labels
from netmtp.families import family_of
from netmtp.folds.splitters import divisions, is_splitter
from netmtp.runtime import InputError, require_count
from netmtp.runtime.ranks import caution
from netmtp.tuning import TUNING

_FEWEST_UNITS = 10
_FEW_PARTED = 0.1
"""A smaller share of units in parted clusters can hide little of the variance."""
_BLOCK_STEPS = 3


@attrs.frozen(eq=False)
class Folds:
    """How to cross-fit.

    Attributes
    ----------
    folds
        The number of folds; each unit's fold, as an array, a Series or a column's name; or a
        scikit-learn splitter, or the name of a registered one.
    groups
        Labels, given in the same ways, of units that must share a fold.
    repeats
        How many independent splits to average over. By default the targeting rule decides.
    blocks
        Unless folds or groups are given, keep neighbours in one fold as far as possible. A model
        trained on a unit's neighbours learns the errors that they share, and so hides them from
        the variance.
    """

    folds: Any = 5
    groups: Any = None
    repeats: int | None = None
    blocks: bool = True

    @property
    def open_to_repeats(self) -> bool:
        """Whether the number of repeats was left open, and another split would differ."""
        counted = isinstance(self.folds, int | np.integer)
        return self.repeats is None and counted and bool(self.folds > 1)

    def keeping(self, clusters: Array | None) -> "Folds":
        """These folds with each cluster in one of them, unless the user has set who goes where."""
        if clusters is None or self.groups is not None or not isinstance(self.folds, Integral):
            return self
        # With fewer than three folds, a super learner would need folds of its own within them.
        folds = min(int(self.folds), int(clusters.max()) + 1)
        return (
            self
            if folds < 3 <= int(self.folds)
            else attrs.evolve(self, folds=folds, groups=clusters)
        )

    def splits(self, study: Study, seed: int, near: Sparse | None = None) -> list[Split]:
        """Divide a study's units, once for each repeat.

        Row i of `near` marks unit i itself and the units that should share its fold.
        """
        repeats = 1 if self.repeats is None else self.repeats
        require_count("repeats", repeats)
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed must be a whole number from 0, not {seed!r}.")
        by_content = content_order(study)
        splits, alike = [], isinstance(self.folds, Integral) and self.groups is None
        dealt = self._dealt(study, near)
        for repeat in range(repeats):
            rng = np.random.default_rng([seed, repeat])
            order = rng.permutation(by_content)
            for fold, trainable in self._divisions(study, order, near, (seed + repeat) % 2**32):
                splits.append(Split(fold, order, int(rng.integers(2**31)), trainable, alike, dealt))
                require_enough(study, splits[-1])
        return splits

    def _dealt(self, study: Study, near: Sparse | None) -> str:
        if not isinstance(self.folds, Integral):
            return ""
        if self.groups is not None:
            return "groups"
        sizes = [each.sum() for each in family_of(study).strata(study).values()]
        rare = len(sizes) > 1 and min(sizes) < _FEWEST_UNITS * int(self.folds)
        return "neighbourhoods" if self.blocks and near is not None and not rare else "units"

    def _divisions(self, study: Study, order: Array, near: Sparse | None, seed: int) -> Any:
        if not is_splitter(self.folds):
            return [(self._assign(study, order, near), None)]
        groups = None if self.groups is None else unit_labels(study, self.groups, "groups")
        return divisions(self.folds, study, groups, seed)

    def _assign(self, study: Study, order: Array, near: Sparse | None) -> Array:
        if isinstance(self.folds, str) or np.ndim(self.folds):
            return unit_labels(study, self.folds, "folds")
        if not isinstance(self.folds, int | np.integer) or self.folds < 1:
            raise InputError(
                f"folds must be a whole number from 1, labels or a splitter; not {self.folds!r}."
            )
        if self.folds > study.n_units:
            raise InputError(f"{study.n_units} units are too few for {self.folds} folds.")
        if near is not None and self._dealt(study, near) == "neighbourhoods":
            # A block may be as large as a usual neighbourhood, if that fits in a fold.
            room, usual = study.n_units // int(self.folds), int(np.median(np.diff(near.indptr)))
            largest = max(room // TUNING.blocks_a_fold, min(usual, room))
            group, what = _blocks(near, order, largest)[order], "units"
        elif self.groups is None:
            # Dealing each stratum in turn spreads events and missing outcomes over the folds.
            strata = family_of(study).strata(study).values()
            stratum = np.argmax([*strata, ~study.observed], axis=0)
            order = order[np.argsort(stratum[order].astype(np.int8), kind="stable")]
            group, what = np.arange(study.n_units), "units"
        else:
            group, what = (
                pd.factorize(unit_labels(study, self.groups, "groups")[order])[0],
                "groups",
            )
        if group.max() + 1 < self.folds:
            raise InputError(f"{group.max() + 1} {what} are too few for {self.folds} folds.")
        fold = np.empty(study.n_units, dtype=np.int32)
        fold[order] = group % self.folds
        return fold


def _blocks(near: Sparse, order: Array, largest: int) -> Array:
    """Small neighbourhoods, numbered so that dealing them in turn fills the folds evenly.

    Each unit joins the one that comes first in `order` within a few steps of it, unless that
    block would grow beyond `largest`.
    """
    block = np.empty(len(order), dtype=np.int32)
    block[order] = np.arange(len(order))
    for _ in range(_BLOCK_STEPS):
        first = np.minimum.reduceat(block[near.indices], near.indptr[:-1])
        joining = np.bincount(first[first != block], minlength=len(block))
        room = joining + np.bincount(block, minlength=len(block)) <= largest
        block = np.where(room[first], first, block)
    number = np.empty_like(block)
    number[np.argsort(-np.bincount(block, minlength=len(block)), kind="stable")] = np.arange(
        len(block)
    )
    return np.asarray(number[block])


def split_clusters(split: Split, clusters: Array | None) -> tuple[str, ...]:
    """A warning if the folds part the variance's clusters. A split's first rows are the units'."""
    if clusters is None or split.n_folds == 1:
        return ()
    parted = pd.Series(split.fold[: len(clusters)]).groupby(clusters).transform("nunique") > 1
    warning = caution(
        "Clusters split by folds",
        f"{parted.mean():.0%} of the units are in clusters that the folds split. The models then "
        "learn each cluster's own error and hide it from the variance, so the interval may be too "
        "narrow. Keep each cluster in one fold, as the default folds do with three or more.",
    )
    return (warning,) if parted.mean() > _FEW_PARTED else ()


def require_enough(study: Study, split: Split) -> None:
    """Refuse a split that leaves its models too little to learn from."""
    known = int(study.observed.sum())
    if known < max(_FEWEST_UNITS, 2 * split.n_folds):
        raise InputError(
            f"{known} units with an outcome are too few for {split.n_folds} folds. At least "
            f"{_FEWEST_UNITS} are needed, and 2 for each fold."
        )
    for what, members in reversed(family_of(study).strata(study).items()):
        trained_on = min(len(split.train(fold, members)) for fold in range(split.n_folds))
        if members.sum() < split.n_folds or trained_on < 2:
            raise InputError(
                f"{members.sum()} {what} are too few for {split.n_folds} folds, or lie in one "
                "fold. Use fewer folds, or more data."
            )
