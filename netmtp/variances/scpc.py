"""Spatial correlation principal components (Müller and Watson, 2022)."""

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.special import gammaln, stdtrit

from netmtp.core import Features
from netmtp.core.dependence.distances import distances, sample_of_units
from netmtp.data import Array
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account
from netmtp.runtime.references import Reference
from netmtp.variances.base import Covariance, Variance

_SOURCE = Reference(
    "muller2022",
    "Müller, U. K.; Watson, M. W.",
    2022,
    "Spatial correlation robust inference",
    "Econometrica",
    "90",
    "2901–2935",
    "10.3982/ECTA19465",
)

_EXACT_UNITS = 2000
"""Beyond this, the components come from a sample of units, and are extended to the others."""
_MOST_COMPONENTS = 60
_WEAKEST_CORRELATION = 1e-5
_RATE_STEP = 1.2
_ERROR_RATE = 0.05
"""The components tried, the grid of correlations, and the size of test that it is designed for."""


@attrs.frozen
class SCPC(Variance):
    """The variance of a few broad contrasts over the map, for correlation of long range.

    A 95% interval is valid if correlation falls as exp(−c × distance), with any c that makes the
    average over all pairs `correlation` or less. Distance is that between the study's
    coordinates, or else the number of steps through the network.
    """

    account: ClassVar[Account] = Account(
        "SCPC",
        "spatial correlation principal components",
        [_SOURCE],
        wording={"correlation": "an average correlation of at most {value}"},
    )

    correlation: float = attrs.field(
        default=0.03,
        converter=float,
        validator=[attrs.validators.ge(0.001), attrs.validators.le(0.5)],
    )

    def check(self, features: Features) -> None:
        if features.study.places is None and not features.networks:
            raise InputError("SCPC needs to know where the units are. Give coordinates.")
        features.once(_Design(self.correlation))

    def covariance(self, influence: Array, features: Features) -> Covariance:
        components, dof = features.once(_Design(self.correlation))
        contrasts = components.T @ influence
        return Covariance(contrasts.T @ contrasts / components.size, dof)


@attrs.frozen
class _Design:
    """Finds the components, and the degrees of freedom whose t quantile is the critical value."""

    correlation: float

    def __call__(self, features: Features) -> tuple[Array, float]:
        rows = sample_of_units(features, _EXACT_UNITS)
        apart = np.vstack([block[:, rows] for _, block in _blocks(features, rows)])
        rate, m = _rate(apart, self.correlation), len(rows)
        kernel = np.exp(-rate * apart)
        centred = kernel - kernel.mean(axis=0) - kernel.mean(axis=1)[:, None] + kernel.mean()
        values, vectors = eigh(centred, subset_by_index=(max(m - _MOST_COMPONENTS, 1), m - 1))
        vectors = vectors[:, values > 1e-9 * values[-1]][:, ::-1]
        basis = np.column_stack([np.full(m, m**-0.5), vectors])
        cases = [np.eye(basis.shape[1]), *(basis.T @ k @ basis for k in _kernels(apart, rate))]
        counts = np.arange(1, basis.shape[1])
        critical = np.array([_critical_value(np.array(cases)[:, : q + 1, : q + 1]) for q in counts])
        # The count that gives the shortest interval, on average, for independent units.
        lengths = critical * np.exp(gammaln((counts + 1) / 2) - gammaln(counts / 2)) / counts**0.5
        best = int(lengths.argmin())
        extended = sum(
            np.exp(-rate * block).T @ vectors[part, : best + 1]
            for part, block in _blocks(features, rows)
        )
        dof = brentq(lambda dof: stdtrit(dof, 1 - _ERROR_RATE / 2) - critical[best], 0.2, 1e4)
        return np.linalg.qr(extended - np.mean(extended, axis=0))[0], float(dof)


def _blocks(features: Features, rows: Array) -> Iterator[tuple[slice, Array]]:
    """The distances from some units to all, a few rows at a time."""
    size = max(_EXACT_UNITS**2 // features.study.n_units, 1)
    for start in range(0, len(rows), size):
        part = slice(start, start + size)
        yield part, distances(features, rows[part])


def _rate(apart: Array, correlation: float) -> float:
    """The c at which the mean of exp(−c × distance) over pairs is `correlation`."""
    pairs = apart[np.triu_indices(len(apart), 1)]
    if np.mean(pairs == 0) >= correlation:
        raise InputError(
            f"{np.mean(pairs == 0):.0%} of pairs of units are in the same place, which is more "
            "than SCPC's average correlation. Raise it, as in 'scpc:0.1', or use clusters."
        )
    finite = pairs[np.isfinite(pairs)]
    unit = finite.mean() if finite.any() else 1.0

    def excess(log_rate: float) -> float:
        return float(np.exp(-np.exp(log_rate) * finite / unit).sum() / len(pairs) - correlation)

    # Among many separate groups, even perfect correlation within each averages to less.
    return float(np.exp(brentq(excess, -5, 40) if excess(-5) > 0 else -5) / unit)


def _kernels(apart: Array, rate: float) -> Iterator[Array]:
    """The correlations that the interval must survive, from the strongest to almost none."""
    floor = np.count_nonzero(apart == 0) + _WEAKEST_CORRELATION * apart.size
    while (kernel := np.exp(-rate * apart)).sum() > floor:
        yield kernel
        rate *= _RATE_STEP


def _critical_value(covariances: Array) -> float:
    """The least value that the t statistic passes in at most 5% of samples, in every case.

    Each case is the covariance of the mean and the components. The chance that a quadratic form
    with one positive eigenvalue is positive is an integral (Bakirov and Székely, 2006).
    """
    q = covariances.shape[1] - 1
    values, vectors = np.linalg.eigh(covariances)
    roots = vectors * np.sqrt(np.maximum(values, 0))[:, None]
    whole, mean = roots.transpose(0, 2, 1) @ roots, roots[:, 0, :, None] * roots[:, 0, None, :]
    nodes, weights = np.polynomial.legendre.leggauss(40)
    sines = np.sin((nodes + 1) * np.pi / 4)[:, None, None]

    def excess(critical: float) -> float:
        eigenvalues = np.linalg.eigvalsh(mean - critical**2 / q * (whole - mean))
        ratios = np.maximum(-eigenvalues[:, :-1] / eigenvalues[:, -1:], 0)
        chances = weights @ np.prod(sines / np.sqrt(sines**2 + ratios), axis=-1) / 2
        return float(chances.max() - _ERROR_RATE)

    return float(brentq(excess, 1.9, 1e4, xtol=1e-6))
