"""The spatial lag and Durbin models, fitted by spreg, as rows of `netmtp.questions.regressions`."""

import io
from contextlib import redirect_stdout
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

import netmtp
from netmtp.regressions import RegressionFit, RegressionProblem

_MOST_UNITS = 5000
"""The likelihood's errors need dense matrices."""


@attrs.frozen
class SpatialLag(netmtp.Regression):
    """y = ρWy + Xβ + e, by maximum likelihood. W is the first summary's weights, as row shares."""

    lags_columns: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return "spatial Durbin" if self.lags_columns else "spatial lag"

    @property
    def assumes(self) -> str:
        also = ", or act through the neighbours' mean" * self.lags_columns
        return f"that exposures spread only through the neighbours' outcomes{also}"

    def fit(self, problem: RegressionProblem) -> RegressionFit:
        links, names = _weights(problem), list(problem.exposures)
        columns = _independent(pd.concat([problem.exposures, problem.covariates], axis=1), names)
        if self.lags_columns:
            lags = pd.DataFrame(links @ columns.to_numpy(), columns=columns.columns)
            names += [f"W_{name}" for name in names]
            columns = _independent(pd.concat([columns, lags.add_prefix("W_")], axis=1), names)
        fit = _maximum_likelihood(problem.outcome, columns, links)
        places = [1 + columns.columns.get_loc(name) for name in names] + [len(fit.betas) - 1]
        values, covariance = fit.betas.ravel()[places], fit.vm[np.ix_(places, places)]
        moves = problem.moves[problem.exposures.columns].to_numpy(float)
        moves = np.hstack([moves, links @ moves]) if self.lags_columns else moves
        solver = splu(sparse.csc_array(sparse.eye_array(len(moves)) - values[-1] * links))
        spread = solver.solve(moves)
        changes = spread @ values[:-1]
        slopes = np.r_[spread.mean(axis=0), solver.solve(links @ changes).mean()]
        table = pd.DataFrame(
            {"estimate": values, "std_error": np.sqrt(covariance.diagonal())}, [*names, "rho"]
        )
        impacts = _impacts(links.toarray(), values, covariance, list(problem.exposures))
        return RegressionFit(
            effect=float(changes.mean()),
            std_error=float(np.sqrt(slopes @ covariance @ slopes)),
            coefficients=pd.concat([table, impacts]),
            description=f"a {self.name} model by spreg; its usual errors are the likelihood's.",
            rows=len(moves),
            contrast=_contrast(columns, links, fit, places, slopes),
            residual=fit.u.ravel(),
        )


@attrs.frozen
class Durbin(SpatialLag):
    """The spatial lag model, with the neighbours' mean of every column too."""

    lags_columns: ClassVar[bool] = True


def _weights(problem: RegressionProblem) -> Any:
    faults = {
        "a network among the units": problem.neighbours is None,
        "one period": problem.periods > 1,
        "an outcome that is no count": problem.at_risk is not None,
        "every unit's outcome, and no weights": not problem.known.all() or np.ptp(problem.weights),
        f"at most {_MOST_UNITS:,} units": len(problem.outcome) > _MOST_UNITS,
    }
    if needs := [need for need, lacking in faults.items() if lacking]:
        raise netmtp.InputError(f"A spatial lag model needs {'; '.join(needs)}.")
    links = sparse.csr_array(problem.neighbours)
    totals = links.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / np.where(totals, totals, 1)) @ links)


def _independent(columns: pd.DataFrame, needed: list[str]) -> pd.DataFrame:
    """Those that the earlier ones and a constant do not determine."""
    lines = (columns - columns.mean()) / columns.std().replace(0, 1)
    kept: list[str] = []
    for name in columns:
        kept += [name] * bool(
            np.linalg.matrix_rank(lines[[*kept, name]].to_numpy(), 1e-7) > len(kept)
        )
    if lost := [name for name in needed if name not in kept]:
        raise netmtp.InputError(f"The other columns determine {lost[0]!r}.")
    return columns[kept]


def _maximum_likelihood(outcome: Any, columns: pd.DataFrame, links: Any) -> Any:
    import spreg
    from libpysal.weights import WSP

    weights = WSP(sparse.csr_matrix(links)).to_W(silence_warnings=True)
    with redirect_stdout(io.StringIO()):  # It prints the model's name.
        return spreg.ML_Lag(
            outcome[:, None],
            columns.to_numpy(float),
            weights,
            spat_diag=False,
            spat_impacts=None,
            method="full" if len(outcome) < 1000 else "LU",
        )


def _contrast(columns: pd.DataFrame, links: Any, fit: Any, places: list[int], slopes: Any) -> Any:
    """Each error's factor in the part of the estimate that is linear in the errors."""
    design = np.column_stack([np.ones(len(columns)), columns, links @ fit.predy_e])
    return design @ (fit.vm[:, places] @ slopes) / np.ravel(fit.sig2)[0]


def _impacts(links: Any, values: Any, covariance: Any, exposures: list[str]) -> pd.DataFrame:
    """LeSage and Pace's mean impacts of each exposure, with errors by the delta method."""
    inverse = np.linalg.inv(np.eye(len(links)) - values[-1] * links)
    lagged = inverse @ links
    pairs = [(inverse, lagged @ inverse), (lagged, lagged @ lagged)]
    direct = np.array([[np.trace(each) for each in pair] for pair in pairs]) / len(links)
    total = np.array([[each.sum() for each in pair] for pair in pairs]) / len(links)
    rows = {}
    for k, name in enumerate(exposures):
        own = np.arange(k, len(values) - 1, len(exposures))
        for kind, factors in {"direct": direct, "indirect": total - direct, "total": total}.items():
            slopes = np.zeros(len(values))
            slopes[own], slopes[-1] = factors[: len(own), 0], factors[: len(own), 1] @ values[own]
            rows[f"{kind} impact of {name}"] = (
                slopes[own] @ values[own],
                np.sqrt(slopes @ covariance @ slopes),
            )
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "std_error"])
