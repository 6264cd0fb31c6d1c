"""Time netmtp against cleverly and DoubleML on the paper's design at n = 1600.

Needs `pip install cleverly doubleml`. cleverly takes minutes.
"""

import argparse
import signal
import warnings

import cleverly
import doubleml
import numpy as np
from cleverly.interventions import Shift
from measuring import report, seconds
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits
from workloads import ROLES, analyse, warm_up

from netmtp import simulate

FOLDS = 5


def with_cleverly(data, **options):
    """Its defaults, but for the outcome's bounds, which it requires in order to cross-fit."""
    design = cleverly.PointTreatment(
        outcome="Y", treatment="A", adjustment=ROLES["covariates"], treatment_kind="continuous"
    )
    policies = [Shift(delta=0.0, cap=None, name="as is"), Shift(delta=0.25, cap=None, name="up")]
    effect = cleverly.CausalStudy(data, design=design).identify(
        cleverly.ModifiedTreatmentPolicyEffect(policies=policies)
    )
    bounds = data["Y"].min() - 10, data["Y"].max() + 10
    return effect.estimate(q_bounds=bounds, random_state=0, **options)


def with_doubleml(data, learner, fold):
    """Its partially linear model, which also fits one outcome and one exposure model a fold."""
    model = doubleml.DoubleMLPLR(doubleml.DoubleMLData(data, "Y", "A"), learner, learner)
    model.set_sample_splitting(
        [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(FOLDS)]
    )
    with threadpool_limits(1):
        return model.fit()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=int, default=0, help="stop cleverly after these seconds")
    limit = parser.parse_args().limit
    warnings.simplefilter("ignore")
    warm_up()
    draw = simulate.design("erdos_renyi", 1600).draw()
    data, fold = draw.data, np.arange(1600) % FOLDS
    print("| measure | first | second | ratio | target |\n| --- | --- | --- | --- | --- |")
    learner = HistGradientBoostingRegressor(random_state=0)
    same = {"learner": learner, "exposure_learner": learner, "folds": fold}
    theirs = seconds(with_doubleml, data, learner, fold, repeats=3)
    for name, network in (("without a network", None), ("with the network", draw.network)):
        ours = seconds(lambda network=network: analyse(data, network, **same), repeats=3)
        report(f"netmtp {name} against DoubleML {doubleml.__version__}", ours, theirs, "none")
    ours = seconds(analyse, data, draw.network, repeats=3)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(limit)
    name = f"cleverly {cleverly.__version__}"
    try:
        theirs = seconds(with_cleverly, data)
    except KeyboardInterrupt:
        if not limit:
            raise
        name, theirs = f"{name}, stopped unfinished,", limit
    signal.alarm(0)
    report(f"{name} against netmtp, defaults", theirs, ours, "≥ 100")


if __name__ == "__main__":
    main()
