"""Panels whose truth is worked out here, with none of netmtp's own code."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit

import netmtp
from tests.worlds import CHEAP

LONG = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "id": "id", "time": "t"}
QUICK = {**CHEAP, "missing_learner": "linear", "folds": netmtp.Folds(repeats=1)}


def ring(n, step=1):
    """Each unit's mean over the two that are `step` places from it."""
    units = np.arange(n)
    ends = np.r_[units, units], np.r_[(units + step) % n, (units - step) % n]
    return sparse.csr_array((np.full(2 * n, 0.5), ends))


def feedback(n, periods=2, seed=0, links=None):
    """L = A + WA of the period before, and Y = A + WA/2 + L/2 + WL/2.

    Adding 1 in the outcome's period gives 1.5. The period before adds 2 through L, and 0.6 more
    through the next exposure, which follows L by a fifth. In all, 1.7 never leaves the unit.
    """
    rng, rows = np.random.default_rng(seed), []
    links, exposure = links or [ring(n)] * periods, np.zeros(n)
    for t, near in enumerate(links, 1):
        covariate = exposure + near @ exposure + rng.normal(size=n)
        exposure = 0.2 * covariate + rng.normal(size=n)
        outcome = exposure + (near @ exposure + covariate + near @ covariate) / 2
        columns = {"L": covariate, "A": exposure, "Y": outcome + rng.normal(size=n)}
        rows.append(pd.DataFrame({"id": np.arange(n), "t": t, **columns}))
    return pd.concat(rows, ignore_index=True)


def events(n, periods=3, seed=0, add=0.0, dropout=0.0):
    """Independent units, whose rows end with an event or with dropout; and the risk by the end."""
    rng, rows = np.random.default_rng(seed), []
    exposure, had, present = np.zeros(n), np.zeros(n, bool), np.ones(n, bool)
    for t in range(1, periods + 1):
        covariate = 0.5 * exposure + rng.normal(size=n)
        exposure = 0.4 * covariate + rng.normal(size=n) + add
        had |= rng.random(n) < expit(-2 + 0.5 * exposure + 0.6 * covariate)
        columns = {"L": covariate, "A": exposure, "Y": 1.0 * had}
        rows.append(pd.DataFrame({"id": np.arange(n), "t": t, **columns})[present])
        present &= ~had & (rng.random(n) >= 2 * dropout * expit(1.5 * covariate))
    return pd.concat(rows, ignore_index=True), had.mean()


def lasting(n, periods=5, seed=0, carryover=0.0, trend=0.0):
    """A trait of each unit drives both; Y = A + WA/2, so adding 1 gives 1.5."""
    rng, near, rows = np.random.default_rng(seed), ring(n), []
    trait, error = rng.normal(size=(2, n))
    exposure = trait + rng.normal(size=n)
    for t in range(1, periods + 1):
        covariate, error = rng.normal(size=n), 0.6 * error + rng.normal(size=n)
        before, exposure = exposure, trait * (1 + trend * t) + 0.4 * covariate + rng.normal(size=n)
        outcome = exposure + near @ exposure / 2 + carryover * before + covariate + error
        columns = {"L": covariate, "A": exposure, "Y": outcome + trait * (2 + trend * t) + t**2}
        rows.append(pd.DataFrame({"id": np.arange(n), "t": t, **columns}))
    return pd.concat(rows, ignore_index=True)


def prepare(table, network=None, **options):
    """An analysis with quick models, unless the options say otherwise."""
    return netmtp.prepare(table, network, **{**LONG, **QUICK, **options})


def near(interval, truth, errors=3):
    """Whether an estimate is within a few standard errors of the truth."""
    return abs(interval.estimate - truth) < errors * interval.std_error


def dynamic(
    n, periods, seed=0, *, before=15, own=0.5, last=0.0, lingers=0.0, answers=0.0, traits=None
):
    """Y = own·A + last·(the last A) + lingers·(the last Y) + L, and A answers the last Y.

    `traits` is "separate" for one lasting trait in A and another in Y, or "shared" for one in both.
    The process starts some periods `before` the table.
    """
    rng, rows = np.random.default_rng(seed), []
    in_exposure, in_outcome = rng.normal(size=(2, n)) * bool(traits)
    in_outcome = 1.5 * (in_exposure if traits == "shared" else in_outcome)
    exposure = outcome = np.zeros(n)
    for t in range(1 - before, periods + 1):
        covariate, surprise, error = rng.normal(size=(3, n))
        carried = last * exposure + lingers * outcome + in_outcome
        exposure = answers * outcome + in_exposure + 0.4 * covariate + surprise
        outcome = own * exposure + covariate + carried + error
        columns = {"L": covariate, "A": exposure, "Y": outcome}
        rows.append(pd.DataFrame({"id": np.arange(n), "t": t, **columns}))
    return pd.concat(rows[before:], ignore_index=True)


def lagged_feedback(n, periods, *, lag, before):
    """Y = A/2, and the outcome of `lag` periods earlier moves both. There are no ids or covariates.

    The process starts some periods `before` the table.
    """
    rng, rows, outcomes = np.random.default_rng(0), [], [np.zeros(n)] * lag
    for t in range(-before, periods):
        exposure = 0.5 * outcomes[-lag] + rng.normal(size=n)
        outcomes.append(0.4 * outcomes[-lag] + 0.5 * exposure + rng.normal(size=n))
        rows.append(pd.DataFrame({"t": t, "A": exposure, "Y": outcomes[-1]}))
    return pd.concat(rows[before:])
