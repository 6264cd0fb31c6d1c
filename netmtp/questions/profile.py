"""The effect within each distance: the whole effect, less what the fit puts further away."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from netmtp.core import Estimates
from netmtp.core.far import FarPart
from netmtp.data import Array
from netmtp.questions.rings import Rings
from netmtp.stages.far_part import imbalance_in

_VAGUE = 10
"""A prior this many times as wide as the effect only keeps collinear kernels apart."""


class _Split(NamedTuple):
    """One split's cumulative effects; and for each, the derivative by the far part's slopes.

    `held` has those derivatives for the direct and the whole effect.
    """

    part: FarPart
    values: Array
    wanted: Array
    held: Array


@attrs.frozen(eq=False)
class Profile:
    """The cumulative effect at distance 0, and at each ring's outer edge.

    What the kernels leave of the spillover belongs to the near summary, and is shared among the
    rings as its weights are. So the last of the effects is the whole effect.
    """

    direct: Estimates
    whole: Estimates
    rings: Rings
    _splits: Sequence[_Split]

    @classmethod
    def of(cls, direct: Estimates, whole: Estimates, edges: Array) -> Profile:
        """From the estimates of a policy's direct part and of all of it, with a learned reach."""
        features, parts = whole.estimand.features, [s.far for s in whole.predictions if s.far]
        change = whole.policy.felt - features.exposures[:, : features.n_own]
        fitted = np.mean([split.policy.fitted_shifted for split in whole.predictions], axis=0)
        counted = whole.importance * parts[0].lever(fitted)
        rings = Rings.of(features, parts[0].candidates, change, counted, edges)
        splits = [
            _in_split(direct, whole, k, part, rings, counted.mean()) for k, part in enumerate(parts)
        ]
        return cls(direct, whole, rings, splits)

    @property
    def cumulative(self) -> Array:
        """The estimates."""
        return np.asarray(np.mean([split.values for split in self._splits], axis=0))

    def influence(self, contrasts: Array) -> Array:
        """A column of influence values for each row of ``contrasts @ cumulative``.

        The far part's scores are not linear, since each is widened to its own posterior variance.
        So those of the direct and the whole effect are taken out, and each contrast's own put in.
        """
        features, mixing = self.whole.estimand.features, contrasts @ _mixing(self.rings)
        found = np.column_stack([self.direct.influence, self.whole.influence]) @ mixing.T
        for part, _, wanted, held in self._splits:
            before, after = (
                np.column_stack([part.scores(len(features.exposures) * row) for row in rows])
                for rows in (held, contrasts @ wanted)
            )
            found += (after - before @ mixing.T) / len(self._splits)
        return np.asarray(found)

    def sampling(self, contrasts: Array) -> Array:
        """The covariance that comes from measuring the kernels on a sample of sources."""
        width = self.rings.far.shape[1]
        slopes = np.mean([split.part.slopes[:width] for split in self._splits], axis=0)
        errors = np.pad((self.rings.errors @ slopes).cumsum(axis=1), ((0, 0), (1, 0))) @ contrasts.T
        return np.asarray(errors.T @ errors)

    def free_errors(self, size: float) -> Array:
        """Each ring's standard error without the priors' help, among effects of about this size.

        It is the larger of two. One is that of least squares on all the kernels, which smooth
        errors make large. The other is that of a contrast with each of the ring's units, each as
        noisy as the direct effect. That uses only what varies between neighbours, so a smooth
        exposure makes it large.
        """
        far, variances = self.rings.far, []
        spread = _VAGUE * size / (np.abs(far).sum(axis=0).max() or 1)
        for part, *_ in self._splits:
            wanted = _padded(far, part)
            precision = part.design.T @ part.design + np.eye(len(part.slopes)) / spread**2
            variances.append(np.sum(wanted.T * np.linalg.solve(precision, wanted.T), axis=0))
        local = _noise(self.direct) * self.rings.sizes
        return np.asarray(np.sqrt(np.maximum(np.mean(variances, axis=0), local)))


def _noise(estimates: Estimates) -> float:
    """The variance that the outcome's errors give an effect."""
    scores = [each.contrast * each.residual for each in estimates.corrections]
    if not scores:
        unmoved = estimates.importance * estimates.predictions[0].baseline.weight
        scores = [(estimates.full_weight - unmoved) * estimates.residuals]
    return float(np.mean(np.square(scores)) / len(scores[0]))


def _mixing(rings: Rings) -> Array:
    """How much of the direct and of the whole effect each cumulative effect holds."""
    within = np.r_[0, rings.near.cumsum()[:-1], 1]
    return np.column_stack([1 - within, within])


def _in_split(
    direct: Estimates, whole: Estimates, k: int, part: FarPart, rings: Rings, lever: float
) -> _Split:
    beyond = _padded(np.vstack([rings.far[::-1].cumsum(axis=0)[::-1], 0 * rings.far[0]]), part)
    tails = beyond @ part.slopes
    if part.multiplies:  # Leaving out the far units divides a count's mean.
        left = np.exp(-tails / lever)
        tails, beyond = lever * (1 - left), beyond * left[:, None]
    held = np.array([imbalance_in(each, k) for each in (direct, whole)]) / len(part.terms)
    mixing = _mixing(rings)
    values = mixing @ [direct.effect + tails[0], whole.effect] - tails
    return _Split(part, values, mixing @ [held[0] + beyond[0], held[1]] - beyond, held)


def _padded(rows: Array, part: FarPart) -> Array:
    """With 0 for any stand-ins for a smooth confounder, which no policy moves."""
    return np.pad(rows, ((0, 0), (0, len(part.slopes) - rows.shape[1])))
