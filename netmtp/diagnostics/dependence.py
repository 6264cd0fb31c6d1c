"""Whether dependence reaches further than the variance allows for."""

import attrs
import numpy as np

from netmtp.data.arrays import Array, standardise
from netmtp.dependence.degrees import degree_basis
from netmtp.dependence.neighbourhoods import neighbourhoods
from netmtp.dependence.pairs import reached
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.estimand.features import Features
from netmtp.estimates import Estimates

_SAMPLED_UNITS = 500
_EVIDENCE = 4.0


def _rings(features: Features) -> dict[int, tuple[Array, Array]]:
    """A store for the pairs at each distance, which every policy can share."""
    return {}


def _ring(features: Features, steps: int) -> tuple[Array, Array]:
    """Pairs exactly `steps` apart, starting from a sample of units spread over the exposures."""
    rings = features.once(_rings)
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
        basis, residuals = features.once(degree_basis), first.known * (first.outcome - first.fitted)
        residuals = first.known * (residuals - basis @ (basis.T @ residuals))
        residuals[first.known] = standardise(residuals[first.known])

        def correlation(steps: int) -> tuple[float, float]:
            starts, ends = _ring(features, steps)
            products = residuals[starts] * residuals[ends]
            noise = np.sqrt(2 * products @ products) or 1.0
            return float(products.sum() / max(len(products), 1)), float(products.sum() / noise)

        values = {"residual_correlation": correlation(1)[0]}
        if reach is None:
            return Finding(values)
        beyond, evidence = correlation(reach + 1)
        values |= {"variance_reach": float(reach), "residual_correlation_beyond_reach": beyond}
        if evidence < _EVIDENCE or beyond < 0.02:
            return Finding(values)
        warning = (
            f"Outcome residuals are still correlated ({beyond:.2f}) at a distance of {reach + 1} "
            f"in the network, beyond the variance's reach, so the intervals may be too narrow. Use "
            f"a wider variance, such as 'network:reach={reach + 2}' or 'cluster:<column>', and "
            "look for a missing covariate that varies smoothly over the network."
        )
        return Finding(values, (warning,))
