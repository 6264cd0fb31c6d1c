"""A learned reach against a fixed one, and against spreg's spatial Durbin model."""

import contextlib
import io
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import studies
import tables
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import distance_matrix

import netmtp
from netmtp import simulate

SHIFT, UNITS = 0.25, 900
LABELS = {
    "one link": "the neighbours alone",
    "lag": "a spatial lag model, ρ = 0.5",
    "durbin": "a spatial Durbin model, ρ = 0.4",
    "three links": "level out to three links, and then nothing",
    "power": "the inverse cube of the links",
    "trend": "the neighbours alone, with an unmeasured trend that confounds",
    "exponential": "points alone: exponential in the distance",
    "radius": "points alone: level within a radius",
    "displaced": "points alone: a gain nearby, and an equal loss further out",
}
DURBIN_MODELS = ("lag", "durbin")


def averaging(weights):
    weights = weights * (1 - np.eye(len(weights)))
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)


@cache
def world(name):
    """The network or the points; and how exposures, covariates and noise add to the outcomes."""
    own = np.eye(UNITS)
    if name in ("exponential", "radius", "displaced"):
        points = np.random.default_rng(0).random((UNITS, 2))
        apart = distance_matrix(points, points)
        reach = averaging(np.exp(-apart / 0.03) if name == "exponential" else 1.0 * (apart < 0.09))
        if name == "displaced":
            reach = averaging(1.0 * (apart < 0.04)) - averaging((apart >= 0.04) * (apart < 0.1))
        return points, own + reach, own, own + 3 * averaging(np.exp(-apart / 0.1))
    network = simulate.graphs.planar(UNITS, seed=0)
    mean, links = averaging(network.links.toarray()), shortest_path(network.links, unweighted=True)
    rho = 0.4 if name == "durbin" else 0.5
    spread = np.linalg.inv(own - rho * mean)
    if name in DURBIN_MODELS:
        lagged = spread @ (own + 0.5 * mean * (name == "durbin"))
        return network, lagged, lagged, spread
    shapes = {"three links": 1.0 * (links <= 3), "power": np.maximum(links, 1) ** -3}
    return network, own + averaging(shapes.get(name, mean)), own, spread


def draw(name, rng):
    """A table, the arguments that say where its units are, and the true effect."""
    where, of_exposure, of_covariate, of_noise = world(name)
    first, second, error, noise = rng.normal(size=(4, UNITS))
    hidden = np.zeros(UNITS)
    if name == "trend":
        hidden = np.cos(
            shortest_path(where.links, unweighted=True, indices=rng.integers(UNITS)) / 5
        )
    exposure = 0.5 * first + 0.3 * second + 0.7 * hidden + error
    outcome = of_exposure @ exposure + of_covariate @ first + of_noise @ noise + 1.5 * hidden
    table = pd.DataFrame({"L1": first, "L2": second, "A": exposure, "Y": outcome})
    truth = SHIFT * of_exposure.sum(axis=1).mean()
    if isinstance(where, netmtp.Network):
        return table, {"network": where}, truth
    table[["x", "y"]] = where
    return table, {"network": None, "coordinates": ["x", "y"]}, truth


def total_impact(table, network):
    """That of the exposure in a spatial Durbin model, by maximum likelihood."""
    import libpysal
    import spreg

    weights = libpysal.weights.full2W(averaging(network.links.toarray()), silence_warnings=True)
    columns = table[["Y"]].to_numpy(), table[["A", "L1", "L2"]].to_numpy()
    with contextlib.redirect_stdout(io.StringIO()):
        fit = spreg.ML_Lag(*columns, weights, slx_lags=1, method="ord", spat_impacts=None)
    _, own, _, _, lagged, _, _, rho = fit.betas.ravel()
    return SHIFT * (own + lagged) / (1 - rho)


def measured(seed, item):
    """One replicate's measures."""
    name, number = item
    table, where, truth = draw(
        name, np.random.default_rng([seed, list(LABELS).index(name), number])
    )
    roles = {"exposure": "A", "outcome": "Y", "covariates": ["L1", "L2"], "shift": SHIFT}
    found = {"truth": truth}
    for summary in ("decay", "mean") if where["network"] else ("decay",):
        result = netmtp.estimate(table, **where, **roles, summary=summary, seed=number, n_jobs=1)
        effect, prefix = result.effect, "fixed " * (summary == "mean")
        covers = effect.ci_low <= truth <= effect.ci_high
        measures = {
            "bias": effect.estimate - truth,
            "mse": (effect.estimate - truth) ** 2,
            "coverage": covers,
            "width": effect.ci_high - effect.ci_low,
            "warned": bool(result.warnings),
            "silent": not (covers or result.warnings),
        }
        found |= {prefix + key: value for key, value in measures.items()}
    if name in DURBIN_MODELS:
        found["durbin mse"] = (total_impact(table, where["network"]) - truth) ** 2
    return {key: float(value) for key, value in found.items()}


def main(arguments=None):
    parser = studies.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=LABELS, help="these designs")
    options = parser.parse_args(arguments)
    items = [(name, k) for name in options.only or LABELS for k in range(options.replicates)]
    rows = pd.DataFrame(studies.each("reach", measured, options.seed, items, options))
    groups = rows.groupby(pd.Series([name for name, _ in items], name="design"), sort=False)
    table = groups.mean().join(groups.sem().add_suffix("_mcse"))
    table.assign(method="netmtp", quantity="effect").to_csv(options.out / "reach.csv")

    def shown(name, form, power=1):
        values = table.get(name, table["truth"] * np.nan) ** power
        return ["" if np.isnan(value) else format(value, form) for value in values]

    columns = {
        "how the exposure reaches": [LABELS[name] for name in table.index],
        "true effect": shown("truth", ".2f"),
        "bias": tables.with_error(table, "bias", 3),
        "coverage": tables.with_error(table, "coverage", 2),
        "width": shown("width", ".2f"),
        "warned": shown("warned", ".0%"),
        "RMSE": shown("mse", ".3f", 0.5),
        "spreg's RMSE": shown("durbin mse", ".3f", 0.5),
        "`mean`: coverage": shown("fixed coverage", ".2f"),
        "`mean`: width": shown("fixed width", ".2f"),
        "`mean`: missed with no warning": shown("fixed silent", ".0%"),
    }
    least, mean, most = (f"{v - 1e-9:.0%}" for v in table["coverage"].agg(["min", "mean", "max"]))
    headline = f"{mean} of the time ({least} to {most} in single designs)"
    return {"reach": tables.markdown(columns), "coverage of decay": headline}


if __name__ == "__main__":
    import_module("reach").main()  # So that the workers can find `world`, and keep its cache.
