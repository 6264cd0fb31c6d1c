"""A study's every row as one cross-section, which is how an ordinary regression sees it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from netmtp.core import Features
from netmtp.data import Array, Study
from netmtp.data.study import derived
from netmtp.regressions import RegressionProblem
from netmtp.shifts import Shift
from netmtp.stages.from_sources import summarise_rows
from netmtp.stages.identification import induce, prepared
from netmtp.stages.summarising import resolving_once
from netmtp.summaries.base import Summary
from netmtp.timelines.base import Timeline
from netmtp.timelines.cross_sections import stacked, with_lags


def whole_table(
    study: Study, resolve: Callable[[Any], Summary], fill_islands: bool = False
) -> Features:
    """The features of each unit in each period. An island's summaries are 0, unless filled."""
    study = prepared(study, resolve := resolving_once(resolve))
    if panel := study.panel:
        rows = stacked(study, panel, np.arange(len(panel.outcomes)))
        when, who = np.indices(panel.outcomes.shape).reshape(2, -1)
        outcomes = np.where(panel.grid.seen.ravel(), rows.outcome_values, np.nan)
        study = derived(rows, data=with_lags(study, panel, when, who), outcome_values=outcomes)
    return summarise_rows(study, resolve, fill_islands)


def regression_problem(
    features: Features, timeline: Timeline, shift: Shift, weights: Array
) -> RegressionProblem:
    """From the `whole_table`, and the `timeline` of the study's own features."""
    study, own = features.study, features.n_own
    policy, names = induce(features, shift), list(features.exposure_names)
    exposures = pd.DataFrame(features.exposures, columns=names)
    covariates = pd.DataFrame(features.covariates, columns=features.covariate_names)
    covariates = covariates.drop(columns=[name for name, _ in features.family.covariates(study)])
    count = sum(map(len, study.covariate_values.values()))
    units = len(timeline.population) // len(timeline.ends)
    return RegressionProblem(
        outcome=study.outcome_values,
        exposures=exposures.iloc[:, :own],
        summaries=exposures.iloc[:, own:],
        covariates=covariates.iloc[:, :count],
        surroundings=covariates.iloc[:, count:],
        moves=pd.DataFrame(policy.shifted - features.exposures, columns=names),
        weights=weights,
        at_risk=study.sizes,
        neighbours=features.channels[0].neighbour_weights() if features.channels else None,
        shocks=timeline.shocks._replace(periods=len(weights) // units),
        unit_effects=timeline.adjustment.unit_effects,
    )
