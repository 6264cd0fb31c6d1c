"""Fitting each candidate of a regression in each fold, as separate pieces of work."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Split
from netmtp.data import Array
from netmtp.learners.base import LARGE_FIT, fit_learner, name_candidates
from netmtp.learners.network import Sight, sees_network
from netmtp.learners.stacking import checked_predictions, failure, hopeful, risks
from netmtp.runtime.parallel import Runner, thread_safe

ROWS_AT_ONCE = 50_000
"""A learner copies the rows that it predicts, and a random policy has many for each unit."""
_ALL_ROWS, _GROWTH = 100_000, 2 / 3
"""Beyond so many rows, a thrifty learner's grow by this power. Any above ½ lets a product of two
models' errors fall faster than the standard error does."""

_FEWEST_SCOUTING = 3000
"""With fewer rows in common, folds search for themselves."""

_Piece: TypeAlias = tuple[int, str, int]
"""A task's position, a candidate's name, and a fold."""
_Shared: TypeAlias = tuple[Sequence["LearningTask"], Split, dict[_Piece, Any]]
"""The last holds the learners that start from a scout's findings."""
_Done: TypeAlias = tuple[Any, Array] | str
"""A model and its held-out predictions; or why it failed."""


@attrs.frozen(eq=False)
class LearningTask:
    """A conditional mean to learn: that of `y` (NaN where unknown) given the named columns.

    With `at_risk`, `y` is a rate of events among those numbers. With `by_fold`, each fold's models
    learn from its own row of that, and `y` only judges them.
    """

    name: str
    learner: Any
    X: Array
    columns: tuple[str, ...]
    y: Array
    binary: bool = False
    sight: Sight | None = None
    at_risk: Array | None = None
    by_fold: Array | None = None

    def sizes(self, rows: Array) -> Array | None:
        """Some rows' numbers at risk."""
        return None if self.at_risk is None else self.at_risk[rows]

    def frame(self, X: Array, rows: Array, learner: Any) -> pd.DataFrame:
        """The values of these columns for some units, as a learner is given them."""
        frame = pd.DataFrame(X, columns=self.columns, copy=False)
        return self.sight.on(frame, rows) if self.sight and sees_network(learner) else frame

    def library(self, split: Split) -> dict[str, Any]:
        """The learners to fit in each fold: a super learner's candidates, or the learner itself."""
        return self.learner.library() if self._shares(split) else name_candidates(self.learner)

    def _shares(self, split: Split) -> bool:
        return split.n_folds > 2 and getattr(self.learner, "nested", None) is False

    def train(self, split: Split, fold: int) -> Array:
        """The rows that a fold's models learn from, shuffled."""
        rows = split.train(fold, ~np.isnan(self.y))
        if len(rows) > _ALL_ROWS and self._thrifty:
            return rows[: int(_ALL_ROWS * (len(rows) / _ALL_ROWS) ** _GROWTH)]
        return rows

    @property
    def _thrifty(self) -> bool:
        return getattr(self.learner, "thrifty", False) is True

    def has_trial(self, split: Split) -> bool:
        """Whether candidates must earn their place in the first fold."""
        rows = np.count_nonzero(split.trains(0) & ~np.isnan(self.y))
        return self._thrifty and self._shares(split) and bool(rows >= LARGE_FIT)

    def scouting(self, split: Split) -> Iterator[tuple[str, Array, Array]]:
        """Each search that half of the folds can share: the candidate, the folds, and its rows.

        All of those folds may learn from those rows, so none is predicted by what has seen it.
        """
        searchers = {
            k: each for k, each in self.library(split).items() if hasattr(each, "follower")
        }
        if not (searchers and self.by_fold is None and self.has_trial(split)):
            return
        for folds in np.array_split(np.arange(split.n_folds), 2):
            common = ~np.isnan(self.y)
            for fold in folds:
                common &= split.trains(fold)
            if len(rows := split.train(folds[0], common)) >= _FEWEST_SCOUTING:
                yield from (
                    (k, folds, rows[: each.search_rows].copy()) for k, each in searchers.items()
                )

    def fitted(self, learner: Any, rows: Array, fold: int, seed: int) -> Any:
        """A copy of a learner, fitted to some of a fold's rows."""
        X = self.frame(self.X.take(rows, axis=0), rows, learner)
        y = self.y if self.by_fold is None else self.by_fold[fold]
        return fit_learner(learner, X, y[rows], self.binary, seed, self.sizes(rows))

    def suits_threads(self, split: Split) -> bool:
        """Whether its fits are long enough to share among threads, and safe to."""
        return len(self.y) >= LARGE_FIT and all(map(thread_safe, self.library(split).values()))


