"""A count's effect as events, as rates and as a rate ratio."""

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates, Quantity
from netmtp.data import Array
from netmtp.results import Interval


def rate_quantities(estimates: Estimates) -> dict[str, Quantity]:
    """The rates, which are all events over all at risk, and their ratio; none unless a count."""
    if estimates.estimand.features.study.at_risk is None:
        return {}
    effect, mean, observed, at_risk = map(
        estimates.quantity, ("effect", "mean", "observed", "at_risk")
    )
    return {
        "rate difference": effect / at_risk,
        "rate ratio": 1 + effect / observed,
        "rate under the policy": mean / at_risk,
        "rate as observed": observed / at_risk,
    }


def rate_table(
    estimates: Estimates, effect: Interval, variances: Array, dofs: Array, level: float
) -> pd.DataFrame:
    """The change in all events, and then the `rate_quantities`, given their variances."""
    units = int(estimates.estimand.features.population.sum())
    total = units * effect.estimate, (units * effect.std_error) ** 2
    rows = {"events": Interval.from_variance(*total, effect.dof, level)}
    for (name, each), *rest in zip(
        rate_quantities(estimates).items(), variances, dofs, strict=True
    ):
        rows[name] = Interval.from_variance(each.estimate, *rest, level)  # type: ignore[call-arg]
    rows["rate ratio"] = rows["rate ratio"].as_ratio(level)
    for name in ("rate under the policy", "rate as observed"):
        rows[name] = attrs.evolve(rows[name].within(0, np.inf), p_value=np.nan)
    return pd.DataFrame([{"quantity": name, **attrs.asdict(row)} for name, row in rows.items()])
