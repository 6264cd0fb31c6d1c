"""Checks of variances."""

import numpy as np

from netmtp.data import Array
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require, require_close
from netmtp.variances.base import Variance
from netmtp.variances.refitting import RefittingVariance


def _scaled(variance: Variance, example: Example, influence: Array) -> Array:
    """n times the covariance, which is near 1 for independent standard values."""
    features = example.analysis.features
    variance.check(features)
    covariance = variance.covariance(influence - influence.mean(axis=0), features)
    return np.asarray(len(influence) * covariance.matrix)


def _influence(example: Example) -> Array:
    return np.asarray(example.data[["Y", "A", "L2"]])


def _use(variance: Variance, example: Example) -> Array:
    return _scaled(variance, example, _influence(example))


def is_symmetric(variance: Variance) -> None:
    """The matrix has a row and a column for each estimate, and is symmetric."""
    matrix = _use(variance, Example.draw())
    require(matrix.shape == (3, 3), "The matrix needs a row and a column for each estimate.")
    require_close(matrix, matrix.T, "The matrix must be symmetric.")


def is_right_for_independent_units(variance: Variance) -> None:
    """For independent values of variance 1, it is about 1/n."""
    example = Example.draw(2000)
    matrix = _scaled(variance, example, np.random.default_rng(1).normal(size=(2000, 20)))
    rule = "For independent standard values, n times the variance of their mean must be near 1."
    require_close(np.diag(matrix).mean(), 1.1, rule, 0.3)


def follows_the_units_of_measure(variance: Variance) -> None:
    """Multiplying the values by c multiplies the variance by c², also when c is 0."""
    example, factors = Example.draw(), np.array([3.0, 0.0, -0.5])
    found = _scaled(variance, example, _influence(example) * factors)
    rule = "Multiplying a column by c must multiply its variance by c², also when c is 0."
    require_close(np.diag(found), np.diag(_use(variance, example)) * factors**2, rule, 1e-6)


def treats_columns_separately(variance: Variance) -> None:
    """An estimate's variance does not depend on which others are asked for."""
    example = Example.draw()
    alone = [_scaled(variance, example, c[:, None]).item() for c in _influence(example).T]
    rule = "A column's variance must not depend on the other columns."
    require_close(np.diag(_use(variance, example)), alone, rule, 1e-6)


def refits_to_the_right_size(variance: Variance) -> None:
    """One that refits gives about the known standard error, where no link leaves a group."""
    if isinstance(variance, RefittingVariance):
        analysis = Example.draw(within_groups=True).analysis
        found, known = (analysis.using(variance=v) for v in (variance, "independent"))
        ratio = found.result(0.25).effect.std_error / known.result(0.25).effect.std_error
        rule = f"Its standard error must be near the true one, but is {ratio:.2g} times that."
        require(0.6 < ratio < 1.7, rule)


def ignores_row_order(variance: Variance) -> None:
    """Shuffling the table's rows changes nothing, except which units a resampling draws."""
    if not isinstance(variance, RefittingVariance):
        _COMMON.ignores_row_order(variance)


_COMMON = Common(_use, per_unit=False)
CHECKS = [
    *_COMMON.checks,
    ignores_row_order,  # It takes the place of the common check of that name.
    is_symmetric,
    is_right_for_independent_units,
    follows_the_units_of_measure,
    treats_columns_separately,
    refits_to_the_right_size,
]
