"""The terms that a learned reach adds to the balancing regression."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.core import Setting
from netmtp.core.dependence.fields import PERSISTENCES
from netmtp.core.dependence.maps import maps
from netmtp.core.far import Candidates
from netmtp.data import Array, centre_and_spread, solve_normal, standardise
from netmtp.numerics.penalised import LARGE, SMALL
from netmtp.targeting.evaluation import Evaluation
from netmtp.targeting.panel_terms import adjusted_for
from netmtp.targeting.terms import Terms

_COMPONENTS = 4
"""The kernels are much alike, so a few principal components hold what far covariates do."""
_BROAD = 3.0
"""The log-likelihood by which a broad field in the exposure must beat a plain autoregression."""


@attrs.frozen(eq=False)
class FarTerms:
    """Summaries of the far units' covariates, and of their exposures' residuals.

    Attributes
    ----------
    fixed
        The main components of the summaries of the predicted exposure, and of the covariates'
        part in the outcome.
    moving
        Z, as in `FarPart`.
    unit
        The residuals' standard deviation, for each column of Z.
    """

    fixed: Array
    moving: Array
    unit: Array

    @classmethod
    def of(cls, setting: Setting, candidates: Candidates) -> FarTerms:
        """From one split's models."""
        features, width = setting.features, setting.features.n_own
        sent = _from_units if features.senders is features else _from_sources
        errors, causes, smooth = sent(setting)
        rows = len(features.exposures)
        far = candidates.columns(np.hstack([errors, causes])).reshape(rows, -1, 2 * width + 1)
        fixed = np.hstack([_components(far[:, :, k]) for k in range(width, far.shape[2])])
        moving = [far[:, :, :width].reshape(rows, -1), *smooth]
        spread = centre_and_spread(errors[features.senders.seen])[1]
        return cls(fixed, wide := np.hstack(moving), np.resize(spread, wide.shape[1]))

    def at(self, where: Evaluation) -> Terms:
        """As the regression takes them."""
        # The kernels have this prior only while the errors' field is sought.
        parts = (self.fixed, SMALL), (self.moving / self.unit, LARGE)
        return Terms.of([(where.fixed(values), prior) for values, prior in parts])


def _from_units(setting: Setting) -> tuple[Array, Array, list[Array]]:
    """The exposure's residuals, what else the kernels may carry, and any `_smooth_parts`."""
    features, own = setting.features, slice(setting.features.n_own)
    centre = adjusted_for(setting)[:, own]
    errors = features.exposures[:, own] - centre
    errors = features.seen[:, None] * (errors - errors[features.seen].mean(axis=0))
    causes = standardise(np.column_stack([centre, _other_causes(setting)]))
    return errors, causes, _smooth_parts(setting, errors)


def _from_sources(setting: Setting) -> tuple[Array, Array, list[Array]]:
    """The same for sources. Merely to be near one may matter, whatever its exposure is."""
    assert setting.model is not None
    model = setting.model.of_senders
    errors = model.features.exposures - model.centre
    return errors - errors.mean(axis=0), np.c_[standardise(model.centre), np.ones(len(errors))], []


def _other_causes(setting: Setting) -> Array:
    """What the covariates and the past add to the outcome, by a linear regression."""
    features, seen = setting.features, setting.baseline
    columns = features.exposures, features.covariates, features.timeline.carryover
    lines = standardise(np.hstack(columns))
    outcome = seen.family.linearised(seen.outcome, features.study.denominators)
    both = without_fixed_effects(setting, np.column_stack([lines, outcome]))
    gram = (known := both[seen.known]).T @ known
    slopes = solve_normal(gram[:-1, :-1] + np.eye(len(gram) - 1), gram[:-1, -1])
    others = slice(features.exposures.shape[1], len(slopes))
    return np.asarray(both[:, others] @ slopes[others])


def without_fixed_effects(setting: Setting, values: Array) -> Array:
    """Columns less their mean among the rows with an outcome; in a panel, less its effects."""
    known, timeline = setting.baseline.known, setting.features.timeline
    effects = timeline.shocks.effects(1.0 * known, timeline.adjustment.unit_effects)
    return np.asarray(values - effects.fitted(values))


def _components(columns: Array) -> Array:
    columns = standardise(columns)
    sizes, axes = np.linalg.eigh(columns.T @ columns / len(columns))
    kept = np.flatnonzero(sizes > 1e-6)[-_COMPONENTS:]
    return np.asarray(columns @ (axes[:, kept] / np.sqrt(sizes[kept])))


def _smooth_parts(setting: Setting, errors: Array) -> list[Array]:
    """The broad field in the exposure's residuals, if they have one.

    An unmeasured cause that is smooth over the map would show in the outcome as a multiple of it,
    and could be taken for a long reach. Smoothing twice leaves none of the local variation, from
    which the reach is learned.
    """
    found = []
    for where in setting.features.once(maps):
        heights = sum(where.likelihoods(e, where.surroundings(e)).max(axis=1) for e in errors.T)
        if np.max(heights) > np.ravel(heights)[0] + _BROAD:
            persistence = PERSISTENCES[np.argmax(heights)]
            found.append(where.around(where.around(errors, persistence), persistence))
    return found
