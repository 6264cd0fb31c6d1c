"""What was really done, in plain values, so that a saved result can still say it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netmtp.core import Estimates
from netmtp.core.features import Channel, Features
from netmtp.core.summary_use import use_of
from netmtp.data import Labels
from netmtp.data.networks.facts import network_facts
from netmtp.data.networks.points import PointNetwork
from netmtp.data.tables.columns import indicator_name
from netmtp.exposures import exposure_of
from netmtp.runtime.accounts import recorded
from netmtp.runtime.specs import describe
from netmtp.tuning import TUNING
from netmtp.variances.base import Variance

_OF_THE_FITS = ("dealt", "guided", "one_outcome_model", "sampled")


def settings(estimates: Estimates, variance: Variance) -> dict[str, Any]:
    """A result's settings: what was asked, and how it was estimated."""
    features, method = estimates.estimand.features, estimates.predictions[-1].method
    study, labels = features.study, features.once(_labels)
    optional = {
        "among": study.among,
        "population": None if study.among is None else int(features.population.sum()),
        "at_risk": study.at_risk,
        "competing": study.competing,
        "labels": dict(labels.names) or None,
        "measured_in": dict(labels.measured_in) or None,
    }
    return {
        "exposure": str(study.exposure),
        "outcome": str(study.outcome),
        "covariates": [str(name) for name in features.of_units.study.covariates],
        "exposure_columns": list(features.exposure_names),
        "policy": estimates.policy.describe(),
        "binary": features.family.classified,
        "conditional": estimates.conditional,
        **{name: value for name, value in optional.items() if value is not None},
        **exposure_of(study).settings,
        **features.timeline.settings(),
        **{name: method[name] for name in ("folds", "trim") if name in method},
        "repeats": len(estimates.predictions),
        "design": _design(estimates, variance),
    }


def _labels(features: Features) -> Labels:
    return features.labels


def _omissions(estimates: Estimates) -> Iterator[str]:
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
    if features.timeline.settings().get("history") == 0:
        yield "The models saw no earlier period, though the past may confound."


def _design(estimates: Estimates, variance: Variance) -> dict[str, Any]:
    """The facts for a methods paragraph that a result's other settings and tables lack."""
    features = estimates.estimand.features
    units, timeline = features.of_units, features.timeline
    study, rows, method = units.study, features.study, estimates.predictions[-1].method
    used = {**method.get("components", {}), "targeting": estimates.targeting}
    accounts = {role: recorded(each, features) for role, each in used.items() if each is not None}
    terms = [t.columns for t in rows.covariate_summaries if t.network.links.nnz]
    terms += [None] * len(features.covariate_channels)  # A sum is added to a nonlinear summary.
    of_points = any(isinstance(each, PointNetwork) for each in units.networks)
    return {
        "units": study.n_units,
        "population": int(study.members.sum()),
        "networks": [network_facts(network) for network in units.networks],
        **({"nearest": TUNING.nearest} if of_points else {}),
        "summaries": [_summary(channel, features) for channel in features.channels],
        "uses": features.once(_uses),
        "covariate_summaries": [
            {**_summary(channel, features), "columns": list(columns or study.covariates)}
            for channel, columns in zip(features.covariate_channels, terms, strict=False)
            if study.covariates and (columns is None or len(columns))
        ],
        "added": [name for name in ("n_neighbours", "total_weight") if name in features.names],
        "islands_filled": features.filled,
        **exposure_of(rows).facts(features),
        **timeline.facts(),
        **timeline.adjustment.facts(balanced=bool(estimates.corrections)),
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
        "readings": [*study.meanings.sentences, *features.family.sentences(study)],
        "omitted": list(_omissions(estimates)),
        **{name: method[name] for name in _OF_THE_FITS if name in method},
    }


def _uses(features: Features) -> list[dict[str, Any] | None]:
    return [use and use._asdict() for use in map(use_of, features.of_units.channels)]


def _summary(channel: Channel, features: Features) -> dict[str, Any]:
    return {
        "name": channel.summary.name,
        "component": describe(channel.summary),
        "account": recorded(channel.summary),
        "network": [net is channel.network for net in features.networks].index(True),
    }
