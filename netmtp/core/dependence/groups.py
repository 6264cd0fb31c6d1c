"""Columns that put units into groups, and the groups by which the exposure was assigned."""

import re
from collections.abc import Iterator

import attrs
import numpy as np
import pandas as pd

from netmtp.core.features import Features
from netmtp.core.joint_features import parts_of
from netmtp.data import Array, Study, content_order
from netmtp.data.tables.categories import split_levels
from netmtp.data.units import CHANGING
from netmtp.tuning import TUNING

FEWEST_CONTRASTED = 3
"""With fewer groups on one side of a contrast, there is no cluster variance."""
_SAMPLED = 2000
"""The rows on which a column is tried first, so that most cost next to nothing."""
_OF_EXPOSURE = re.compile(
    r"treat|control|expos|adopt|cohort|never|dose|wave|start|first|date|\d{4}"
    r"|\b(group|arm|early|late|yes|true|high)\b",
    re.IGNORECASE,
)


@attrs.frozen(eq=False)
class Assignment:
    """A column within whose groups the exposure is constant, in every period.

    Attributes
    ----------
    groups
        Each unit's group, counted from 0.
    count, contrasted
        How many groups there are; and how many of them lack the commonest exposure.
    """

    column: str
    groups: Array
    count: int
    contrasted: int
    exposure: str

    @property
    def usable(self) -> bool:
        """Whether there are enough groups to cluster by."""
        return self.count >= TUNING.fewest_groups and self.contrasted >= FEWEST_CONTRASTED


def groupings(features: Features) -> dict[str, Array]:
    """The columns that label 8 or more groups, of 2 or more units on average, as codes from 0.

    `features` has a row for each unit. A unit without a label is a group of its own.
    """
    study, found = features.study, {}
    for name, values in _candidates(study):
        if not _is_number(study, name) and (codes := _codes(values)) is not None:
            count = codes.max() + 1
            if count >= TUNING.fewest_groups and 2 * (count + (codes < 0).sum()) <= len(codes):
                found[name] = _completed(codes, features)
    return found


def assignments(features: Features) -> tuple[Assignment, ...]:
    """The groupings within which an exposure is constant, coarsest first."""
    found = [each for part in parts_of(features) for each in _assignments(part)]
    covariates = features.study.covariates
    return tuple(sorted(found, key=lambda each: (each.count, each.column in covariates)))


def _assignments(features: Features) -> list[Assignment]:
    study = features.study
    exposures = study.exposure_values[None] if features.histories is None else features.histories
    if 2 * len(np.unique(exposures[-1])) > study.n_units + 2:
        return []
    sample, found = slice(_SAMPLED), []
    for name, values in _candidates(study):
        if study.n_units > _SAMPLED and _read(values.iloc[sample], exposures[:, sample]) is None:
            continue
        if (read := _read(values, exposures)) is None:
            continue
        codes, shared = read
        count = shared.shape[1]
        if count < 2 or 2 * (count + (study.members & (codes < 0)).sum()) > study.n_units:
            continue
        kinds = np.unique(np.nan_to_num(shared, nan=np.inf), axis=1, return_inverse=True)[1].ravel()
        if kinds.any() and not _restates_exposure(study, name, codes, shared, kinds):
            contrasted = count - int(np.bincount(kinds).max())
            groups = _completed(codes, features)
            found.append(Assignment(name, groups, count, contrasted, study.exposure))
    return found


def assigned(features: Features) -> Assignment | None:
    """The coarsest of those that has enough groups to cluster by."""
    return next((each for each in features.once(assignments) if each.usable), None)


def _candidates(study: Study) -> Iterator[tuple[str, pd.Series]]:
    """The columns that have no other role, and are fixed within a unit."""
    roles = (
        study.exposure,
        *study.exposure_names,
        study.outcome,
        study.at_risk,
        study.time,
        *study.coordinates,
    )
    skipped = {*roles, *study.data.attrs.get(CHANGING, ())}
    for name, kind in study.data.dtypes.items():
        if name not in skipped and kind.kind not in "mMc":
            yield str(name), study.data[name]


def _is_number(study: Study, name: str) -> bool:
    return name in study.covariate_values.get(name, ())


