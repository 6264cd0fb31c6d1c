"""What was really done, in plain values, so that a saved result can still say it."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from netmtp.core import Estimates
from netmtp.core.features import Channel, Features
from netmtp.core.summary_use import use_of
from netmtp.data.networks.facts import network_facts
from netmtp.data.tables.columns import indicator_name
from netmtp.runtime.specs import describe
from netmtp.stages.fitting import Fits
from netmtp.stages.learning import ALL_ROWS


def design(estimates: Estimates, fits: Sequence[Fits], learner: Any) -> dict[str, Any]:
    """The facts for a methods paragraph that a result's other settings and tables lack."""
    features = estimates.estimand.features
    units, panel = features.of_units, features.layout and features.layout.panel
    study, rows, split = units.study, features.study, fits[0].split
    terms = [t.columns for t in rows.covariate_summaries if t.network.links.nnz]
    terms += [None] * len(features.covariate_channels)  # A sum is added to a nonlinear summary.
    return {
        "units": study.n_units,
        "population": int(study.members.sum()),
        "periods": [panel.grid.name(k) for k in range(len(panel.grid.periods))] if panel else [],
        "networks": [network_facts(network) for network in units.networks],
        "summaries": [_summary(channel, features) for channel in features.channels],
        "uses": features.once(_uses),
        "covariate_summaries": [
            {**_summary(channel, features), "columns": list(columns or study.covariates)}
            for channel, columns in zip(features.covariate_channels, terms, strict=False)
            if study.covariates and (columns is None or len(columns))
        ],
        "added": [name for name in ("n_neighbours", "total_weight") if name in features.names],
        "lags": _lags(features),
        "imputed": [
            name
            for name, columns in rows.covariate_values.items()
            if indicator_name(name) in columns and rows.data[name].isna().any()
        ],
        "missing_outcomes": int(rows.unobserved.sum()),
        "coordinates": list(study.coordinates),
        "fields": sorted({f.map.source for c in estimates.corrections for f in c.fields}),
        "weighted": bool(np.ptp(estimates.importance[rows.members])),
        "dealt": split.dealt,
        "guided": len(fits) > 1 and any(fits[0].findings.values()),
        "one_outcome_model": len(fits) > 1 and fits[1].outcome is fits[0].outcome,
        "sampled": getattr(learner, "thrifty", False) is True
        and len(split.train(0, rows.observed)) > ALL_ROWS,
    }


def _uses(features: Features) -> list[dict[str, Any] | None]:
    return [use and use._asdict() for use in map(use_of, features.of_units.channels)]


def _lags(features: Features) -> dict[str, int]:
    """How many earlier periods of the exposures, the covariates and the outcome the models saw."""
    study, found = features.of_units.study, dict[str, int]()
    roles = {study.exposure: "exposures", study.outcome: "outcomes"}
    for name in features.names if features.layout else ():
        if (lag := re.fullmatch(r"(.+)_lag(\d+)", name)) and name not in study.covariates:
            stems = [c for c in (*roles, *study.covariates) if f"{lag[1]}_".startswith(f"{c}_")]
            if stems:
                role = roles.get(max(stems, key=len), "covariates")
                found[role] = max(found.get(role, 0), int(lag[2]))
    return found


def _summary(channel: Channel, features: Features) -> dict[str, Any]:
    return {
        "name": channel.summary.name,
        "component": describe(channel.summary),
        "network": [net is channel.network for net in features.networks].index(True),
    }
