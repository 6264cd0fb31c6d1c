"""Coverage for discrete exposures and counts, and the error beside that with the true models."""

import attrs
import numpy as np
import studies
import tables
from sklearn.base import BaseEstimator, RegressorMixin

import netmtp
from netmtp import simulate
from netmtp.learners import SuperLearner

DESIGNS = {
    "yes_no": (1000, "a yes/no exposure"),
    "threshold": (1000, "a trial with a threshold for spillover"),
    "two_stage": (1500, "a two-stage trial"),
    "three_levels": (1000, "three levels"),
    "counts": (1000, "rare events"),
}


class Known(RegressorMixin, BaseEstimator):
    """A learner that knows the answer: one of a model's functions of the named columns."""

    def __init__(self, model, function):
        self.model = model
        self.function = function

    def fit(self, X, y):
        return self

    def predict(self, X):
        return getattr(self.model, self.function)(X)


@attrs.frozen
class TrueModels:
    """The default estimator, given the true outcome and exposure models."""

    model: simulate.Model

    def __call__(self, study, shift):
        # Two copies, for a single learner is given further terms that the default is not.
        learners = {"learner": SuperLearner([Known(self.model, "mean_given")] * 2)}
        if study.levels is None:
            learners["exposure_learner"] = Known(self.model, "location_given")
            learners["scale_learner"] = "constant"
        elif study.propensity is None:
            chances = self.model.chances(study.data, study.network)
            study = study.using(propensity=dict(enumerate(chances.T)))
        return netmtp.Workflow(**learners, n_jobs=1).run(study, shift)


def rmse(table, design):
    return np.sqrt(table.set_index(["design", "quantity"])["mse"][design, "effect"])


def main(arguments=None):
    parser = studies.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=[*DESIGNS, "odds"], help="these designs")
    options = parser.parse_args(arguments)
    designs = {name: simulate.design(name, n, options.seed) for name, (n, _) in DESIGNS.items()}
    designs["odds"] = attrs.evolve(designs["yes_no"], shift="odds:2")
    designs = {name: designs[name] for name in options.only or DESIGNS}
    table = studies.run("discrete", designs, netmtp.Workflow(), options)
    coverage = tables.coverage(table, designs, tables.labelled(DESIGNS))
    errors = {
        "design": [f"`{name}`" for name in designs],
        "RMSE": [],
        "with the true models": [],
        "ratio": [],
    }
    for name, design in designs.items():
        given = studies.run(f"discrete-{name}", {name: design}, TrueModels(design.model), options)
        ours, best = rmse(table, name), rmse(given, name)
        errors["RMSE"].append(f"{ours:.4f}")
        errors["with the true models"].append(f"{best:.4f}")
        errors["ratio"].append(f"{ours / best:.2f}")
    return {"discrete": coverage, "discrete errors": tables.markdown(errors)}


if __name__ == "__main__":
    main()