@attrs.frozen(eq=False)
class Candidates:
    """A regression's candidates, by name.

    Attributes
    ----------
    models, held_out
        Each fold's model, and each unit's prediction from it.
    failures
        Why a candidate could not be used.
    dropped
        The risk in the first fold, of those that were hopeless there.
    """

    models: dict[str, list[Any]] = attrs.field(factory=dict)
    held_out: dict[str, Array] = attrs.field(factory=dict)
    failures: dict[str, str] = attrs.field(factory=dict)
    dropped: dict[str, float] = attrs.field(factory=dict)


def fit_candidates(tasks: Sequence[LearningTask], split: Split, runner: Runner) -> list[Candidates]:
    """Fit every candidate in every fold, but for those that a trial drops."""
    folds, names = range(split.n_folds), [list(task.library(split)) for task in tasks]
    kinds = dict.fromkeys(task.name.partition(":")[0] for task in tasks)
    label = f"{' and '.join(kinds)} model" + "s" * (len(tasks) > 1)
    runner = runner.in_threads(all(task.suits_threads(split) for task in tasks))
    shared = tasks, split, _followers(tasks, split, runner, f"Choosing terms for the {label}")
    done: dict[_Piece, _Done] = {}

    def run(pieces: list[_Piece], doing: str) -> None:
        # Libraries end with their slowest, so those start first.
        pieces.sort(key=lambda piece: -names[piece[0]].index(piece[1]))
        if pieces:
            done.update(zip(pieces, runner.map(_fit, shared, pieces, doing), strict=True))

    tried = [index for index, task in enumerate(tasks) if task.has_trial(split)]
    run([(index, name, 0) for index in tried for name in names[index]], f"Trying the {label}")
    found = [Candidates() for _ in tasks]
    for index in tried:
        first = {name: done[index, name, 0] for name in names[index]}
        found[index].dropped.update(_hopeless(tasks[index], split.test(0), first))
    kept = [
        (k, name) for k, each in enumerate(found) for name in names[k] if name not in each.dropped
    ]
    pieces = [(*each, fold) for each in kept for fold in folds]
    run([piece for piece in pieces if piece not in done], f"Fitting the {label}")
    for index, name in kept:
        models, held_out = [None] * len(folds), np.empty(len(split.fold))
        for fold in folds:
            if isinstance(result := done.pop((index, name, fold)), str):
                found[index].failures[name] = result
            else:
                models[fold], held_out[split.test(fold)] = result
        found[index].models[name], found[index].held_out[name] = models, held_out
    return found


def _followers(
    tasks: Sequence[LearningTask], split: Split, runner: Runner, label: str
) -> dict[_Piece, Any]:
    searches = [(k, *search) for k, task in enumerate(tasks) for search in task.scouting(split)]
    found = runner.map(_scout, (tasks, split), searches, label) if searches else []
    return {
        (index, name, fold): follower
        for (index, name, folds, _), follower in zip(searches, found, strict=True)
        for fold in folds.tolist()
        if follower is not None
    }


def _scout(
    shared: tuple[Sequence[LearningTask], Split], search: tuple[int, str, Array, Array]
) -> Any:
    (tasks, split), (index, name, folds, rows) = shared, search
    task = tasks[index]
    try:
        return task.fitted(task.library(split)[name], rows, folds[0], split.seed).follower()
    except MemoryError:
        raise
    except Exception:  # Each fold then tries for itself, and reports any failure.
        return None


def _fit(shared: _Shared, piece: _Piece) -> _Done:
    (tasks, split, followers), (index, name, fold) = shared, piece
    task = tasks[index]
    rows, test, learner = task.train(split, fold), split.test(fold), task.library(split)[name]
    try:
        model = task.fitted(followers.get(piece, learner), rows, fold, split.seed)
        batches = np.split(test, range(ROWS_AT_ONCE, len(test), ROWS_AT_ONCE))
        frames = (task.frame(task.X.take(each, axis=0), each, learner) for each in batches)
        return model, np.concatenate([checked_predictions(model, X, task.binary) for X in frames])
    except MemoryError:
        raise
    except Exception as error:  # The other candidates carry on.
        return failure(error)


def _hopeless(task: LearningTask, test: Array, first: dict[str, _Done]) -> dict[str, float]:
    """The candidates that one fold's predictions rule out, with their risks there."""
    known = ~np.isnan(task.y[test])
    predicted = {name: each[1][known] for name, each in first.items() if not isinstance(each, str)}
    if len(predicted) < len(first) or not known.any():
        return {}
    rows = test[known]
    evidence = (
        np.column_stack(list(predicted.values())),
        task.y[rows],
        task.binary,
        task.sizes(rows),
    )
    kept, risk = hopeful(*evidence), risks(*evidence)
    return {name: float(risk[k]) for k, name in enumerate(predicted) if k not in kept}
