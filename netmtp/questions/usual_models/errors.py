"""A valid interval for a regression: the widest that its errors give, by any of three counts."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from netmtp.core import Features
from netmtp.data import Array, divide
from netmtp.regressions import RegressionFit
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.sums import widest

_DENSE = 20_000_000
"""The most cells of a matrix of links that is solved exactly."""


def valid_error(
    fit: RegressionFit, rows: Features, units: Features, variance: Variance, weights: Array
) -> Covariance:
    """The model's usual one, the analysis's `variance` over the `units`, or that by source."""
    found = [Covariance(np.array([[fit.std_error**2]]), fit.dof)]
    if fit.contrast is not None and fit.residual is not None:
        n = units.study.n_units
        influence = n * (fit.contrast * fit.residual).reshape(-1, n).sum(axis=0)[:, None]
        found.append(variance.covariance(influence - influence.mean(), units))
        if sources := rows.study.sources:
            links = rows.passed_on[0].neighbour_weights()
            found.append(_by_source(fit.contrast, fit.residual, links, weights, sources.clusters))
    return widest(found)


def _by_source(
    contrast: Array, residual: Array, links: sparse.csr_array, weights: Array, clusters: Array
) -> Covariance:
    """That of Adão, Kolesár and Morales (2019), with degrees of freedom by Satterthwaite's rule.

    The contrast is regressed on the links, which finds each source's own part in it.
    """
    used = contrast != 0
    roots = np.sqrt(weights[used])
    scaled, response = sparse.diags_array(roots) @ links[used], contrast[used] / roots
    if np.prod(scaled.shape) <= _DENSE and scaled.shape[1] < scaled.shape[0]:
        parts = np.linalg.lstsq(scaled.toarray(), response)[0]
    else:
        parts = lsqr(scaled, response, iter_lim=100)[0]
    totals = np.bincount(clusters, parts * ((weights * residual * used) @ links))
    shares = np.bincount(clusters, (weights * used) @ links)
    dof = max(float(divide(shares.sum() ** 2, np.array(shares @ shares))) - 1, 1)
    return Covariance(np.array([[totals @ totals]]), dof)
