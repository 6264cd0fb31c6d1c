"""Cross-fitting: every unit is predicted by models that were trained without it."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Scenarios, Split
from netmtp.data import Array
from netmtp.learners.losses import Loss
from netmtp.learners.stacking import (
    checked_predictions,
    failure,
    learner_table,
    require_survivor,
)
from netmtp.runtime.parallel import Runner
from netmtp.runtime.threads import side_by_side
from netmtp.stages.candidates import ROWS_AT_ONCE, Candidates, fit_candidates
from netmtp.stages.learning import Findings, LearningTask

SLIGHT_WEIGHT = 0.05
"""A model with less weight in the first split is not fitted again in the later ones."""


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
    dropped
        For each candidate that an earlier fold or split ruled out, its risk over the best one's.
    """

    regression: LearningTask
    split: Split
    models: dict[str, list[Any]]
    held_out: dict[str, Array]
    failures: dict[str, str]
    weights: Array
    predictions: Array
    table: pd.DataFrame
    dropped: dict[str, float] = attrs.field(factory=dict)

    @property
    def unmoved(self) -> HeldOut:
        """The predictions for a policy that changes nothing."""
        return HeldOut(self.predictions, self.predictions, 0 * self.predictions, self.table)

    @property
    def findings(self) -> Findings | None:
        """What later splits can take from this one; None if they are to start afresh."""
        if self.regression.findings or not self.regression.guides_repeats(self.split):
            return self.regression.findings
        risk = dict(zip(self.table["candidate"], self.table["risk"], strict=True))
        weights = dict(zip(self.models, self.weights.mean(axis=0), strict=True))
        # The first candidate is the quickest, and a safeguard.
        idle = [name for name in list(weights)[1:] if weights[name] < SLIGHT_WEIGHT]
        best = min(risk[name] for name in weights if name not in idle) or 1
        followers = {
            name: first.follower(*others)
            for name, (first, *others) in self.models.items()
            if hasattr(first, "follower")
        }
        return Findings(followers, {name: risk[name] / best for name in [*idle, *self.dropped]})

    def predict(self, at: Scenarios, only: int | None = None) -> HeldOut:
        """Held-out predictions when the first columns take other values; or `only` one fold's."""
        task, units = self.regression, at.of(np.arange(len(self.predictions)))
        predictions, library = np.zeros(len(units)), task.library(self.split)
        changes = np.zeros((len(self.models), len(units)))

        def fill(batch: tuple[int, Array]) -> dict[str, str]:
            fold, rows = batch
            X = task.take(units[rows])
            X[:, : at.columns.shape[1]] = at.columns[rows]
            for k, (name, models) in enumerate(self.models.items()):
                if not (weight := self.weights[fold, k]):
                    continue
                frame = task.frame(X, units[rows], library[name])
                try:
                    predicted = checked_predictions(models[fold], frame, task.loss)
                except Exception as error:  # The other candidates carry on.
                    return {name: failure(error)}
                predictions[rows] += weight * predicted
                changes[k, rows] = predicted - self.held_out[name][units[rows]]
            return {}

        batches, worth = list(self._batches(units, only)), task.suits_threads(*library.values())
        if failed := next(filter(None, side_by_side(fill, batches, worth)), None):
            rest = Candidates(self.models, self.held_out, self.failures | failed, self.dropped)
            return _stack(task, self.split, rest).predict(at, only)
        first, second = np.argsort(-self.weights.mean(axis=0), kind="stable")[[0, 1 % len(changes)]]
        shares = np.sqrt(self.weights[:, first] * self.weights[:, second])[self.split.fold]
        disagreement = 2 * shares * at.mean(changes[first] - changes[second])
        return HeldOut(self.predictions, predictions, disagreement, self.table)

    def _batches(self, units: Array, only: int | None) -> Iterator[tuple[int, Array]]:
        for fold in range(len(self.weights)) if only is None else [only]:
            found = np.flatnonzero((self.split.fold[units] == fold) | (only is not None))
            for begin in range(0, len(found), ROWS_AT_ONCE):
                yield fold, found[begin : begin + ROWS_AT_ONCE]

    def uncut(self, at: Scenarios, found: HeldOut) -> HeldOut:
        """With its `cut`, if a lone learner of chances reached 0 or 1, as a straight line can."""
        if len(self.models) + len(self.dropped) > 1:
            return found
        limits = self.regression.loss.held(np.array([-np.inf, np.inf]))
        if not np.isin(np.r_[found.natural, found.shifted], limits).any():
            return found
        free = attrs.evolve(self, regression=attrs.evolve(self.regression, loss=Loss()))
        seen = Scenarios(np.hstack(self.regression.X)[:, : at.columns.shape[1]])
        before, after = (each.mean(free.predict(each).shifted) for each in (seen, at))
        return attrs.evolve(found, cut=after - before - (at.mean(found.shifted) - found.natural))


def cross_fit(tasks: Sequence[LearningTask], split: Split, runner: Runner) -> list[CrossFit]:
    """Fit each regression's candidates in every fold, and weigh them."""
    pairs = zip(tasks, fit_candidates(tasks, split, runner), strict=True)
    return [_stack(task, split, each) for task, each in pairs]


def _stack(task: LearningTask, split: Split, candidates: Candidates) -> CrossFit:
    """Weigh the candidates for each fold, by their errors in the other folds."""
    models, held_out, failures, dropped = attrs.astuple(candidates, recurse=False)
    names = require_survivor(list(models), failures, task.name, task.columns)
    columns = np.column_stack([held_out[name] for name in names])
    known = ~np.isnan(task.y)
    discrete = getattr(task.learner, "discrete", False) is True
    trains = (task.train(split, fold) for fold in range(split.n_folds))
    weights = np.array(
        [task.loss.among(r).weights(columns[r], task.y[r], discrete) for r in trains]
    )
    inner = [getattr(model, "table_", None) for model in models[names[0]]]
    if len(models) == 1 and isinstance(inner[0], pd.DataFrame):
        table = pd.concat(inner).groupby("candidate", sort=False, as_index=False)
        table = table.agg({"risk": "mean", "weight": "mean", "failure": "max"})
    else:
        risk = task.loss.among(known).risks(columns[known], task.y[known])
        risk = np.r_[risk, risk.min() * np.array([*dropped.values()])]
        shares = np.pad(weights.mean(axis=0), (0, len(dropped)))
        table = learner_table([*names, *dropped], risk, shares, failures)
    return CrossFit(
        regression=task,
        split=split,
        models={name: models[name] for name in names},
        held_out={name: held_out[name] for name in names},
        failures=failures,
        weights=weights,
        predictions=(columns * weights[split.fold]).sum(axis=1),
        table=table.assign(model=task.name),
        dropped=dropped,
    )
