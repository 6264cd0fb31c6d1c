"""The terms by which trends may differ between units, and by which an adoption may reach far."""

from collections.abc import Iterator

import numpy as np

from netmtp.core import Features
from netmtp.core.far import learned_candidates
from netmtp.data import Array, standardise
from netmtp.numerics.penalised import LARGE, LOOSE, SMALL, Prior
from netmtp.timelines.adoption import Adoption
from netmtp.timelines.eras import eras_of

Part = tuple[Array, Prior]

_MOST_PAIRED = 10
"""The products of so many covariates have terms. A unit's own come first."""
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)


def covariate_columns(features: Features, adoption: Adoption) -> tuple[dict[str, Array], ...]:
    """The grids of the covariates that are fixed, and of those that change, with their summaries.

    Without any named, trends are simply parallel: not even the number of neighbours is used.
    """
    history, named = adoption.history, bool(features.of_units.study.covariates)
    return tuple(
        {name: values[adoption.ends] for name, values in kind.items() if named and np.ptp(values)}
        for kind in (history.fixed, history.covariates)
    )


def covariate_terms(features: Features, adoption: Adoption) -> Iterator[Part]:
    """A fixed covariate has its own trend. One that changes has a slope, which may itself trend."""
    fixed, changing = (
        standardise(np.column_stack([values.ravel() for values in kind.values()])) if kind else None
        for kind in covariate_columns(features, adoption)
    )
    if fixed is not None:
        eras = np.repeat(eras_of(adoption.ends), adoption.doses.shape[1])[:, None]
        yield line_in_time(fixed, adoption)
        yield np.hstack([fixed * (eras == k) for k in range(eras.max() + 1)]), SMALL
        yield _bends(fixed) * _time(adoption), SMALL
        first, second = np.triu_indices(min(fixed.shape[1], _MOST_PAIRED), 1)
        yield fixed[:, first] * fixed[:, second] * _time(adoption), SMALL
    if changing is not None:
        first = np.tile(changing[: adoption.doses.shape[1]], (len(adoption.ends), 1))
        yield changing, LOOSE
        yield _bends(changing), SMALL
        yield np.hstack([changing, first]) * _time(adoption), SMALL


def line_in_time(columns: Array, adoption: Adoption) -> Part:
    """A trend for each of some fixed columns."""
    return columns * _time(adoption), LOOSE


def _time(adoption: Adoption) -> Array:
    return np.repeat(standardise(1.0 * adoption.ends), adoption.doses.shape[1])[:, None]


def _bends(columns: Array) -> Array:
    knots = np.quantile(columns, _KNOTS, axis=0)
    bent = [k for k, column in enumerate(columns.T) if len(np.unique(column)) > 2]
    return np.hstack([np.abs(columns - knot)[:, bent] / 2 for knot in knots])


def spillover_terms(features: Features, adoption: Adoption) -> Iterator[Part]:
    """For a learned reach: the neighbours' and the kernels' summaries of adoption, and of its age.

    Each is 0 where nobody has adopted.
    """
    if not features.learns_reach:
        return
    c, doses = adoption.comparison, adoption.doses
    size = doses / np.abs(doses[doses != 0]).mean()
    size = np.where(c.since < 0, size[(doses != 0).argmax(axis=0), np.arange(doses.shape[1])], size)
    age = np.maximum(c.since + c.anticipation, -1)
    felt = np.column_stack([(size * (age >= 0)).ravel(), (size * np.maximum(age, 0)).ravel()])
    felt[:, 1] /= max(age[age >= 0].mean(), 1)
    for channel in features.channels:
        near = channel.neighbour_weights() @ felt
        yield near, LOOSE
        yield 1.0 * (near[:, :1] != 0), SMALL
    if candidates := learned_candidates(features):
        far, scale = candidates.columns(felt), candidates.sizes**-0.25
        yield from ((far[:, k::2] * scale, LARGE) for k in (0, 1))
        # One adopter nearby may do as much as many.
        yield np.tanh(np.maximum(far[:, ::2], 0) * candidates.sizes) * scale, SMALL
