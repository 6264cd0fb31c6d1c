"""How alike neighbours' residuals are, and whether that reaches beyond the variance."""

import attrs
import numpy as np
from scipy.special import ndtr

from netmtp.core import Estimates, Features
from netmtp.core.dependence.degrees import centred
from netmtp.core.dependence.maps import maps
from netmtp.core.dependence.neighbourhoods import neighbourhoods
from netmtp.core.dependence.pairs import reached
from netmtp.data import Array, Sparse, standardise
from netmtp.data.arrays import returning
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.runtime.ranks import serious

_SAMPLED_UNITS = 500
_EVIDENCE = 4.0
"""Standard errors, which are rough, since the pairs overlap."""


def _ring(features: Features, steps: int) -> tuple[Array, Array]:
    """Pairs exactly `steps` apart, starting from a sample of units spread over the exposures."""
    rings: dict[int, tuple[Array, Array]] = features.store("rings")
    if steps not in rings:
        exposure = features.study.exposure_values
        rows = np.argsort(exposure)[:: -(-len(exposure) // _SAMPLED_UNITS)]
        near, far = (
            reached(features.once(neighbourhoods).within(k), rows) for k in (steps - 1, steps)
        )
        starts, ends = (far > near).nonzero()
        rings[steps] = rows[starts], ends
    return rings[steps]


@attrs.frozen
class ResidualDependence(Diagnostic):
    """The correlation of outcome residuals between neighbours, and beyond the variance's reach."""

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        features, first = estimates.estimand.features, estimates.predictions[0].policy
        if not features.networks:
            return Finding()
        # Pairs over-represent well-linked units, so a misfit in degree would pass for dependence.
        errors = first.known * (first.outcome - first.fitted) / first.noise.spread
        residuals = first.known * centred(errors, features)
        residuals[first.known] = standardise(residuals[first.known])

        def correlation(steps: int) -> tuple[float, float]:
            starts, ends = _ring(features, steps)
            products = residuals[starts] * residuals[ends]
            noise = np.sqrt(2 * products @ products) or 1.0
            return float(products.sum() / max(len(products), 1)), float(products.sum() / noise)

        where = features.once(maps)[-1]
        near = (
            residuals @ (where.step @ residuals) / (first.known @ (where.step @ first.known) or 1)
        )
        values = {"residual_correlation": float(near)}
        if reach is None:
            return Finding(values)
        beyond, evidence = correlation(reach + 1)
        values |= {"variance_reach": float(reach), "residual_correlation_beyond_reach": beyond}
        if evidence < _EVIDENCE or beyond < 0.02:
            return Finding(values)
        warning = serious(
            "Dependence beyond the variance",
            f"Outcome residuals are still correlated ({beyond:.2f}) at a distance of {reach + 1} "
            f"in the network, beyond the variance's reach, so the intervals may be too narrow. Use "
            f"a wider variance, such as the default or 'network:reach={reach + 2}', and "
            "look for a missing covariate that varies smoothly over the network.",
        )
        return Finding(values, (warning,))


@attrs.frozen
class Moran(Diagnostic):
    """Moran's I of the outcome model's held-out residuals, on the network if there is one.

    The weights are row-standardised, and the p-value is two-sided, under normality.
    """

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        features = estimates.estimand.features
        if not features.once(maps):
            return Finding()
        total, first, second = features.once(_moran_sums)
        known = features.study.observed
        errors = estimates.residuals / estimates.predictions[0].baseline.noise.spread
        values, n = standardise(errors[known]), int(known.sum())
        if not (total and values.any()):
            return Finding()
        moran = float(values @ (features.once(_observed_links) @ values) / total)
        expected = -1 / (n - 1)
        square = (n**2 * first - n * second + 3 * total**2) / ((n**2 - 1) * total**2)
        z = abs(moran - expected) / np.sqrt(max(square - expected**2, 1e-12))
        return Finding({"moran_i": moran, "moran_p_value": float(2 * ndtr(-z))})


def _observed_links(features: Features) -> Sparse:
    return features.once(maps)[-1].among(features.study.observed, through=False).step


def _moran_sums(features: Features) -> tuple[float, float, float]:
    """Cliff and Ord's S0, S1 and S2."""
    links = features.once(_observed_links)
    first = links.data @ links.data + returning(links, links).sum()
    totals = links.sum(axis=0) + links.sum(axis=1)
    return float(links.sum()), float(first), float(totals @ totals)
