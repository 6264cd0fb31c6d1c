"""Data sets like the user's own, in which the effect is known."""

from __future__ import annotations

from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates, ExposureModel, Scenarios
from netmtp.core.dependence.fields import PERSISTENCES, STRENGTHS, Map
from netmtp.core.dependence.maps import maps
from netmtp.data import Array, Study, content_order, solve_normal
from netmtp.exposures import exposure_of
from netmtp.families import family_of
from netmtp.workflow import Workflow


@attrs.frozen(eq=False)
class World:
    """What the replicates are drawn from.

    Attributes
    ----------
    model, noise, field
        The exposure's model, its errors with their field taken out, and how to put one back.
    background, fitted
        The outcomes, without the exposure's effect if that is a sum; and their fitted means.
    slopes
        The planted effect of each exposure column, on the scale of the outcome's link.
    """

    told: ClassVar[str] = "nothing hidden causes the new exposures"

    study: Study
    shift: Any
    model: ExposureModel
    noise: Array
    field: tuple[Map, float, float] | None
    background: Array
    fitted: Array
    slopes: Array

    @classmethod
    def of(cls, estimates: Estimates, shift: Any, effect: float) -> World:
        model, policy = estimates.exposure_model, estimates.policy
        features, study, link = policy.features, policy.features.study, policy.features.family.link
        noise, field = model.errors - model.errors.mean(), None
        for where in features.once(maps)[-1:] if model.correlated else ():
            surroundings = where.surroundings(noise)
            heights = where.likelihoods(noise, surroundings)
            walk, best = np.unravel_index(heights.argmax(), heights.shape)
            field = where, STRENGTHS[best], PERSISTENCES[walk]
            noise = noise - STRENGTHS[best] * surroundings[walk]
        unexplained = features.exposures - model.centre
        unexplained -= unexplained.mean(axis=0)
        own = unexplained @ solve_normal(
            unexplained.T @ unexplained, unexplained.T @ estimates.fitted
        )
        background = study.outcome_values - own * (link.name == "linear")
        fitted = link.inside(estimates.fitted, 1e-3)
        slopes = planted_slopes(estimates, effect)
        return cls(study, shift, model, noise, field, background, fitted, slopes)

    def draw(self, flow: Workflow, rng: np.random.Generator) -> tuple[Study, float]:
        """A study, and the policy's true effect in it."""
        exposure = self.exposure(rng)
        unchanged = self.study.using(data=self.table(exposure, self.study.outcome_values))
        policy = flow.prepare(unchanged).identify(self.shift).policy
        policy = policy.given(self.model.on(policy.features)) if policy.tilts else policy
        centre = policy.features.exposures.mean(axis=0)
        both = Scenarios(policy.features.exposures), policy.scenarios
        mean, shifted = (self.expected(at, centre) for at in both)
        table = self.table(exposure, outcomes_from(mean, self.study, rng))
        return self.study.using(data=table), float(np.nanmean(shifted - mean))

    def exposure(self, rng: np.random.Generator) -> Array:
        """New exposures from the exposure model."""
        order, errors = content_order(self.study), np.empty(len(self.noise))
        errors[order] = self.model.new_errors(self.noise[order], rng)
        if self.field is not None:
            errors = self.field[0].smoothed(errors, *self.field[1:])
        return self.model.exposures_from(errors)

    def table(self, exposure: Array, outcome: Array) -> pd.DataFrame:
        """The study's table with other exposures and outcomes."""
        study = self.study
        column = exposure_of(study).as_column(exposure)
        return study.data.assign(**{study.exposure: column, study.outcome: outcome})

    def expected(self, at: Scenarios, centre: Array) -> Array:
        """The outcome's mean at some exposure columns, given the mean of those drawn."""
        link, step = family_of(self.study).link, (at.columns - centre) @ self.slopes
        return at.mean(link.perturbed(at.of(self.background), at.of(self.fitted), step))


def planted_slopes(estimates: Estimates, effect: float) -> Array:
    """Each column that the policy moves carries an equal part of the effect, through the link."""
    features = estimates.policy.features
    link, members = features.family.link, features.study.members
    moves = np.average(estimates.policy.shifted - features.exposures, 0, features.shares)
    moved = np.abs(moves) > 1e-9 * features.exposures.std(axis=0)
    part = (
        effect
        / max(moved.sum(), 1)
        / link.slope(link.inside(estimates.fitted, 1e-3))[members].mean()
    )
    return np.asarray(np.divide(part, moves, out=0 * moves, where=moved))


def outcomes_from(mean: Array, study: Study, rng: np.random.Generator) -> Array:
    """Outcomes with these means: the means themselves, rounded at random if need be."""
    if not family_of(study).whole_numbers:
        return mean
    uniform = np.empty(len(mean))
    uniform[content_order(study)] = rng.random(len(mean))
    return np.asarray(np.floor(mean) + (uniform < mean - np.floor(mean)))
