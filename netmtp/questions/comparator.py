"""The comparator that analysts usually report: least squares, without interference."""

from typing import Any

import numpy as np

from netmtp.core import InducedPolicy
from netmtp.data import Study, standardise
from netmtp.registry import default_registry
from netmtp.results import Interval
from netmtp.runtime import InputError
from netmtp.shifts import Multiplicative
from netmtp.stages import summarise


def regression(study: Study, shift: Any, level: float = 0.95) -> dict[str, Interval]:
    """A shift's effect by main-terms linear regression, ignoring the network.

    The effect is the exposure's coefficient times its mean change. For a multiplicative shift
    the regressor is the exposure's logarithm, if every exposure is positive. Standard errors are
    robust to unequal variances (HC1), but treat the units as independent.

    Parameters
    ----------
    study
        Its exposure, outcome and own covariates are used.
    shift
        As in `netmtp.estimate`.
    level
        The confidence level.

    Returns
    -------
    dict
        The ``"effect"``, and the ``"mean"`` under the policy.
    """
    from statsmodels.regression.linear_model import OLS

    features = summarise(study.with_network(None))
    policy = InducedPolicy(features, default_registry().create("shift", shift))
    natural, moved = study.exposure_values, policy.exposure
    if isinstance(policy.shift, Multiplicative) and min(natural.min(), moved.min()) > 0:
        natural, moved = np.log(natural), np.log(moved)
    # The covariates' independent directions: a category's indicators, for one, are collinear.
    covariates = standardise(features.covariates)
    seen = covariates[study.observed] - covariates[study.observed].mean(axis=0)
    values, vectors = np.linalg.eigh(seen.T @ seen)
    directions = covariates @ vectors[:, values > 1e-12 * values.max(initial=0)]
    design = np.column_stack([np.ones(study.n_units), standardise(natural), directions])
    known = design[study.observed]
    if not np.linalg.matrix_rank(known) == design.shape[1] < len(known):
        raise InputError(
            f"A regression cannot tell {study.exposure!r} from the covariates: they determine "
            "it, or there are too many for the units. Use fewer covariates."
        )
    fit = OLS(study.outcome_values[study.observed], known).fit(cov_type="HC1")
    change = np.zeros_like(design)
    change[:, 1] = (moved - natural) / natural.std()

    def average(rows: Any) -> Interval:
        centre, predictions = rows.mean(axis=0), rows @ fit.params
        variance = centre @ fit.cov_params() @ centre + predictions.var(ddof=1) / len(rows)
        return Interval.from_variance(predictions.mean(), variance, fit.df_resid, level)

    return {"effect": average(change), "mean": average(design + change)}
