"""What netmtp asks of a learner, and how it fits and reads one."""

from abc import ABC, abstractmethod
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin, clone

from netmtp.data.arrays import Array
from netmtp.data.errors import InputError


@runtime_checkable
class Estimator(Protocol):
    """Anything with scikit-learn's `fit` and `predict`."""

    def fit(self, X: Any, y: Any) -> Any: ...

    def predict(self, X: Any) -> Any: ...


class Learner(RegressorMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A learner that picks its model once it has seen the data's kind and size.

    Any scikit-learn estimator is a learner. Subclass this one to serve continuous and binary
    targets under one name. A ``random_state`` parameter left at None is seeded for you.
    """

    @abstractmethod
    def build(self, binary: bool, n_rows: int) -> Any:
        """An unfitted scikit-learn estimator."""

    def fit(self, X: Any, y: Any) -> Self:
        y = np.asarray(y, dtype=float)
        binary = is_binary(y)
        self.constant_ = float(y[0]) if (y == y[0]).all() else None
        if self.constant_ is None:
            seed = getattr(self, "random_state", None) or 0
            self.model_ = fit_learner(self.build(binary, len(y)), X, y, binary, seed)
        return self

    def predict(self, X: Any) -> Array:
        if self.constant_ is not None:
            return np.full(len(X), self.constant_)
        return predict_mean(self.model_, X)


def is_binary(y: Array) -> bool:
    """Whether every value is 0 or 1."""
    return bool(((y == 0) | (y == 1)).all())


def _classifies(model: Any) -> bool:
    if hasattr(model, "predict_proba"):
        return True
    return isinstance(model, BaseEstimator) and (
        model.__sklearn_tags__().estimator_type == "classifier"
    )


def require_suitable(learner: Any, binary: bool) -> None:
    """Refuse a classifier that cannot give the target's conditional mean."""
    name = type(learner).__name__
    if _classifies(learner) and not binary:
        raise InputError(f"{name} is a classifier, but its target is not 0 or 1. Use a regressor.")
    if _classifies(learner) and not hasattr(learner, "predict_proba"):
        raise InputError(f"{name} gives no probabilities. Wrap it in CalibratedClassifierCV.")


def fit_learner(learner: Any, X: Any, y: Array, binary: bool, seed: int) -> Any:
    """Fit a copy of a learner, seeding whatever in it is unseeded."""
    require_suitable(learner, binary)
    model = clone(learner, safe=False)
    if hasattr(model, "get_params"):
        for name, value in model.get_params().items():
            if value is None and name.rpartition("__")[2] == "random_state":
                model.set_params(**{name: seed})
            elif hasattr(value, "split") and getattr(value, "random_state", 0) is None:
                value.random_state = seed  # A cross-validation splitter has no set_params.
    model.fit(X, y.astype(int) if _classifies(model) else y)
    return model


def predict_mean(model: Any, X: Any) -> Array:
    """The conditional mean: a classifier's probability of 1, or a regressor's prediction."""
    if not hasattr(model, "predict_proba"):
        return np.asarray(model.predict(X), dtype=float).reshape(len(X))
    probabilities = np.asarray(model.predict_proba(X), dtype=float)
    return np.asarray(probabilities @ np.asarray(getattr(model, "classes_", (0, 1)), dtype=float))


def name_candidates(candidates: Any) -> dict[str, Any]:
    """Candidates by name: a dictionary's keys, or else class names, numbered when they repeat."""
    if isinstance(candidates, dict):
        return dict(candidates)
    named: dict[str, Any] = {}
    for candidate in candidates if isinstance(candidates, list | tuple) else [candidates]:
        name = type(candidate).__name__
        named[f"{name} {len(named) + 1}" if name in named else name] = candidate
    return named
