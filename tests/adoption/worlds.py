"""Small panels in which units adopt, and plain rewrites of the estimators."""

import numpy as np
import pandas as pd

import netmtp

ROLES = {"exposure": "A", "outcome": "Y", "id": "id", "time": "t", "unit_effects": True}


def staggered(n=120, periods=6, seed=0, dates=(2, 4, 99), noise=1.0):
    """The effect grows. `effect` is each row's true one, and `start` its unit's date."""
    rng, t = np.random.default_rng(seed), np.arange(periods)[:, None]
    start, (trait, L) = np.resize(dates, n), rng.normal(size=(2, n))
    effect = (t >= start) * (1 + 0.5 * (t - start))
    Y = effect + trait + (start < 99) + np.sin(t) + noise * rng.normal(size=effect.shape)
    columns = {"id": np.arange(n), "t": t, "A": 1 * (t >= start), "Y": Y, "L": L}
    columns |= {"effect": effect, "start": start}
    return pd.DataFrame({k: np.broadcast_to(v, Y.shape).ravel() for k, v in columns.items()})


def prepare(table, network=None, **options):
    return netmtp.prepare(table.drop(columns=["effect", "start"]), network, **ROLES | options)


def dummies(table, *keys):
    return np.hstack([pd.get_dummies(table.groupby(key).ngroup(), dtype=float) for key in keys])


def imputed(table, clean, keys=("id", "t")):
    """Each row's outcome, less its fit by least squares on dummies in the clean rows."""
    X = dummies(table, *keys)
    return table.Y - X @ np.linalg.lstsq(X[clean], table.Y[clean])[0]