def _codes(values: pd.Series) -> Array | None:
    """Each unit's label from 0, or -1 if it has none; None unless they are words or whole."""
    if values.dtype.kind not in "biuf":
        try:
            return split_levels(values)[0]
        except (TypeError, ValueError):  # Lists or shapes, which label nothing.
            return None
    if values.dtype.kind == "f":
        for part in (values.iloc[:_SAMPLED], values):
            numbers = part.to_numpy(float, na_value=np.nan)
            if (np.floor(numbers) < numbers).any():
                return None
    return np.asarray(pd.factorize(values, sort=True)[0])


def _completed(codes: Array, features: Features) -> Array:
    """The codes, with a group of its own for each unit that has none."""
    if (codes < 0).any():
        order, codes = features.once(_order), codes.copy()
        rows = order[codes[order] < 0]
        codes[rows] = codes.max() + 1 + np.arange(len(rows))
    return codes


def _order(features: Features) -> Array:
    return content_order(features.study)


def _read(values: pd.Series, exposures: Array) -> tuple[Array, Array] | None:
    """A column's codes, and its groups' exposures in a row for each period, if they share them."""
    if (codes := _codes(values)) is None:
        return None
    shared = np.full((len(exposures), codes.max() + 1), np.nan)
    for of_groups, of_units in zip(shared, exposures, strict=True):
        known = (codes >= 0) & ~np.isnan(of_units)
        of_groups[codes[known]] = of_units[known]
        if not np.array_equal(of_groups[codes[known]], of_units[known]):
            return None
    return codes, shared


def _restates_exposure(study: Study, name: str, codes: Array, shared: Array, kinds: Array) -> bool:
    """Whether a column describes the exposure, as a recoding, a dose or a date of adoption does.

    `kinds` numbers the distinct exposures, or histories of them, that the groups have.
    """
    level, alike = np.nan_to_num(shared).mean(axis=0), np.bincount(kinds)[kinds]
    exposed = level > level.min()
    if np.nan_to_num(np.diff(shared, axis=0)).any() and _names_places(study.data[name]):
        return False
    if (alike == 1).all():
        # Each group has an exposure of its own. That is a region's, unless the exposure is a scale
        # with few gaps, or the labels follow its order. Any label may stand for "never".
        gaps = np.diff(np.sort(level))
        scale = not np.ptp(shared, axis=0).any() and gaps.sum() < 2 * len(gaps) * gaps.min()
        ordered = _in_order(study.data[name], codes, level, exposed)
        return bool(len(level) < TUNING.fewest_groups or scale or ordered)
    # Labels that go beyond the exposure's range, as dates before or after a panel do, tie there.
    inner = exposed & (level < level.max())
    beyond = inner.sum() > 2 and (alike[inner] == 1).all() and 2 * (kinds.max() + 1) > len(level)
    if beyond and _in_order(study.data[name], codes, level, exposed):
        return True
    if _is_number(study, name) and _in_order(study.data[name], codes, level, np.isfinite(level)):
        return True  # The exposure is a threshold in a covariate.
    if len(shared) > 1 or kinds.max() + 1 >= TUNING.fewest_groups:
        return False
    # One label for a whole arm, as a dose has for the controls. One treated group is no such label.
    sizes = np.bincount(codes[codes >= 0])
    return bool(((alike == 1) & (~exposed | (2 * sizes >= sizes.sum()))).any())


def _names_places(values: pd.Series) -> bool:
    """Whether a column holds words, and neither they nor its name speak of an exposure."""
    labels = [str(label) for label in values.dropna().unique()]
    worded = all(re.search(r"[^\W\d_]", label) for label in labels) and values.dtype.kind == "O"
    return worded and not any(map(_OF_EXPOSURE.search, [str(values.name), *labels]))


def _in_order(values: pd.Series, codes: Array, level: Array, counted: Array) -> bool:
    """Whether the counted groups' exposures only rise, or only fall, with their labels."""
    rows = np.empty(len(level), dtype=int)
    rows[codes[codes >= 0]] = np.flatnonzero(codes >= 0)
    labels = values.iloc[rows[counted]]
    if isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered:
        keys = labels.cat.codes.tolist()
    elif values.dtype.kind in "biuf":
        keys = labels.tolist()
    else:
        keys = [[float(n) for n in re.findall(r"(?:^-)?\d+(?:\.\d+)?", str(x))] for x in labels]
    steps = np.diff(level[counted][sorted(range(len(keys)), key=keys.__getitem__)])
    return bool((steps >= 0).all() or (steps <= 0).all())
