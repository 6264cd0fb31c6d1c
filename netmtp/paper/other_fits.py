"""The coefficients of a regression that statsmodels, pyfixest or spreg fitted."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from netmtp.results import Interval


class OtherFit(NamedTuple):
    """A fit's `coefficients` with its own errors, the number of its `rows`, and its `model`."""

    coefficients: dict[str, Interval]
    rows: int
    model: str


def other_fit(fit: Any, level: float) -> OtherFit | None:
    """It is known by its attributes, so that none of those packages need be installed."""
    for marks, read in (
        (("coef", "se", "pvalue", "confint"), _of_pyfixest),
        (("params", "bse", "pvalues", "conf_int", "model"), _of_statsmodels),
        (("betas", "vm", "name_x", "n"), _of_spreg),
    ):
        if all(hasattr(fit, mark) for mark in marks):
            return read(fit, level)
    return None


def _intervals(
    names: Any, estimates: Any, errors: Any, ends: Any, p_values: Any
) -> dict[str, Interval]:
    rows = np.column_stack(
        [estimates, errors, ends, p_values, np.full(len(names), np.nan)]
    ).tolist()
    return {str(name): Interval(*row) for name, row in zip(names, rows, strict=True)}


def _of_statsmodels(fit: Any, level: float) -> OtherFit:
    names = getattr(fit.params, "index", fit.model.exog_names)
    found = _intervals(names, fit.params, fit.bse, fit.conf_int(1 - level), fit.pvalues)
    errors = f", with {fit.cov_type} errors" if hasattr(fit, "cov_type") else ""
    model = " of ".join(filter(None, [type(fit.model).__name__, getattr(fit.model, "formula", "")]))
    return OtherFit(found, int(fit.nobs), f"{model} by statsmodels{errors}")


def _of_pyfixest(fit: Any, level: float) -> OtherFit:
    found = _intervals(
        fit.coef().index, fit.coef(), fit.se(), fit.confint(alpha=1 - level), fit.pvalue()
    )
    errors = f", with {fit._vcov_type_detail} errors" if hasattr(fit, "_vcov_type_detail") else ""
    return OtherFit(found, int(fit._N), f"{fit._fml} by pyfixest{errors}")


def _of_spreg(fit: Any, level: float) -> OtherFit:
    """Some of its models give their last coefficient no error."""
    tests = getattr(fit, "t_stat", None)
    quantile = stdtrit(fit.n - fit.k, (1 + level) / 2) if tests else ndtri((1 + level) / 2)
    tests, estimates = tests or fit.z_stat, np.ravel(fit.betas)
    errors, p_values = np.full((2, len(estimates)), np.nan)
    errors[: len(fit.std_err)], p_values[: len(tests)] = fit.std_err, [p for _, p in tests]
    names = getattr(fit, "name_z", fit.name_x)[: len(estimates)]
    ends = estimates[:, None] + quantile * errors[:, None] * [-1, 1]
    return OtherFit(
        _intervals(names, estimates, errors, ends, p_values),
        int(fit.n),
        f"{type(fit).__name__} by spreg",
    )
