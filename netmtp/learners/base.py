"""What netmtp asks of a learner, and how it fits and reads one."""

import copy
import re
from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Protocol, Self, runtime_checkable

import attrs
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from netmtp.data import Array
from netmtp.runtime import InputError

LARGE_FIT = 5000
"""From this many rows, a fit takes long enough to be worth saving on."""
_MARKS = re.compile(r'[][<>{}",:\n]')
_STRICT_ABOUT_NAMES = ("xgboost", "lightgbm")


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

    def build_for_rates(self, n_rows: int) -> Any:
        """The estimator of a rate of events, to be weighted by the numbers at risk."""
        return self.build(False, n_rows)

    def fit(self, X: Any, y: Any) -> Self:
        y = np.asarray(y, dtype=float)
        return self._fit_built(partial(self.build, is_binary(y)), X, y, is_binary(y))

    def fit_rates(self, X: Any, y: Array, at_risk: Array) -> Self:
        """Learn a rate of events, where `y` is each unit's count over its number `at_risk`."""
        return self._fit_built(self.build_for_rates, X, y, False, at_risk)

    def _fit_built(
        self, build: Any, X: Any, y: Array, binary: bool, at_risk: Array | None = None
    ) -> Self:
        self.constant_ = float(y[0]) if (y == y[0]).all() else None
        if self.constant_ is None:
            seed = getattr(self, "random_state", None) or 0
            self.model_ = fit_learner(build(len(y)), X, y, binary, seed, at_risk)
        return self

    def predict(self, X: Any) -> Array:
        if self.constant_ is not None:
            return np.full(len(X), self.constant_)
        return predict_mean(self.model_, X)


def is_binary(y: Array) -> bool:
    """Whether every value is 0 or 1."""
    return bool(((y == 0) | (y == 1)).all())


def classifies(model: Any) -> bool:
    """Whether a learner takes labels only."""
    if hasattr(model, "predict_proba"):
        return True
    return isinstance(model, BaseEstimator) and (
        model.__sklearn_tags__().estimator_type == "classifier"
    )


def require_suitable(learner: Any, binary: bool) -> None:
    """Refuse a classifier that cannot give the target's conditional mean."""
    name = type(learner).__name__
    if classifies(learner) and not binary:
        raise InputError(f"{name} is a classifier, but its target is not 0 or 1. Use a regressor.")
    if classifies(learner) and not hasattr(learner, "predict_proba"):
        raise InputError(f"{name} gives no probabilities. Wrap it in CalibratedClassifierCV.")


def fit_learner(
    learner: Any, X: Any, y: Array, binary: bool, seed: int, at_risk: Array | None = None
) -> Any:
    """Fit a copy of a learner to a copy of the data, seeding whatever in it is unseeded.

    One that can't take the columns' names, as XGBoost can't ``age_[0, 18)``, gets plainer ones.
    With `at_risk`, `y` is a rate: a learner's `fit_rates` is used, or else its sample weights.
    """
    require_suitable(learner, binary)
    names = _plain_names(X)
    if names is None:
        return _fit(learner, X, y, seed, at_risk)
    if type(learner).__module__.partition(".")[0] not in _STRICT_ABOUT_NAMES:
        try:
            return _fit(learner, X, y, seed, at_risk)
        except Exception as error:
            if not re.search("feature.?name", str(error), re.IGNORECASE):
                raise
    return _Renamed(_fit(learner, X.set_axis(names, axis=1), y, seed, at_risk), names)


def _fit(learner: Any, X: Any, y: Array, seed: int, at_risk: Array | None) -> Any:
    model = clone(learner, safe=False)
    _seed(model, seed)
    X, y = _own_copy(X), y.astype(int if classifies(model) else y.dtype)
    if at_risk is None:
        model.fit(X, y)
    elif _fits_rates(model):
        model.fit_rates(X, y, at_risk.copy())
    else:
        name = _weights_argument(model)
        model.fit(X, y, **{name: at_risk / at_risk.mean()} if name else {})
    return model


def _fits_rates(model: Any) -> bool:
    """Whether it has a `fit_rates`, and not one from above a class that has a `fit` of its own."""
    kinds = (vars(kind) for kind in type(model).__mro__)
    return "fit_rates" in next((own for own in kinds if {"fit", "fit_rates"} & own.keys()), {})


def _weights_argument(model: Any) -> str | None:
    """The argument of `fit` that takes a weight for each row, if there is one."""
    if isinstance(model, Pipeline):
        step, last = model.steps[-1]
        return (inner := _weights_argument(last)) and f"{step}__{inner}"
    return "sample_weight" if has_fit_parameter(model, "sample_weight") else None


def _seed(thing: Any, seed: int) -> None:
    """Seed every estimator and splitter in `thing`: in pipelines, and in a search's grid too."""
    if isinstance(thing, dict | list | tuple):
        for part in thing.values() if isinstance(thing, dict) else thing:
            _seed(part, seed)
    elif hasattr(thing, "get_params") and not isinstance(thing, type):
        for name, value in thing.get_params().items():
            if value is None and name.rpartition("__")[2] == "random_state":
                thing.set_params(**{name: seed})
            elif not hasattr(value, "get_params"):
                _seed(value, seed)
    elif hasattr(thing, "split") and getattr(thing, "random_state", 0) is None:
        thing.random_state = seed  # A cross-validation splitter has no set_params.


def _own_copy(X: Any) -> Any:
    """Data that a learner may write to, laid out in memory as they were."""
    if not isinstance(X, pd.DataFrame):
        return np.copy(X) if isinstance(X, np.ndarray) else copy.deepcopy(X)
    if (values := X.to_numpy()).dtype != float:
        return X.copy()
    own = pd.DataFrame(np.copy(values), X.index, X.columns, copy=False)
    own.attrs = X.attrs
    return own


def _plain_names(X: Any) -> list[str] | None:
    """Distinct names without the marks that boosting libraries refuse; None if there are none."""
    given = [str(name) for name in getattr(X, "columns", ())]
    if not _MARKS.search("".join(given)):
        return None
    return [f"{_MARKS.sub('_', n)}_{k}" if _MARKS.search(n) else n for k, n in enumerate(given)]


@attrs.frozen
class _Renamed:
    """A model that was fitted under other column names."""

    model: Any
    names: list[str]

    def predict(self, X: pd.DataFrame) -> Array:
        return predict_mean(self.model, X.set_axis(self.names, axis=1))


def predict_mean(model: Any, X: Any) -> Array:
    """The conditional mean: a classifier's probability of 1, or a regressor's prediction."""
    X = _own_copy(X)
    if not hasattr(model, "predict_proba"):
        return np.array(model.predict(X), dtype=float).reshape(len(X))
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
