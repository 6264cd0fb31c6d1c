"""Coverage of the follow-up questions: bands, parts, subgroups, weights and sensitivity bounds."""

import numpy as np
import pandas as pd
import studies
import tables
from sklearn.base import BaseEstimator

import netmtp
from netmtp import questions, simulate

SHIFT = 0.25
GRID = [-0.3, -0.15, 0.0, 0.15, 0.3, 0.45]
MODEL = simulate.Smooth()
HIDDEN_IN_EXPOSURE, HIDDEN_IN_OUTCOME = 0.5, 0.6


class TrueTerms(BaseEstimator):
    """Least squares with the model's own nonlinear terms: a cheap learner that is right."""

    def _design(self, X):
        terms = [np.ones(len(X)), *X.to_numpy().T]
        if "L2" in X:
            terms.append(np.sin(2 * X["L2"]))
        if "L2" in X and "A" in X:
            terms += [np.sin(X["A"]), X["A"] * X["L1"], X["A_mean"] * X["L2"]]
        return np.column_stack(terms)

    def fit(self, X, y):
        self.slopes_ = np.linalg.lstsq(self._design(X), y)[0]
        return self

    def predict(self, X):
        return self._design(X) @ self.slopes_


def population(data):
    """A skewed size for each unit, larger where the effect is."""
    return np.exp(0.7 * data["L1"].to_numpy())


def true_values(network, draws):
    """Each quantity's value on this network, by Monte Carlo from the structural equations."""
    rng, rows = np.random.default_rng(2**31), []
    for _ in range(draws):
        data = MODEL.covariates(network, rng)
        exposure = MODEL.exposure(data, network, rng)
        natural = MODEL.outcome_mean(exposure, data, network)
        change = {
            size: MODEL.outcome_mean(exposure + size, data, network) - natural
            for size in (*GRID, SHIFT)
        }
        # The terms of the model's equation that hold a unit's own exposure.
        own = SHIFT * (1 + 0.3 * data["L1"]) + np.sin(exposure + SHIFT) - np.sin(exposure)
        total = change[SHIFT]
        rows.append(
            {size: change[size].mean() for size in GRID}
            | {"direct effect": own.mean(), "spillover": total.mean() - own.mean()}
            | {f"subgroup L3 = {k}": total[data["L3"] == k].mean() for k in (0, 1)}
            | {"weighted average": np.average(total, weights=population(data))}
        )
    return pd.DataFrame(rows).mean().to_dict()


def confounded(network, rng):
    """A linear study with a hidden U; its true effect; and U's strength in closed form.

    A = L + gU + e and Y = A + (the neighbours' mean of A) + L + bU + e', with L, U, e and e'
    standard normal. A unit with k neighbours has E H² = exp(δ²(1 + k) / Var(A | covariates)).
    """
    g, b, degree = HIDDEN_IN_EXPOSURE, HIDDEN_IN_OUTCOME, network.degree
    covariate, hidden, error, noise = rng.normal(size=(4, network.n_units))
    exposure = covariate + g * hidden + error

    def around(values):
        return network.matrix @ values / np.maximum(degree, 1)

    outcome = exposure + around(exposure) + covariate + b * (hidden + around(hidden)) + noise
    data = pd.DataFrame({"L": covariate, "A": exposure, "Y": outcome})
    linked = degree > 0
    explained = b**2 / (1 + g**2) * np.mean(1 + linked / np.maximum(degree, 1))
    short, full = (np.mean(np.expm1(SHIFT**2 * (1 + degree) / v)) for v in (1 + g**2, 1))
    study = netmtp.Study(data, network, exposure="A", outcome="Y", covariates=["L"], summary="mean")
    return study, SHIFT * (1 + linked.mean()), (explained / (1 + explained), 1 - short / full)


