"""What the three methods share: one convex problem, and its tuning by cross-validation.

With features φ and a score s = φ·β, each method minimises

    Σ potential(s(observed)) − Σ s(shifted) + penalty·|β|²/2,

and its ratio is the potential's slope. At the minimum, the weighted observed features add up to
the shifted ones, but for the penalty. The constant is free, so the training weights average 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

import netmtp
from netmtp_kernel.basis import Array, Basis, typical_distance

_LEAST_WEIGHT = 0.05
_MOST_STEPS = 50
_TOLERANCE = 1e-2
"""Newton's method takes its last step once it expects to gain less than this."""


def _grid(values: Any) -> Sequence[float]:
    """Largest first, so that each fit starts from a smoother one, and ties go to the smoother."""
    grid = np.sort(np.asarray(values, dtype=float).ravel())[::-1]
    if not (grid.size and np.isfinite(grid).all() and (grid > 0).all()):
        raise netmtp.InputError(f"Bandwidths and penalties must be above 0, not {values!r}.")
    return tuple(grid.tolist())


def _log_loss(observed: Array, shifted: Array) -> float:
    """How badly weights, read as odds, tell shifted rows from observed ones.

    The true ratio minimises it. Squared error would reward one lucky, very large weight.
    """
    return float(np.sum(np.log1p(observed) + np.log1p(1 / np.maximum(shifted, _LEAST_WEIGHT))))


def _count(default: int, least: int, most: int) -> Any:
    rules = [attrs.validators.instance_of(int), attrs.validators.ge(least)]
    return attrs.field(default=default, validator=[*rules, attrs.validators.le(most)])


@attrs.frozen(kw_only=True)
class KernelRatio(netmtp.DensityRatio, ABC):
    """A ratio in the span of Gaussian kernels on the exposure's standardised residuals.

    Attributes
    ----------
    centres
        The largest number of kernels. Time and memory grow linearly with the units.
    bandwidths
        The candidates, as multiples of the median distance between centres.
    penalties
        The candidates, in units of observations. A large one shrinks every weight to 1.
    folds, tuning_units
        The cross-validation that chooses among the candidates, and the most units that it uses.
    """

    centres: int = _count(100, least=2, most=10_000)
    bandwidths: Sequence[float] = attrs.field(default=(4, 2, 1, 0.5), converter=_grid)
    penalties: Sequence[float] = attrs.field(default=(10, 1, 0.1), converter=_grid)
    folds: int = _count(3, least=2, most=1_000)
    tuning_units: int = _count(3000, least=10, most=100_000_000)

    @abstractmethod
    def _link(self, score: Array) -> tuple[Array, Array, Array]:
        """The potential, its slope (the ratio, which is 1 at 0) and its curvature."""

    def fit(self, observed: Array, shifted: Array, seed: int) -> Callable[[Array], Array]:
        # The rows come in random order, so the first few are a random sample.
        centres = shifted[: self.centres]
        unit = typical_distance(centres)
        bases = [Basis.around(centres, multiple * unit) for multiple in self.bandwidths]
        sample = observed[: self.tuning_units], shifted[: self.tuning_units]
        losses = np.array([self._held_out_losses(*map(basis, sample)) for basis in bases])
        which, steps = divmod(int(losses.argmin()), len(self.penalties))
        basis = bases[which]
        *_, slopes = self._path(basis(observed), basis(shifted), self.penalties[: steps + 1])
        return lambda rows: self._ratio(basis(rows) @ slopes)

    def _ratio(self, score: Array) -> Array:
        return np.maximum(self._link(score)[1], 0)

    def _held_out_losses(self, observed: Array, shifted: Array) -> Array:
        """The loss of each penalty. A unit's two copies share a fold."""
        losses = np.zeros(len(self.penalties))
        for fold in range(self.folds):
            test = np.arange(len(observed)) % self.folds == fold
            held_out = observed[test], shifted[test]
            for step, slopes in enumerate(
                self._path(observed[~test], shifted[~test], self.penalties)
            ):
                losses[step] += _log_loss(*(self._ratio(rows @ slopes) for rows in held_out))
        return losses

    def _path(self, observed: Array, shifted: Array, penalties: Sequence[float]) -> Iterator[Array]:
        """The coefficients for each penalty in turn."""
        slopes, target = np.zeros(observed.shape[1]), shifted.sum(axis=0)
        for penalty in penalties:
            ridge = np.r_[1e-9, np.full(len(slopes) - 1, penalty)]
            slopes = self._minimise(observed, target, ridge, slopes)
            yield slopes

    def _minimise(self, observed: Array, target: Array, ridge: Array, slopes: Array) -> Array:
        """Newton's method, halving any step that would not descend."""

        def objective(at: Array) -> float:
            return float(self._link(observed @ at)[0].sum() - target @ at + ridge @ at**2 / 2)

        for _ in range(_MOST_STEPS):
            _, ratio, curvature = self._link(observed @ slopes)
            descent = target - ratio @ observed - ridge * slopes
            root = observed * np.sqrt(curvature)[:, None]
            step = np.linalg.solve(root.T @ root + np.diag(ridge), descent)
            gain, before = descent @ step, objective(slopes)
            while objective(slopes + step) > before and np.abs(step).max() > 1e-12:
                step /= 2
            slopes = slopes + step
            if gain < _TOLERANCE:
                break
        return slopes
