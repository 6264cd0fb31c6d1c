"""A bounded basis of Gaussian kernels."""

from typing import Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist

Array: TypeAlias = NDArray[np.float64]

_SMALLEST_EIGENVALUE = 1e-5


def typical_distance(points: Array) -> float:
    """The median distance between distinct points; 1 if there are none."""
    distances = pdist(points)
    return float(np.median(distances[distances > 0])) if distances.any() else 1.0


def _kernels(rows: Array, centres: Array, bandwidth: float) -> Array:
    return np.asarray(np.exp(cdist(rows, centres, "sqeuclidean") / (-2 * bandwidth**2)))


@attrs.frozen(eq=False)
class Basis:
    """A constant, then Nyström features: their inner products approximate the kernel.

    The squared length of a function's coefficients is therefore its squared kernel norm.
    """

    centres: Array
    bandwidth: float
    whitening: Array

    @classmethod
    def around(cls, centres: Array, bandwidth: float) -> Self:
        """The span of the kernels at these centres."""
        values, vectors = np.linalg.eigh(_kernels(centres, centres, bandwidth))
        keep = values > _SMALLEST_EIGENVALUE * values[-1]
        return cls(centres, bandwidth, vectors[:, keep] / np.sqrt(values[keep]))

    def __call__(self, rows: Array) -> Array:
        features = _kernels(rows, self.centres, self.bandwidth) @ self.whitening
        return np.column_stack([np.ones(len(rows)), features])