def replicate(units, seed, number, cheap):
    """Every question on one data set."""
    network = simulate.graphs.erdos_renyi(units, seed=0)
    workflow = netmtp.Workflow(n_jobs=1)
    if cheap:
        workflow = netmtp.Workflow(
            learner=TrueTerms(), exposure_learner=TrueTerms(), scale_learner="constant", n_jobs=1
        )
    draw = simulate.Design(MODEL, network, SHIFT, "mean").draw([seed, number])
    analysis = workflow.prepare(draw.study)
    parts = questions.decompose(analysis, SHIFT)
    groups = questions.subgroups(analysis, SHIFT, "L3")
    intervals = {"direct effect": parts["direct"], "spillover": parts["spillover"]}
    intervals |= {f"subgroup L3 = {k}": groups[k] for k in (0, 1)}
    intervals["weighted average"] = questions.weighted(analysis, SHIFT, population)["weighted"]
    study, truth, strength = confounded(network, np.random.default_rng([seed, number, 1]))
    bounds = questions.sensitivity(workflow.prepare(study), SHIFT, [0, strength]).to_frame()
    return {
        "curve": questions.curve(analysis, GRID).to_frame(),
        "intervals": {name: (i.estimate, i.ci_low, i.ci_high) for name, i in intervals.items()},
        "bounds": bounds.assign(truth=truth),
    }


def measures(found, truth):
    """(quantity, whether it covered, its width, its error) for one replicate."""
    curve = found["curve"]
    true_curve = np.array([truth[size] for size in curve.index])
    for band, name in (
        ("simultaneous", "whole curve, simultaneous band"),
        ("bonferroni", "whole curve, Bonferroni band"),
        ("ci", "whole curve, pointwise intervals (not meant to cover it)"),
    ):
        low, high = curve[f"{band}_low"], curve[f"{band}_high"]
        covered = ((low <= true_curve) & (true_curve <= high)).all()
        yield name, covered, (high - low)[curve.index != 0].mean(), np.nan
    for name, (estimate, low, high) in found["intervals"].items():
        yield name, low <= truth[name] <= high, high - low, estimate - truth[name]
    for row, name in zip(
        found["bounds"].itertuples(),
        ("hidden confounder, ignored (not meant to cover)", "hidden confounder, bounded"),
        strict=True,
    ):
        error = (row.bound_low + row.bound_high) / 2 - row.truth
        yield name, row.ci_low <= row.truth <= row.ci_high, row.ci_high - row.ci_low, error
    covered = row.bound_low <= row.truth <= row.bound_high
    name = "hidden confounder, bounds without sampling error"
    yield name, covered, row.bound_high - row.bound_low, error


def measured(settings, number):
    """One replicate's measures, as the columns of a table."""
    units, seed, cheap, truth = settings
    rows = measures(replicate(units, seed, number, cheap), truth)
    return pd.DataFrame(rows, columns=["quantity", "coverage", "width", "bias"]).to_dict("list")


def main(arguments=None):
    parser = studies.parser(__doc__)
    parser.add_argument("--units", type=int, default=500)
    parser.add_argument("--cheap", action="store_true", help="correct linear models")
    options = parser.parse_args(arguments)
    truth = true_values(simulate.graphs.erdos_renyi(options.units, seed=0), draws=1000)
    name = f"questions-{options.units}" + "-cheap" * options.cheap
    settings = options.units, options.seed, options.cheap, truth
    found = studies.each(name, measured, settings, range(options.replicates), options)
    rows = pd.concat(map(pd.DataFrame, found)).astype({"coverage": float})
    groups = rows.groupby("quantity", sort=False)
    table = groups.mean().join(groups.sem().add_suffix("_mcse"))
    table.to_csv(options.out / "questions.csv")
    columns = {name: tables.with_error(table, name, 3) for name in ("coverage", "width", "bias")}
    narrower = sum(each["width"][0] < each["width"][1] for each in found)
    return {
        "questions": tables.markdown({"quantity": table.index, **columns}),
        "narrower bands": f"{narrower} of {len(found)}",
    }


if __name__ == "__main__":
    main()
