"""The super learner."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin

from netmtp.data import Array
from netmtp.learners.adaptive import Adaptive
from netmtp.learners.base import fit_learner, is_binary, name_candidates
from netmtp.learners.linear import Ridge
from netmtp.learners.losses import Loss, loss_for
from netmtp.learners.quick import QuickBoost
from netmtp.learners.stacking import (
    checked_predictions,
    failure,
    learner_table,
    require_survivor,
)
from netmtp.runtime import require_choice, require_count
from netmtp.runtime.accounts import Account
from netmtp.runtime.references import Reference

_SOURCE = Reference(
    "vanderlaan2007",
    "van der Laan, M. J.; Polley, E. C.; Hubbard, A. E.",
    2007,
    "Super learner",
    "Statistical Applications in Genetics and Molecular Biology",
    "6",
    "Article 25",
    "10.2202/1544-6115.1309",
)


class SuperLearner(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """The mix of candidate learners with the least held-out squared error or log loss.

    Parameters
    ----------
    candidates
        Learners, in a list or by name in a dictionary. By default ridge, adaptive and quick_boost,
        which are `thrifty`.
    discrete
        Choose the best candidate rather than mixing them.
    nested
        In cross-fitting, a fold's weights normally come from the other folds' held-out
        predictions, at no extra cost. True runs a separate cross-validation inside each training
        set, so that a unit cannot touch even the weights behind its own prediction.
    folds
        The folds of that inner cross-validation, which is also what `fit` runs.

    Attributes
    ----------
    table_
        Each candidate's risk, weight and failure.
    """

    parts: ClassVar[dict[str, str]] = {"candidates": "learner"}

    def __init__(
        self,
        candidates: Any = None,
        discrete: bool = False,
        nested: bool = False,
        folds: int = 5,
        random_state: int | None = None,
    ) -> None:
        self.candidates = candidates
        self.discrete = discrete
        self.nested = nested
        self.folds = folds
        self.random_state = random_state

    @property
    def account(self) -> Account:
        """Its words in a methods paragraph."""
        return Account(
            "discrete super learner" if self.discrete else "super learner",
            "a super learner",
            [_SOURCE],
            wording={"discrete": "", "nested=True": "with a cross-validation inside each fold"},
            parts=self.library(),
            joining="that chose among" if self.discrete else "that mixed",
        )

    @property
    def thrifty(self) -> bool:
        """Whether a large study may train on a sample, and drop candidates after one fold."""
        return self.candidates is None and type(self).library is SuperLearner.library

    def library(self) -> dict[str, Any]:
        """The candidates by name."""
        require_choice("discrete", self.discrete, (True, False))
        require_choice("nested", self.nested, (True, False))
        require_count("folds", self.folds, 2, "A super learner's folds")
        default = {"Ridge": Ridge(), "Adaptive": Adaptive(), "Boost": QuickBoost()}
        return name_candidates(default if self.candidates is None else self.candidates)

    def fit(self, X: Any, y: Any) -> Self:
        y = np.asarray(y, dtype=float)
        return self._fit(X, y, loss_for(is_binary(y)))

    def fit_rates(self, X: Any, y: Array, at_risk: Array) -> Self:
        """Learn a rate of events, where `y` is each unit's count over its number `at_risk`."""
        return self._fit(X, y, loss_for(False, at_risk))

    def _fit(self, X: Any, y: Array, loss: Loss) -> Self:
        self.binary_, library = loss.binary, self.library()
        held_out, models, failures = {}, {}, {}
        for name, learner in library.items():
            try:
                held_out[name], models[name] = self._try(learner, X, y, loss)
            except Exception as error:  # The other candidates carry on.
                failures[name] = failure(error)
        names = require_survivor(list(library), failures, "super learner's")
        predictions = np.column_stack([held_out[name] for name in names])
        self.weights_ = loss.weights(predictions, y, self.discrete)
        self.models_ = [models[name] for name in names]
        self.table_ = learner_table(names, loss.risks(predictions, y), self.weights_, failures)
        return self

    def _try(self, learner: Any, X: Any, y: Array, loss: Loss) -> tuple[Array, Any]:
        rows = X if isinstance(X, pd.DataFrame) else np.asarray(X)
        seed = self.random_state or 0
        held_out = np.empty(len(y))
        # Adjacent rows share a fold, because a density ratio passes each unit's two copies so.
        pairs = np.arange(len(y)) // 2
        fold = np.random.default_rng(seed).permutation(pairs[-1] + 1)[pairs] % self.folds
        for test in (fold == k for k in np.unique(fold)):
            sizes = loss.among(train := ~test).at_risk
            model = fit_learner(learner, rows[train], y[train], loss.binary, seed, sizes)
            held_out[test] = checked_predictions(model, rows[test], loss)
        return held_out, fit_learner(learner, X, y, loss.binary, seed, loss.at_risk)

    def predict(self, X: Any) -> Array:
        used, loss = zip(self.weights_, self.models_, strict=True), loss_for(self.binary_)
        return np.asarray(sum(w * checked_predictions(m, X, loss) for w, m in used if w))
