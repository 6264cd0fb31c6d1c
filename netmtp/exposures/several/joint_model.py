"""The model of several exposures: each one's own, and how their residuals go together."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from netmtp.core import ExposureModel, Features, Scenarios
from netmtp.core.joint_features import JointFeatures
from netmtp.data import Array
from netmtp.exposures.discrete.model import LevelModel

_LEAST_LEFT = 1e-6
"""Of a residual's variance, once the earlier ones are known."""


@attrs.frozen(eq=False, slots=False, kw_only=True)
class JointModel(ExposureModel):
    """Its location and scale are the first exposure's. Its `transform` is one matrix for all units.

    That is applied to the `parts`' residuals, and leaves them uncorrelated. Discrete exposures come
    first in it, so that a change in a measured one is judged among units of the same levels.
    """

    features: JointFeatures
    parts: tuple[ExposureModel, ...]

    @classmethod
    def of(cls, features: JointFeatures, parts: Sequence[ExposureModel]) -> JointModel:
        """From a model of each exposure, given the covariates."""
        seen = features.gathered([part.residuals(part.features.exposures) for part in parts])
        seen = seen[features.seen]
        measured = np.array([not isinstance(part, LevelModel) for part in parts])
        order = np.argsort(measured[features.owners], kind="stable")
        products = (seen.T @ seen / len(seen))[np.ix_(order, order)]
        mixing = np.empty(products.shape)
        root = np.linalg.cholesky(products + _LEAST_LEFT * np.eye(len(order)))
        mixing[np.ix_(order, order)] = np.linalg.inv(root)
        first, centre = parts[0], features.gathered([part.centre for part in parts])
        return cls(
            features=features,
            location=first.location,
            scale=first.scale,
            order=first.order,
            centre=centre,
            transform=mixing,
            parts=tuple(parts),
        )

    @property
    def active(self) -> Array:
        return self.features.gathered([part.active for part in self.parts]) > 0

    @property
    def precision(self) -> Array:
        own = self.features.gathered([part.precision for part in self.parts])
        return np.asarray(own * self.transform.diagonal() ** 2)

    def residuals(self, columns: Array) -> Array:
        return self.residuals_at(Scenarios(columns))

    def residuals_at(self, at: Scenarios) -> Array:
        owners = self.features.owners
        each = [
            part.residuals_at(attrs.evolve(at, columns=at.columns[:, owners == k]))
            for k, part in enumerate(self.parts)
        ]
        return np.asarray(self.features.gathered(each) @ self.transform.T * at.of(self.active))

    def on(self, features: Features) -> ExposureModel:
        assert isinstance(features, JointFeatures)
        pairs = zip(self.parts, features.parts, strict=True)
        return self.of(features, [model.on(part) for model, part in pairs])
