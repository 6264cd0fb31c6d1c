"""Cross-fitting: every unit is predicted by models that were trained without it."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Scenarios, Split
from netmtp.data import Array
from netmtp.learners.base import fit_learner, name_candidates
from netmtp.learners.network import Sight, sees_network
from netmtp.learners.stacking import (
    as_chances,
    checked_predictions,
    combine,
    failure,
    learner_table,
    require_survivor,
    risks,
)
from netmtp.runtime.parallel import Runner

_ROWS_AT_ONCE = 250_000
"""A random policy has many rows for each unit, and a learner copies those that it is given."""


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
        shares_folds = split.n_folds > 2 and getattr(self.learner, "nested", None) is False
        return self.learner.library() if shares_folds else name_candidates(self.learner)


@attrs.frozen(eq=False)
class HeldOut:
    """A cross-fit's predictions at the observed values and at others, from the same candidates.

    A candidate that fails at the other values is left out of both.

    Attributes
    ----------
    shifted
        A value for each scenario.
    disagreement
        How the two leading candidates differ about each unit's change: in full when they share
        the weight equally, and not at all when one has it all.
    cut
        What each unit's change lost when a lone learner's chances were held within 0 and 1.
    """

    natural: Array
    shifted: Array
    disagreement: Array
    table: pd.DataFrame
    cut: Array | float = 0.0


@attrs.frozen(eq=False)
class CrossFit:
    """A regression fitted once for each fold.

    Attributes
    ----------
    predictions
        Each unit's held-out prediction.
    table
        Each candidate's risk, mean weight and failure.
    """

    regression: LearningTask
    split: Split
    models: dict[str, list[Any]]
    held_out: dict[str, Array]
    failures: dict[str, str]
    weights: Array
    predictions: Array
    table: pd.DataFrame

    @property
    def unmoved(self) -> HeldOut:
        """The predictions for a policy that changes nothing."""
        return HeldOut(self.predictions, self.predictions, 0 * self.predictions, self.table)

    def predict(self, at: Scenarios, only: int | None = None) -> HeldOut:
        """Held-out predictions when the first columns take other values; or `only` one fold's."""
        task, units = self.regression, at.of(np.arange(len(self.predictions)))
        predictions, library = np.zeros(len(units)), task.library(self.split)
        changes = np.zeros((len(self.models), len(units)))
        for fold, rows in self._batches(units, only):
            X = task.X.take(units[rows], axis=0)
            X[:, : at.columns.shape[1]] = at.columns[rows]
            for k, (name, models) in enumerate(self.models.items()):
                if not (weight := self.weights[fold, k]):
                    continue
                frame = task.frame(X, units[rows], library[name])
                try:
                    predicted = checked_predictions(models[fold], frame, task.binary)
                except Exception as error:  # The other candidates carry on.
                    failures = {**self.failures, name: failure(error)}
                    rest = _stack(task, self.split, self.models, self.held_out, failures)
                    return rest.predict(at, only)
                predictions[rows] += weight * predicted
                changes[k, rows] = predicted - self.held_out[name][units[rows]]
        first, second = np.argsort(-self.weights.mean(axis=0), kind="stable")[[0, 1 % len(changes)]]
        shares = np.sqrt(self.weights[:, first] * self.weights[:, second])[self.split.fold]
        disagreement = 2 * shares * at.mean(changes[first] - changes[second])
        return HeldOut(self.predictions, predictions, disagreement, self.table)

    def _batches(self, units: Array, only: int | None) -> Iterator[tuple[int, Array]]:
        for fold in range(len(self.weights)) if only is None else [only]:
            found = np.flatnonzero((self.split.fold[units] == fold) | (only is not None))
            for begin in range(0, len(found), _ROWS_AT_ONCE):
                yield fold, found[begin : begin + _ROWS_AT_ONCE]

    def uncut(self, at: Scenarios, found: HeldOut) -> HeldOut:
        """With its `cut`, if a lone learner of chances reached 0 or 1, as a straight line can."""
        both = np.r_[found.natural, found.shifted]
        ends = np.isin(both, as_chances(np.arange(2.0)))
        if not (self.regression.binary and len(self.models) == 1 and ends.any()):
            return found
        free = attrs.evolve(self, regression=attrs.evolve(self.regression, binary=False))
        seen = Scenarios(self.regression.X[:, : at.columns.shape[1]])
        before, after = (each.mean(free.predict(each).shifted) for each in (seen, at))
        return attrs.evolve(found, cut=after - before - (at.mean(found.shifted) - found.natural))


