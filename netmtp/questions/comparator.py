"""The comparator that analysts usually report: least squares, without interference."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from netmtp.core import InducedPolicy
from netmtp.data import Array, Study, standardise
from netmtp.registry import default_registry
from netmtp.results import Interval
from netmtp.runtime import InputError
from netmtp.stages.identification import induce
from netmtp.workflow import Analysis

Slopes: TypeAlias = Callable[[Array, Array], Array]
"""From a design and numbers at risk, each row's slopes by the coefficients, and then its mean."""


class UsualRegression(NamedTuple):
    """A regression's name, and what fits it to outcomes, a design, numbers at risk and errors."""

    name: str
    fitted: Callable[[Array, Array, Array, dict[str, Any]], tuple[Any, Slopes]]


def _linear(y: Array, design: Array, sizes: Array, errors: dict[str, Any]) -> tuple[Any, Slopes]:
    from statsmodels.regression.linear_model import OLS

    fit = OLS(y, design).fit(**errors)
    return fit, lambda x, _: np.column_stack([x, x @ fit.params])


def _poisson(y: Array, design: Array, sizes: Array, errors: dict[str, Any]) -> tuple[Any, Slopes]:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    fit = GLM(y, design, Poisson(), exposure=sizes).fit(**errors)
    return fit, lambda x, n: np.c_[x, np.ones(len(x))] * (n * np.exp(x @ fit.params))[:, None]


def usual_regression(study: Study) -> UsualRegression:
    """The one that analysts fit to a study's kind of outcome."""
    if study.at_risk is None:
        return UsualRegression("linear regression", _linear)
    return UsualRegression("Poisson regression", _poisson)


def regression(study: Study, shift: Any, level: float = 0.95) -> dict[str, Interval]:
    """A shift's effect by main-terms linear regression, ignoring the network.

    The effect is the exposure's coefficient times its mean change. For a multiplicative shift
    the regressor is the exposure's logarithm, if every exposure is positive. Standard errors are
    robust to unequal variances (HC1), but treat the units as independent. A discrete exposure has
    a coefficient for each level, and a count gets a Poisson regression. A panel's regression has
    the columns that its models see, and errors that are clustered by unit.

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
    shift = default_registry().create("shift", shift)
    features = (
        Analysis(study.with_network(None) if study.summaries else study).suited_to(shift).features
    )
    features.require_one_step(
        "One regression has no answer for a window of several periods, or survival."
    )
    policy, study = induce(features, shift), features.study
    units, dof = features.timeline.unit[study.observed], None
    errors: dict[str, Any] = {"cov_type": "HC1"}
    count = int(np.count_nonzero(features.by_unit(study.members)))
    if features.layout:
        errors, dof = {"cov_type": "cluster", "cov_kwds": {"groups": units}}, count - 1
    natural, at = features.exposures, policy.scenarios
    moved = at.columns
    if min(natural.min(), moved.min()) > 0 and policy.foremost is policy and _multiplies(policy):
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
    outcomes, shifted = study.outcome_values[study.observed], at.of(design).copy()
    shifted[:, 1 : 1 + features.n_own] = (moved - natural.mean(axis=0)) / natural.std(axis=0)
    sizes = study.denominators
    fit, slopes = usual_regression(study).fitted(outcomes, known, sizes[study.observed], errors)
    before, after = slopes(design, sizes), at.mean(slopes(shifted, at.of(sizes)))

    def average(rows: Any) -> Interval:
        *centre, mean = rows[study.members].mean(axis=0)
        own = features.by_unit((rows[:, -1] - mean) * study.members / study.members.mean())
        variance = centre @ np.asarray(fit.cov_params()) @ centre
        variance += own @ own / len(own) ** 2 * count / (count - 1)
        return Interval.from_variance(mean, variance, dof or fit.df_resid, level)

    return {"effect": average(after - before), "mean": average(after)}


def _multiplies(policy: InducedPolicy) -> bool:
    """Whether twice the exposure is always moved twice as far."""
    exposure = policy.features.study.exposure_values
    return bool(np.allclose(policy.move(2 * exposure), 2 * policy.move(exposure), atol=0))
