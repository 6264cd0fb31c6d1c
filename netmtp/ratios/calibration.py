"""Tilting weights so that they balance the exposure columns."""

import numpy as np

from netmtp.data import Array, centre_and_spread
from netmtp.ratios.problem import RatioProblem


def calibrated(problem: RatioProblem, observed: Array, shifted: Array) -> tuple[Array, Array]:
    """The nearest weights (in entropy) that balance the exposure columns and their centres.

    An outcome model's error that is linear in those columns then causes no bias. A light penalty
    keeps the tilt finite when balance is out of reach.
    """
    policy, centres = problem.estimand.policy, problem.exposure_model.centre
    copies = [np.hstack([c, centres]) for c in (policy.features.exposures, policy.shifted)]
    centre, spread = centre_and_spread(copies[0])
    here, there = (np.column_stack([np.ones(len(c)), (c - centre) / spread]) for c in copies)
    seen = policy.features.seen
    target, tilt = there[seen].sum(axis=0), np.zeros(here.shape[1])
    ridge = np.r_[1e-9, np.full(len(centre), 1.0)]
    for _ in range(30):
        tilted = seen * observed * np.exp(here @ tilt)
        curvature = (here.T * tilted) @ here + np.diag(ridge)
        step = np.linalg.solve(curvature, target - tilted @ here - ridge * tilt)
        largest = np.abs(here @ step).max()
        tilt += step / max(1.0, largest)
        if largest < 1e-7:
            break
    at = policy.scenarios
    logs = (
        at.of(there @ tilt)
        + (at.columns - at.of(policy.shifted)) @ (tilt[1:] / spread)[: at.columns.shape[1]]
    )
    return observed * np.exp(here @ tilt), shifted * np.exp(np.minimum(logs, 12))
