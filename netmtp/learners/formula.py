"""A generalised linear model from a formula."""

import warnings
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin

from netmtp.data import Array
from netmtp.learners.base import is_binary
from netmtp.runtime import InputError, few
from netmtp.runtime.accounts import Account


class Formula(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A statsmodels GLM from a patsy formula, such as ``"bs(A, df=4) * A_sum + I(L1 ** 2)"``.

    The formula is Python code, so it is not available by name, where only literals are read.

    Parameters
    ----------
    formula
        The right-hand side; anything before a ``~`` is ignored. Splines go on as straight lines
        beyond the data that they were fitted to.
    family
        A statsmodels family; by default Gaussian, binomial for a binary target, or Poisson.
    """

    account = Account("formula", "a generalised linear model", picks_columns=True)

    def __init__(self, formula: str, family: Any = None) -> None:
        self.formula = formula
        self.family = family

    def fit(self, X: pd.DataFrame, y: Any) -> Self:
        return self._fit(X, y, None)

    def fit_rates(self, X: pd.DataFrame, y: Array, at_risk: Array) -> Self:
        """A regression of rates, weighted by the numbers at risk."""
        return self._fit(X, y, at_risk)

    def _fit(self, X: pd.DataFrame, y: Any, at_risk: Array | None) -> Self:
        from statsmodels.genmod import families
        from statsmodels.genmod.generalized_linear_model import GLM

        y = np.asarray(y, dtype=float)
        usual = families.Binomial() if is_binary(y) else families.Gaussian()
        family = self.family or (usual if at_risk is None else families.Poisson())
        self.training_ = X
        self.__dict__.pop("_layout", None)
        try:
            design = self._design(X)
        except Exception as error:
            raise InputError(
                f"Cannot use the formula {self.formula!r}: {error}. The columns are "
                f"{few(X.columns, 30)}."
            ) from error
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Perfect separation")
            self.result_ = GLM(y, design, family=family, var_weights=at_risk).fit()
        return self

    def predict(self, X: pd.DataFrame) -> Array:
        return np.asarray(self.result_.predict(self._design(X)), dtype=float)

    @cached_property
    def _layout(self) -> Any:
        import patsy

        names = {"np": np, "pd": pd, "expit": expit, "bs": patsy.stateful_transform(_Spline)}
        right, scope = self.formula.rpartition("~")[2], patsy.EvalEnvironment([names])
        return patsy.incr_dbuilder(right, lambda: iter([self.training_]), scope, "raise")

    def _design(self, X: pd.DataFrame) -> pd.DataFrame:
        import patsy

        (values,) = patsy.build_design_matrices([self._layout], X, NA_action="raise")
        rows = np.broadcast_to(values, (len(X), values.shape[1]))
        return pd.DataFrame(rows, columns=self._layout.column_names)

    def __getstate__(self) -> dict[str, Any]:
        """patsy's layout can't be pickled, so a worker's model makes it again."""
        return {name: part for name, part in super().__getstate__().items() if name != "_layout"}


class _Spline:
    """patsy's ``bs``, which refuses any value beyond its outer knots, with straight ends."""

    def __init__(self) -> None:
        from patsy.splines import BS

        self._basis = BS()
        self.memorize_chunk = self._basis.memorize_chunk
        self.memorize_finish = self._basis.memorize_finish

    def transform(self, x: Any, *arguments: Any, **options: Any) -> Array:
        knots, degree = self._basis._all_knots, self._basis._degree
        x = np.asarray(x, dtype=float).ravel()
        within = np.clip(x, knots[0], knots[-1])
        values = np.asarray(self._basis.transform(within, *arguments, **options))
        slopes = BSpline(knots, np.eye(len(knots) - degree - 1), degree)(within, nu=1)
        return np.asarray(values + (x - within)[:, None] * slopes[:, -values.shape[1] :])
