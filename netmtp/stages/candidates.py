"""Fitting each candidate of a regression in each fold, as separate pieces of work."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from netmtp.core import Split
from netmtp.data import Array
from netmtp.learners.stacking import checked_predictions, failure, hopeful
from netmtp.runtime.parallel import Runner
from netmtp.stages.learning import LearningTask

ROWS_AT_ONCE = 50_000
"""A learner copies the rows that it predicts, and a random policy has many for each unit."""

_Done: TypeAlias = tuple[Any, Array] | str
"""A model and its held-out predictions; or why it failed."""


class _Piece(NamedTuple):
    """One fit of a task's candidate: for a fold, or as the scout of several `folds`."""

    task: int
    name: str
    fold: int
    folds: tuple[int, ...] = ()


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
        Those that the first fold or split ruled out: their risk there, over the best one's.
    """

    models: dict[str, list[Any]] = attrs.field(factory=dict)
    held_out: dict[str, Array] = attrs.field(factory=dict)
    failures: dict[str, str] = attrs.field(factory=dict)
    dropped: dict[str, float] = attrs.field(factory=dict)


class _Work:
    """The pieces that are done, and the learners that start from a scout's findings."""

    def __init__(self, tasks: Sequence[LearningTask], split: Split, runner: Runner) -> None:
        self.tasks, self.split, self.runner = tasks, split, runner
        libraries = [task.library(split) for task in tasks]
        self.names = [list(library) for library in libraries]
        self.threaded = {
            (k, name)
            for k, library in enumerate(libraries)
            for name, learner in library.items()
            if runner.has_threads and tasks[k].suits_threads(learner)
        }
        self.done: dict[_Piece, Any] = {}
        self.followers: dict[_Piece, Any] = {}

    def run(self, pieces: list[_Piece], doing: str) -> None:
        """Fit those that are new. Libraries end with their slowest, so those start first."""
        pieces = [piece for piece in pieces if piece not in self.done]
        pieces.sort(key=lambda each: (not each.folds, -self.names[each.task].index(each.name)))
        kinds = dict.fromkeys(task.name.partition(":")[0] for task in self.tasks)
        label = f"{doing} the {' and '.join(kinds)} model" + "s" * (len(self.tasks) > 1)
        for threaded in (True, False):
            if batch := [piece for piece in pieces if (piece[:2] in self.threaded) == threaded]:
                shared = self.tasks, self.split, self.followers
                results = self.runner.in_threads(threaded).map(_fit, shared, batch, label)
                self.done.update(zip(batch, results, strict=True))
        for piece in pieces:
            if not isinstance(result := self.done[piece], str):  # Else each fold searches alone.
                self.followers |= {_Piece(*piece[:2], fold): result for fold in piece.folds}

    def trial(self) -> list[dict[str, float]]:
        """Each task's candidates that its first fold or split rules out, and how far behind."""
        tried = [k for k, task in enumerate(self.tasks) if task.has_trial(self.split)]
        first = [_Piece(k, name, 0) for k in tried for name in self.names[k]]
        scouts = [
            _Piece(k, name, folds[0], folds)
            for k in tried
            for name, folds in self.tasks[k].scouting(self.split)
        ]
        waiting = {piece[:2] for piece in scouts}
        self.run(scouts + [piece for piece in first if piece[:2] not in waiting], "Exploring")
        self.run(first, "Trying")
        found = [
            {p.name: self.done[p] for p in first if p.task == k} for k in range(len(self.tasks))
        ]
        return [
            task.findings.dropped if task.findings else _hopeless(task, each, self.split.test(0))
            for task, each in zip(self.tasks, found, strict=True)
        ]


def fit_candidates(tasks: Sequence[LearningTask], split: Split, runner: Runner) -> list[Candidates]:
    """Fit every candidate in every fold, but for those that are ruled out."""
    work, folds = _Work(tasks, split, runner), range(split.n_folds)
    found = [Candidates(dropped=dropped) for dropped in work.trial()]
    kept = [(k, n) for k, each in enumerate(found) for n in work.names[k] if n not in each.dropped]
    work.run([_Piece(*each, fold) for each in kept for fold in folds], "Fitting")
    for k, name in kept:
        models, held_out = [None] * len(folds), np.empty(len(split.fold))
        for fold in folds:
            if isinstance(result := work.done.pop(_Piece(k, name, fold)), str):
                found[k].failures[name] = result
            else:
                models[fold], held_out[split.test(fold)] = result
        found[k].models[name], found[k].held_out[name] = models, held_out
    return found


def _fit(shared: tuple[Sequence[LearningTask], Split, dict[_Piece, Any]], piece: _Piece) -> Any:
    """A `_Done`; or, from a scout, the learner that follows it."""
    tasks, split, followers = shared
    task, fold = tasks[piece.task], piece.fold
    learner = task.library(split)[piece.name]
    try:
        if piece.folds:
            rows = task.common(split, piece.folds)[: learner.search_rows]
            return task.fitted(learner, rows, fold, split.seed).follower()
        model = task.fitted(
            followers.get(piece, learner), task.train(split, fold), fold, split.seed
        )
        test = split.test(fold)
        batches = np.split(test, range(ROWS_AT_ONCE, len(test), ROWS_AT_ONCE))
        frames = (task.frame(task.take(each), each, learner) for each in batches)
        return model, np.concatenate([checked_predictions(model, X, task.loss) for X in frames])
    except MemoryError:
        raise
    except Exception as error:  # The other candidates carry on.
        return failure(error)


def _hopeless(task: LearningTask, first: dict[str, _Done], test: Array) -> dict[str, float]:
    known = ~np.isnan(task.y[test])
    predicted = {name: each[1][known] for name, each in first.items() if not isinstance(each, str)}
    if not first or len(predicted) < len(first) or not known.any():
        return {}
    columns, y = np.column_stack(list(predicted.values())), task.y[test[known]]
    loss = task.loss.among(test[known])
    kept, risk = hopeful(columns, y, loss), loss.risks(columns, y)
    return {
        name: float(risk[k] / (risk[kept].min() or 1))
        for k, name in enumerate(predicted)
        if k not in kept
    }