def _fit_one(
    shared: tuple[Sequence[LearningTask], Split], item: tuple[int, str, int]
) -> tuple[Any, Array] | str:
    """One candidate's model and held-out predictions in one fold; or why it failed."""
    (tasks, split), (index, name, fold) = shared, item
    task = tasks[index]
    rows = split.train(fold, ~np.isnan(task.y))
    learner = task.library(split)[name]
    try:
        X = task.frame(task.X.take(rows, axis=0), rows, learner)
        y = task.y if task.by_fold is None else task.by_fold[fold]
        model = fit_learner(learner, X, y[rows], task.binary, split.seed, task.sizes(rows))
        X = task.frame(task.X.take(split.test(fold), axis=0), split.test(fold), learner)
        return model, checked_predictions(model, X, task.binary)
    except MemoryError:
        raise
    except Exception as error:  # The other candidates carry on.
        return failure(error)


def cross_fit(tasks: Sequence[LearningTask], split: Split, runner: Runner) -> list[CrossFit]:
    """Fit every candidate of every regression in every fold, as separate pieces of work."""
    folds = range(split.n_folds)
    items = [
        (index, name, fold)
        for index, task in enumerate(tasks)
        for name in reversed(task.library(split))  # Libraries end with their slowest; start those.
        for fold in folds
    ]
    kinds = dict.fromkeys(task.name.partition(":")[0] for task in tasks)
    label = f"Fitting the {' and '.join(kinds)} model"
    results = runner.map(_fit_one, (tasks, split), items, label + "s" * (len(tasks) > 1))
    done = dict(zip(items, results, strict=True))
    fits = []
    for index, task in enumerate(tasks):
        models, held_out, failures = {}, {}, {}
        for name in task.library(split):
            models[name], held_out[name] = [None] * len(folds), np.empty(len(task.y))
            for fold in folds:
                if isinstance(result := done[index, name, fold], str):
                    failures[name] = result
                else:
                    models[name][fold], held_out[name][split.test(fold)] = result
        fits.append(_stack(task, split, models, held_out, failures))
    return fits


def _stack(
    task: LearningTask,
    split: Split,
    models: dict[str, list[Any]],
    held_out: dict[str, Array],
    failures: dict[str, str],
) -> CrossFit:
    """Weigh the candidates for each fold, by their errors in the other folds."""
    names = require_survivor(list(models), failures, task.name, task.columns)
    columns = np.column_stack([held_out[name] for name in names])
    known = ~np.isnan(task.y)
    discrete = getattr(task.learner, "discrete", False) is True
    trains = (split.train(fold, known) for fold in range(split.n_folds))
    weights = np.array(
        [combine(columns[r], task.y[r], task.binary, discrete, task.sizes(r)) for r in trains]
    )
    inner = [getattr(model, "table_", None) for model in models[names[0]]]
    if len(models) == 1 and isinstance(inner[0], pd.DataFrame):
        table = pd.concat(inner).groupby("candidate", sort=False, as_index=False)
        table = table.agg({"risk": "mean", "weight": "mean", "failure": "max"})
    else:
        risk = risks(columns[known], task.y[known], task.binary, task.sizes(known))
        table = learner_table(names, risk, weights.mean(axis=0), failures)
    return CrossFit(
        regression=task,
        split=split,
        models={name: models[name] for name in names},
        held_out={name: held_out[name] for name in names},
        failures=failures,
        weights=weights,
        predictions=(columns * weights[split.fold]).sum(axis=1),
        table=table.assign(model=task.name),
    )
