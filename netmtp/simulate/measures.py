"""Summarising a study's replicates, each figure with its Monte Carlo error."""

import numpy as np
import pandas as pd

from netmtp.runtime import InputError


def performance(replicates: pd.DataFrame) -> pd.DataFrame:
    """Bias, variance, MSE, coverage and width for each design, method and quantity.

    A column ending in ``_mcse`` is the Monte Carlo standard error of its namesake. Further:

    - ``width_ratio``: the mean width over 3.92 times the estimator's standard deviation;
    - ``paired_bias``: the mean difference from the oracle estimator, which is unbiased, so that
      this is the bias again with less Monte Carlo error;
    - ``mse_ratio``: the MSE over the oracle's on the same draws;
    - ``failed``: replicates without an interval, which count as not covering.
    """
    if "estimate" not in replicates:
        raise InputError(f"Every replicate was refused: {replicates['refusal'].iloc[0]}")
    cells = _with_refused_means(replicates).groupby(["design", "method", "quantity"], sort=False)
    rows = {key: _cell(cell) for key, cell in cells}
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.rename_axis(["design", "method", "quantity"]).reset_index()


def _with_refused_means(replicates: pd.DataFrame) -> pd.DataFrame:
    """A refused replicate has a row for the effect alone, but gives no interval for the mean."""
    if "refusal" not in replicates:
        return replicates
    cell = ["design", "method"]
    with_mean = replicates.loc[replicates["quantity"] == "mean", cell].drop_duplicates()
    refused = replicates.loc[replicates["refusal"].notna(), cell].merge(with_mean)
    return pd.concat([replicates, refused.assign(quantity="mean")], ignore_index=True)


def _cell(cell: pd.DataFrame) -> dict[str, float]:
    error, width = cell["estimate"] - cell["truth"], cell["ci_high"] - cell["ci_low"]
    covers = (cell["ci_low"] <= cell["truth"]) & (cell["truth"] <= cell["ci_high"])
    spread = (error - error.mean()) ** 2 * error.count() / max(error.count() - 1, 1)
    averaged = {
        "bias": error,
        "variance": spread,
        "mse": error**2,
        "coverage": covers.astype(float),
        "width": width,
        "paired_bias": cell["estimate"] - cell["oracle"],
        "warned": cell.reindex(columns=["warned"])["warned"].astype(float),
    }
    figures: dict[str, float] = {"replicates": len(cell), "failed": int(width.isna().sum())}
    figures |= {"truth": cell["truth"].mean(), "bound": cell["bound"].mean()}
    for name, values in averaged.items():
        figures |= {name: values.mean(), f"{name}_mcse": values.sem()}
    figures["bias_mcse"] = np.hypot(figures["bias_mcse"], cell["truth_error"].mean())
    oracle = (cell["oracle"] - cell["truth"]) ** 2
    ratios = {
        "width_ratio": (width.mean() / (3.92 * np.sqrt(spread.mean())), width, spread, 0.5),
        "mse_ratio": (figures["mse"] / oracle.mean(), error**2, oracle, 1.0),
    }
    for name, (ratio, top, bottom, power) in ratios.items():
        relative = top / top.mean() - power * bottom / bottom.mean()  # The delta method.
        figures |= {name: ratio, f"{name}_mcse": ratio * relative.sem()}
    return figures
