"""A regression to learn, and which rows each of its fits may use."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Split
from netmtp.data import Array
from netmtp.learners.base import LARGE_FIT, fit_learner, name_candidates
from netmtp.learners.losses import Loss
from netmtp.learners.on_network import Sight, sees_network
from netmtp.runtime.specs import declares
from netmtp.runtime.threads import thread_safe

ALL_ROWS, _GROWTH = 100_000, 2 / 3
"""Beyond so many rows, a thrifty learner's grow by this power. Any above ½ lets a product of two
models' errors fall faster than the standard error does."""

_FEWEST_EVENTS = 5000
"""A sample is to hold about so many rows that are not 0, and so many that are not 1."""
_FEWEST_SCOUTING = 3000
"""With fewer rows in common, folds search for themselves."""
_FEWEST_GUIDING = 500
"""With fewer rows every split starts afresh. One split's findings would be too noisy to guide the
others, and a unit would have too much say in the terms that predict it."""
_THREAD_ROWS = 4000
"""A fit of fewer rows spends most of its time holding Python's lock, so threads only slow it."""


@attrs.frozen(eq=False)
class Findings:
    """What the first split's fits of a regression settle for the later splits.

    Attributes
    ----------
    followers
        For each candidate that searches, a learner that chooses among what the searches found.
    dropped
        The candidates that got no weight to speak of: their risk, over the best one's.
    """

    followers: dict[str, Any]
    dropped: dict[str, float]


@attrs.frozen(eq=False, slots=False)
class LearningTask:
    """A conditional mean to learn: that of `y` (NaN where unknown) given the named columns.

    `X` holds those in blocks, side by side, so that no copy of them all is kept.

    With `by_fold`, each fold's models learn from its own row of that, and `y` only judges them.
    `findings` are those of an earlier split.
    """

    name: str
    learner: Any
    X: tuple[Array, ...]
    columns: tuple[str, ...]
    y: Array
    loss: Loss = attrs.field(factory=Loss)
    sight: Sight | None = None
    by_fold: Array | None = None
    findings: Findings | None = None

    @cached_property
    def _labels(self) -> pd.Index:
        return pd.Index(self.columns)

    def take(self, rows: Array) -> Array:
        """A copy of some rows."""
        return np.hstack([block.take(rows, axis=0) for block in self.X])

    def frame(self, X: Array, rows: Array, learner: Any) -> Any:
        """The values of these columns for some units, as a learner is given them."""
        if declares(learner, "takes_arrays"):
            return X
        frame = pd.DataFrame(X, columns=self._labels, copy=False)
        return self.sight.on(frame, rows) if self.sight and sees_network(learner) else frame

    def library(self, split: Split) -> dict[str, Any]:
        """The learners to fit in each fold: a super learner's candidates, or the learner itself."""
        if not self._shares(split):
            return name_candidates(self.learner)
        return dict(self.learner.library()) | (self.findings.followers if self.findings else {})

    def _shares(self, split: Split) -> bool:
        return split.n_folds > 2 and getattr(self.learner, "nested", None) is False

    def train(self, split: Split, fold: int) -> Array:
        """The rows that a fold's models learn from, shuffled."""
        rows = split.train(fold, ~np.isnan(self.y))
        if len(rows) <= ALL_ROWS or not self._thrifty:
            return rows
        share, y = (ALL_ROWS / len(rows)) ** (1 - _GROWTH), self.y[rows]
        telling = min(int(np.count_nonzero(y != usual)) for usual in (0, 1))
        return rows[: int(len(rows) * max(share, _FEWEST_EVENTS / max(telling, 1)))]

    @property
    def _thrifty(self) -> bool:
        return getattr(self.learner, "thrifty", False) is True

    def guides_repeats(self, split: Split) -> bool:
        """Whether one split may settle things for the others."""
        enough = bool(np.count_nonzero(~np.isnan(self.y)) >= _FEWEST_GUIDING)
        return enough and self._thrifty and bool(split.dealt) and self._shares(split)

    def has_trial(self, split: Split) -> bool:
        """Whether some folds may settle things for the others."""
        large = bool(np.count_nonzero(split.trains(0) & ~np.isnan(self.y)) >= LARGE_FIT)
        return large and self._thrifty and split.alike and self._shares(split) and not self.findings

    def common(self, split: Split, folds: Sequence[int]) -> Array:
        """The rows that all of some folds may learn from, shuffled."""
        marks = [~np.isnan(self.y), *map(split.trains, folds)]
        return split.train(folds[0], np.logical_and.reduce(marks))

    def scouting(self, split: Split) -> Iterator[tuple[str, tuple[int, ...]]]:
        """Each candidate whose search half of the folds can share, and those folds."""
        searchers = [
            name for name, each in self.library(split).items() if hasattr(each, "follower")
        ]
        for half in np.array_split(np.arange(split.n_folds), 2) if self.by_fold is None else ():
            if len(self.common(split, folds := tuple(half.tolist()))) >= _FEWEST_SCOUTING:
                yield from ((name, folds) for name in searchers)

    def fitted(self, learner: Any, rows: Array, fold: int, seed: int) -> Any:
        """A copy of a learner, fitted to some of a fold's rows."""
        X = self.frame(self.take(rows), rows, learner)
        y = self.y if self.by_fold is None else self.by_fold[fold]
        return fit_learner(
            learner, X, y[rows], self.loss.binary, seed, self.loss.among(rows).at_risk
        )

    def suits_threads(self, *learners: Any) -> bool:
        """Whether fits of these learners are safe to share among threads, and long enough."""
        return all(
            thread_safe(each) and len(self.y) >= getattr(each, "thread_rows", _THREAD_ROWS)
            for each in learners
        )
