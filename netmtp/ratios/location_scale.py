"""Ratios of fitted conditional densities, times the coarea weight."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.stats import iqr, t

from netmtp.core import Estimand
from netmtp.data import Array, divide
from netmtp.ratios.base import DensityRatio, Weights
from netmtp.ratios.problem import RatioProblem
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account

_GRID = 4096


@attrs.frozen
class LocationScale(DensityRatio):
    """r·w from the exposure model's location and scale, with normal or kernel-smoothed residuals.

    With a network it needs linear summaries and a shift c·a + b with one c for all units. Without
    one, it needs only the shift's inverse; densities add over the pieces.
    """

    account: ClassVar[Account] = Account("location-scale", "a location-scale model of the exposure")

    residuals: str = attrs.field(
        default="normal", validator=attrs.validators.in_(("normal", "kernel"))
    )

    def check(self, estimand: Estimand) -> None:
        policy, features = estimand.policy, estimand.features
        if features.counts:
            cause = "the exposure is a count, which has no density"
        elif features.channels and not (features.linear and policy.affine):
            cause = "the summaries before this shift are not a function of the summaries after it"
        elif policy.undo(policy.exposure) is None:
            cause = "the shift has no `inverse`"
        else:
            return
        raise InputError(
            f"The location-scale ratio r·w is not valid here: {cause}. Use density_ratio='auto', "
            "'residual' or 'riesz'."
        )

    def weights(self, problem: RatioProblem) -> Weights:
        policy, model, split = problem.estimand.policy, problem.exposure_model, problem.split
        natural = policy.features.study.exposure_values
        seen = model.residuals(policy.features.exposures)
        shifted = model.residuals(policy.shifted)
        if policy.features.channels:
            origin = np.asarray(policy.undo(natural))[0]
            before, w = policy.columns(natural, origin), problem.estimand.coarea_weights
            pieces = [[(model.residuals(before), w)], [(seen, w)]]
        else:
            pieces = [self._pieces(problem, values) for values in (natural, policy.exposure)]
        weights = np.zeros((2, len(natural)))
        for fold in range(split.n_folds):
            train, test = split.train(fold), split.test(fold)
            density = self._log_density(seen[train], model.active[train])
            for copy, points in enumerate((seen, shifted)):
                for origins, w in pieces[copy]:
                    log_ratio = (density(origins[test]) - density(points[test])).sum(axis=1)
                    weights[copy, test] += np.exp(np.minimum(log_ratio, 12)) * w[test]
        return Weights(*weights)

    def _pieces(self, problem: RatioProblem, exposure: Array) -> list[tuple[Array, Array]]:
        """Each piece's origins as residuals, with its w: 1/|slope|, or 0 if it has no origin."""
        policy, pieces = problem.estimand.policy, []
        for origin in np.asarray(policy.undo(exposure)):
            exists = np.isfinite(origin)
            origin = np.where(exists, origin, exposure)
            slope = np.abs(policy.rule.derivative(origin, policy.features.study.data))
            pieces.append(
                (problem.exposure_model.residuals(origin[:, None]), divide(exists, slope))
            )
        return pieces

    def _log_density(self, sample: Array, active: Array) -> Callable[[Array], Array]:
        """Each coordinate's log density. An inactive one is always 0, so it cancels."""
        if self.residuals == "normal":
            return lambda z: -(z**2) / 2
        fits = [_kernel_density(z[keep]) for z, keep in zip(sample.T, active.T, strict=True)]
        return lambda z: np.column_stack([fit(c) for fit, c in zip(fits, z.T, strict=True)])


def _kernel_density(sample: Array) -> Callable[[Array], Array]:
    """The log of a kernel density estimate, up to a constant.

    A ratio of densities magnifies every bump in a thin tail. So the smoothing is done on the asinh
    scale, which widens the kernel in the tails, and a few heavy-tailed units fill the gaps.
    """
    if len(sample) < 2 or not sample.std():
        return np.zeros_like
    centre, unit = np.median(sample), iqr(sample) / 1.34 or sample.std()
    bent = np.arcsinh((sample - centre) / unit)
    # A ratio depends on the density's slope, whose best bandwidth shrinks as n^(-1/7).
    bandwidth = 0.6 * bent.std() * len(sample) ** (-1 / 7)
    # Smoothing adds variance, so first draw the sample in by as much.
    bent = bent.mean() + (bent - bent.mean()) * np.sqrt(1 - (bandwidth / bent.std()) ** 2)
    span = bent.min() - 5 * bandwidth, bent.max() + 5 * bandwidth
    counts, edges = np.histogram(bent, _GRID, span)
    width = edges[1] - edges[0]
    heights = gaussian_filter1d(counts / width, bandwidth / width, mode="constant")

    def log_density(points: Array) -> Array:
        z = (points - centre) / unit
        smooth = np.interp(np.arcsinh(z), edges[:-1] + width / 2, heights, 0, 0) / np.hypot(1, z)
        return np.asarray(np.log(smooth + 5 * t.pdf(z, 3)))

    return log_density
