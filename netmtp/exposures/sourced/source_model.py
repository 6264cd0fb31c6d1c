"""The sources' model of their exposure, carried to the units that they reach."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.core import ExposureModel, Features
from netmtp.core.exposure_model import moments, standardiser
from netmtp.data import Array, divide

_DRAWS = 48


@attrs.frozen(eq=False, slots=False)
class SourceModel(ExposureModel):
    """Its centre is the exposure that each unit could expect, given the sources' covariates."""

    own: ExposureModel

    @classmethod
    def of(cls, features: Features, own: ExposureModel, order: Array) -> SourceModel:
        """From the model of the sources."""
        if features.linear:
            centre, covariance = features.summarise_coded(own.centre), _covariance(features, own)
        else:
            centre, covariance = moments([features.summarise_coded(each) for each in _draws(own)])
        scale = np.sqrt(covariance[:, 0, 0])
        transform = standardiser(features, centre, covariance)
        return cls(
            features, centre[:, 0], np.where(scale > 0, scale, 1), order, centre, transform, own
        )

    @property
    def of_senders(self) -> ExposureModel:
        return self.own

    def on(self, features: Features) -> ExposureModel:
        return self.of(features, self.own.on(features.senders), self.order)


def _covariance(features: Features, own: ExposureModel) -> Array:
    """Each unit's, if the sources are independent. `standardiser` mends what that leaves out."""
    variances, width = divide(1.0, own.precision), own.centre.shape[1]
    weights = [channel.neighbour_weights() for channel in features.passed_on]
    found = np.zeros((len(features.exposures), len(weights), width, len(weights), width))
    for j, left in enumerate(weights):
        for k, right in enumerate(weights):
            found[:, j, :, k] = (left.multiply(right) @ variances)[:, None] * np.eye(width)
    return found.reshape(len(found), features.n_own, features.n_own)


def _draws(own: ExposureModel) -> list[Array]:
    """The sources' columns as they might have been: with other sources' residuals, or levels."""
    rng, parts, found = np.random.default_rng(0), getattr(own, "parts", (own,)), []
    for _ in range(_DRAWS):
        blocks = []
        for part in parts:
            errors = np.empty(len(part.order))
            errors[part.order] = part.new_errors(part.errors[part.order], rng)
            blocks.append(part.features.summarise(part.exposures_from(errors)))
        found.append(np.hstack(blocks))
    return found
