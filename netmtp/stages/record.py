"""What was really done, in plain values, so that a saved result can still say it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netmtp.core import Estimates
from netmtp.core.features import Channel, Features
from netmtp.core.summary_use import use_of
from netmtp.data.networks.facts import network_facts
from netmtp.data.networks.points import NEAREST, PointNetwork
from netmtp.data.tables.columns import indicator_name
from netmtp.runtime.accounts import recorded
from netmtp.runtime.specs import describe
from netmtp.variances.base import Variance

_OF_THE_FITS = ("dealt", "guided", "one_outcome_model", "sampled")


def settings(estimates: Estimates, variance: Variance) -> dict[str, Any]:
    """A result's settings that say how it was estimated."""
    method = estimates.predictions[-1].method
    known = {name: method[name] for name in ("folds", "trim") if name in method}
    return known | {"repeats": len(estimates.predictions), "design": _design(estimates, variance)}


def omissions(estimates: Estimates) -> Iterator[str]:
    """A sentence for each of the defaults' protections that a choice has switched off."""
    features = estimates.estimand.features
    study = features.of_units.study
    if (features.networks or study.coordinates) and not estimates.targeting.allows_for_place:
        yield (
            "This estimator made no allowance for place, so unmeasured causes that are smooth over "
            "the map may confound it."
        )
    if features.channels and study.covariates and not features.covariate_channels:
        yield "The neighbours' covariates were not adjusted for, though they may confound."
    if features.layout and features.layout.panel.given["history"] == 0:
        yield "The models saw no earlier period, though the past may confound."


def _design(estimates: Estimates, variance: Variance) -> dict[str, Any]:
    """The facts for a methods paragraph that a result's other settings and tables lack."""
    features = estimates.estimand.features
    units, panel = features.of_units, features.layout and features.layout.panel
    study, rows, method = units.study, features.study, estimates.predictions[-1].method
    used = {**method.get("components", {}), "targeting": estimates.targeting}
    accounts = {role: recorded(each, features) for role, each in used.items() if each is not None}
    terms = [t.columns for t in rows.covariate_summaries if t.network.links.nnz]
    terms += [None] * len(features.covariate_channels)  # A sum is added to a nonlinear summary.
    of_points = any(isinstance(each, PointNetwork) for each in units.networks)
    return {
        "units": study.n_units,
        "population": int(study.members.sum()),
        "periods": [panel.grid.name(k) for k in range(len(panel.grid.periods))] if panel else [],
        "networks": [network_facts(network) for network in units.networks],
        **({"nearest": NEAREST} if of_points else {}),
        "summaries": [_summary(channel, features) for channel in features.channels],
        "uses": features.once(_uses),
        "covariate_summaries": [
            {**_summary(channel, features), "columns": list(columns or study.covariates)}
            for channel, columns in zip(features.covariate_channels, terms, strict=False)
            if study.covariates and (columns is None or len(columns))
        ],
        "added": [name for name in ("n_neighbours", "total_weight") if name in features.names],
        "islands_filled": features.filled,
        **_past(estimates),
        "imputed": [
            name
            for name, columns in rows.covariate_values.items()
            if indicator_name(name) in columns and rows.data[name].isna().any()
        ],
        "missing_outcomes": int(rows.unobserved.sum()),
        "coordinates": list(study.coordinates),
        "fields": sorted({f.map.source for c in estimates.corrections for f in c.fields}),
        "weighted": bool(np.ptp(estimates.importance[rows.members])),
        "accounts": accounts | {"variance": recorded(variance, units)},
        "readings": list(study.meanings.sentences),
        "omitted": list(omissions(estimates)),
        **{name: method[name] for name in _OF_THE_FITS if name in method},
    }


def _uses(features: Features) -> list[dict[str, Any] | None]:
    return [use and use._asdict() for use in map(use_of, features.of_units.channels)]


def _past(estimates: Estimates) -> dict[str, Any]:
    """How many earlier periods the models saw, by role, and how many the estimator held fixed."""
    if (layout := estimates.estimand.features.layout) is None:
        return {"lags": {}}
    panel, study = layout.panel, estimates.estimand.features.study
    lags, most = layout.carried_lags if estimates.corrections else 0, len(panel.outcomes) - 1
    return {
        "lags": dict(layout.lags),
        "carryover": most if lags is None else min(lags, most),
        "lingering": lags is None,
        "instrumented": (panel.history or 1) * panel.instrumented,
        "past_tested": panel.history is None
        and not panel.unit_effects
        and study.chances is None
        and int(layout.ends[-1]) > panel.window,
        "history_only": layout.history_only,
        "at_baseline": panel.at_baseline,
    }


def _summary(channel: Channel, features: Features) -> dict[str, Any]:
    return {
        "name": channel.summary.name,
        "component": describe(channel.summary),
        "account": recorded(channel.summary),
        "network": [net is channel.network for net in features.networks].index(True),
    }
