"""What a result says and shows, besides its intervals and its diagnostics' findings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netmtp.core import Estimates, Features
from netmtp.core.summary_use import use_notices
from netmtp.exposures import exposure_of
from netmtp.results.past import past_in_words, reach_in_time


def whom(features: Features, conditional: bool) -> str:
    """The units, and the periods, that an estimate is about."""
    members, when = features.of_units.study.members, features.timeline.outcomes_in
    units = f"{members.sum():,} units"
    if conditional:
        return f"these very {units} (conditional on their exposures and covariates){when}"
    return f"{units} like {'these' if members.all() else 'those of the study population'}{when}"


def question(estimates: Estimates) -> str:
    """What was estimated, in words."""
    features = estimates.estimand.features
    study = features.study
    average = "weighted mean" if np.ptp(estimates.importance[study.members]) else "mean"
    who = whom(features, estimates.conditional)
    return (
        f"How would the {average} of {study.outcome_label} in {who} change if we were to "
        f"{estimates.policy.describe()}? {exposure_of(study).feeling(features)}"
    )


def notices(estimates: Estimates, settings: Mapping[str, Any]) -> Iterator[str]:
    """What was decided about the table, the summaries, the past and missing outcomes."""
    features, design = estimates.estimand.features, settings["design"]
    yield from (*features.study.notices, *features.family.notices(features.study))
    yield from (*features.once(use_notices), *design["omitted"])
    if (past := past_in_words(design)) not in ("", "none"):
        tested = " Deeper pasts were tested, to choose that one." * design["past_tested"]
        yield f"The past that was adjusted for: {past}.{tested} history= changes that."
    elif past and "history" not in settings:
        yield "No earlier period was adjusted for."
    yield from (*reach_in_time(design), *features.timeline.adjustment.notices())
    if missing := design["missing_outcomes"]:
        yield (
            f"{missing} outcomes are missing. Their units stay in the network, and the rest are "
            "weighted by the chance of being observed, which assumes missing at random."
        )


def units(estimates: Estimates) -> pd.DataFrame:
    """A row for each unit; in a panel, for each unit and period that is averaged over."""
    features = estimates.estimand.features
    study, timeline = features.study, features.timeline
    exposures = exposure_of(study).shown(estimates.policy)
    columns = {
        "weight": estimates.weight,
        "fitted": timeline.with_settled(estimates.fitted),
        "fitted_shifted": timeline.with_settled(estimates.fitted_shifted),
        "influence": estimates.influence,
        "influence_mean": estimates.influence_mean,
        **{name: np.where(timeline.present, values, np.nan) for name, values in exposures.items()},
        "outcome": features.outcomes,
        "n_neighbours": features.networks[0].degree.astype(int) if features.networks else 0,
        "at_risk": study.sizes,
    }
    given = {name: values for name, values in columns.items() if values is not None}
    return timeline.shown(pd.DataFrame(given, index=study.data.index))


def tables(estimates: Estimates) -> dict[str, pd.DataFrame]:
    """Those of the learners, of the exposure and of the units' places."""
    features = estimates.estimand.features
    found = {"learners": _learners(estimates), "components": pd.DataFrame()}
    weights = estimates.importance, estimates.full_weight
    found |= exposure_of(features.study).tables(estimates.policy, *weights)
    if features.study.coordinates:
        found["places"] = features.once(_places)
    return found


def _learners(estimates: Estimates) -> pd.DataFrame:
    found = [split.learners for split in estimates.predictions]
    for step in (step for split in estimates.predictions for step in split.earlier):
        timeline = estimates.estimand.steps[step.step].features.timeline
        when = f", {'' if timeline.acts else 'leaving after '}{timeline.when}"
        found.append(step.learners.assign(model=step.learners["model"] + when))
    if len(found) == 1:
        return found[0]
    grouped = pd.concat(found).groupby(["model", "candidate"], sort=False, as_index=False)
    return grouped.agg({"risk": "mean", "weight": "mean", "failure": "max"})


def _places(features: Features) -> pd.DataFrame:
    """The coordinates of each row of `units`, by position, so that no id is kept twice."""
    study, timeline = features.of_units.study, features.timeline
    table = pd.DataFrame({name: study.data[name].to_numpy(float) for name in study.coordinates})
    return timeline.shown(table.iloc[timeline.unit]).reset_index(drop=True)
