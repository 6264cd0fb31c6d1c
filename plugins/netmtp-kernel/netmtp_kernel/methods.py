"""Kernel mean matching, KLIEP and least-squares importance fitting."""

import attrs
import numpy as np

from netmtp_kernel.base import KernelRatio
from netmtp_kernel.basis import Array

_LARGEST_LOG_WEIGHT = 12.0


@attrs.frozen(kw_only=True)
class KMM(KernelRatio):
    """Kernel mean matching: weights from 0 to `bound` that match the shifted kernel mean.

    The quadratic programme over n weights is solved through its dual, which has one unknown for
    each feature and also gives the weights of held-out units.
    """

    bound: float = attrs.field(default=50.0, validator=attrs.validators.gt(1))

    def _link(self, score: Array) -> tuple[Array, Array, Array]:
        ratio = np.clip(1 + score, 0, self.bound)
        return ratio * (1 + score - ratio / 2), ratio, 1.0 * (ratio == 1 + score)


@attrs.frozen(kw_only=True)
class KLIEP(KernelRatio):
    """Kullback-Leibler importance estimation, with a log-linear kernel model."""

    def _link(self, score: Array) -> tuple[Array, Array, Array]:
        ratio = np.exp(np.minimum(score, _LARGEST_LOG_WEIGHT))
        return ratio * (1 + np.maximum(score - _LARGEST_LOG_WEIGHT, 0)), ratio, ratio


@attrs.frozen(kw_only=True)
class LSIF(KernelRatio):
    """Least-squares importance fitting: an unconstrained kernel fit, then cut off at 0."""

    def _link(self, score: Array) -> tuple[Array, Array, Array]:
        return (1 + score) ** 2 / 2, 1 + score, np.ones(len(score))
