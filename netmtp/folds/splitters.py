"""Folds from a scikit-learn splitter."""

import copy
import inspect
from collections.abc import Iterable, Iterator
from typing import Any, Protocol, runtime_checkable

import numpy as np

from netmtp.data import Array, Study
from netmtp.runtime import InputError, few, require_count

_RULE = (
    "Cross-fitting needs each unit in exactly one test set, and outside that set's training units, "
    "as KFold and GroupKFold have them."
)


@runtime_checkable
class Splitter(Protocol):
    """Anything with scikit-learn's `split`."""

    def split(self, X: Any, y: Any, groups: Any) -> Iterable[tuple[Any, Any]]: ...


def is_splitter(given: Any) -> bool:
    """Whether folds are given as a splitter. Text has a `split` too."""
    return isinstance(given, Splitter) and not isinstance(given, str)


def divisions(
    splitter: Any, study: Study, groups: Array | None, seed: int
) -> list[tuple[Array, Array]]:
    """A `Split`'s `fold` and `trainable`, for each pass of the splitter through the units."""
    found: list[tuple[Array, Array]] = []
    trains: list[Array] = []
    fold, name = np.full(study.n_units, -1), type(splitter).__name__
    for train, test in _sets(splitter, study, groups, seed):
        if (twice := test & (train | (fold >= 0))).any():
            raise InputError(f"{name} uses {few(study.data.index[twice], 3)} twice. {_RULE}")
        if groups is not None and np.isin(groups[test], groups[~test]).any():
            raise InputError(f"{name} parts units of one group. Use GroupKFold, or give no groups.")
        if not train.any():
            raise InputError(f"{name} leaves a fold no units to learn from. Exclude fewer.")
        if test.any():
            fold[test] = len(trains)
            trains.append(train)
            require_count("folds", len(trains), name=f"The number of {name}'s folds")
        if (fold >= 0).all():
            found.append((fold, np.array(trains)))
            require_count("repeats", len(found))
            fold, trains = np.full(study.n_units, -1), []
    if trains or not found:
        raise InputError(f"{name} never tests {few(study.data.index[fold < 0], 3)}. {_RULE}")
    return found


def _sets(splitter: Any, study: Study, groups: Array | None, seed: int) -> Iterator[Array]:
    """Each fold's training units and test units, as two rows of flags."""
    splitter, outcome = copy.deepcopy(splitter), study.outcome_values
    if getattr(splitter, "random_state", 0) is None:
        object.__setattr__(splitter, "random_state", seed)
    y = np.nan_to_num(outcome, nan=-1) if study.binary else outcome.copy()
    sighted = "network" in inspect.signature(splitter.split).parameters
    extra = {"network": copy.deepcopy(study.network)} if sighted else {}
    try:
        for train, test in splitter.split(study.data.copy(), y, copy.copy(groups), **extra):
            flags = np.zeros((2, study.n_units), dtype=bool)
            flags[0, train] = flags[1, test] = True
            yield flags
    except InputError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{type(splitter).__name__} cannot split the units: {error!r}. It is given the table, "
            "the outcome, and the groups of Folds(splitter, groups=...); it must give row numbers."
        ) from error
