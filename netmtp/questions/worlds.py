"""Data sets like the user's own, in which the effect is known."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

from netmtp.core import Estimates, Scenarios
from netmtp.core.dependence.fields import PERSISTENCES, STRENGTHS, Map
from netmtp.core.dependence.maps import maps
from netmtp.core.discrete.model import LevelModel, drawn
from netmtp.data import Array, Study, content_order, solve_normal


@attrs.frozen(eq=False)
class World:
    """What the replicates are drawn from.

    Attributes
    ----------
    noise, field
        The exposure's standardised errors with their field taken out, and how to put one back.
    background
        The outcome without the exposure's effect; if it is binary, its fitted chance.
    slopes
        The planted effect of each exposure column; on the log odds, or the log of a count.
    levels
        A discrete exposure's model.
    """

    study: Study
    shift: Any
    location: Array
    scale: Array
    noise: Array
    field: tuple[Map, float, float] | None
    background: Array
    slopes: Array
    levels: LevelModel | None

    @classmethod
    def of(cls, estimates: Estimates, shift: Any, effect: float) -> World:
        model, policy = estimates.exposure_model, estimates.estimand.policy
        policy, levels = policy.given(model), model if isinstance(model, LevelModel) else None
        features, study = policy.features, policy.features.study
        noise = model.errors
        noise, size, field = noise - noise.mean(), noise.std(), None
        for where in features.once(maps)[-1:] if not levels or levels.correlated else ():
            surroundings = where.surroundings(noise)
            heights = where.likelihoods(noise, surroundings)
            walk, best = np.unravel_index(heights.argmax(), heights.shape)
            field = where, STRENGTHS[best], PERSISTENCES[walk]
            noise = noise - STRENGTHS[best] * surroundings[walk]
        unexplained = features.exposures - model.centre
        unexplained -= unexplained.mean(axis=0)
        fitted = solve_normal(unexplained.T @ unexplained, unexplained.T @ estimates.fitted)
        background = study.outcome_values - unexplained @ fitted
        # Each column that the policy moves carries an equal part of the effect.
        moves = (policy.shifted - features.exposures)[study.members].mean(axis=0)
        moved = np.abs(moves) > 1e-9 * features.exposures.std(axis=0)
        slopes = np.divide(effect / max(moved.sum(), 1), moves, out=0 * moves, where=moved)
        if study.binary:
            background = np.clip(estimates.fitted, 1e-3, 1 - 1e-3)
            slopes /= np.mean(background * (1 - background))
        elif study.sizes is not None:
            slopes /= estimates.observed
        drawing = model.location, size * model.scale, noise, field
        return cls(study, shift, *drawing, background, slopes, levels)

    def exposure(self, rng: np.random.Generator) -> Array:
        """New exposures from the exposure model."""
        order, errors = content_order(self.study), np.empty(len(self.noise))
        errors[order] = (
            rng.normal(size=len(order)) if self.levels else rng.permutation(self.noise[order])
        )
        if self.field is not None:
            errors = self.field[0].smoothed(errors, *self.field[1:])
        if self.levels and self.study.levels:
            return drawn(self.levels.chances, ndtr(errors / errors.std()))
        exposure = self.location + self.scale * (errors - errors.mean()) / errors.std()
        whole = (self.study.exposure_values == self.study.exposure_values.round()).all()
        return np.asarray(exposure.round() if whole else exposure)

    def table(self, exposure: Array, outcome: Array) -> pd.DataFrame:
        """The study's table with other exposures and outcomes."""
        study = self.study
        column: Any = exposure
        if study.levels:  # Each level is written as some unit has it.
            has = np.unique(study.exposure_values, return_index=True)[1]
            column = study.data[study.exposure].array[has[exposure.astype(int)]]
        return study.data.assign(**{study.exposure: column, study.outcome: outcome})

    def expected(self, at: Scenarios, centre: Array) -> Array:
        """The outcome's mean at some exposure columns, given the mean of those drawn."""
        old, real = at.of(self.background), at.of(self.study.outcome_values)
        change = (at.columns - centre) @ self.slopes
        if self.study.binary:
            # As few of the real outcomes flip as will give the new chances.
            new = expit(logit(old) + change)
            gained = np.maximum(new - old, 0) / (1 - old)
            return at.mean(real * np.minimum(new / old, 1) + (1 - real) * gained)
        return at.mean(old + change if self.study.sizes is None else real * np.exp(change))

    def outcome(self, mean: Array, rng: np.random.Generator) -> Array:
        """Outcomes with these means: the means themselves, rounded at random if need be."""
        if not self.study.binary and self.study.sizes is None:
            return mean
        uniform = np.empty(len(mean))
        uniform[content_order(self.study)] = rng.random(len(mean))
        return np.asarray(np.floor(mean) + (uniform < mean - np.floor(mean)))
