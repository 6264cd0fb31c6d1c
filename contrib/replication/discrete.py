"""Coverage for discrete exposures and counts, and the error beside that with the true models."""

import attrs
import numpy as np
import studies
from sklearn.base import BaseEstimator, RegressorMixin

import netmtp
from netmtp import simulate
from netmtp.learners import SuperLearner

SIZES = {"yes_no": 1000, "threshold": 1000, "two_stage": 1500, "three_levels": 1000, "counts": 1000}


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
        return netmtp.Workflow(**learners).run(study, shift)


def rmse(table, design):
    return np.sqrt(table.set_index(["design", "quantity"])["mse"][design, "effect"])


def main():
    parser = studies.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=[*SIZES, "odds"], help="these designs")
    options = parser.parse_args()
    designs = {name: simulate.design(name, n, seed=options.seed) for name, n in SIZES.items()}
    designs["odds"] = attrs.evolve(designs["yes_no"], shift="odds:2")
    designs = {name: designs[name] for name in options.only or SIZES}
    table = studies.run("discrete", designs, netmtp.Workflow(), options)
    studies.print_coverage("Discrete exposures and counts", table, designs)
    errors = {"design": list(designs), "RMSE": [], "with the true models": [], "ratio": []}
    for name, design in designs.items():
        given = studies.run(f"discrete-{name}", {name: design}, TrueModels(design.model), options)
        ours, best = rmse(table, name), rmse(given, name)
        errors["RMSE"].append(f"{ours:.4f}")
        errors["with the true models"].append(f"{best:.4f}")
        errors["ratio"].append(f"{ours / best:.2f}")
    studies.print_table("The effect's error", errors)


if __name__ == "__main__":
    main()
