"""A study with other columns in its roles, on the same networks."""

from collections.abc import Sequence
from typing import Any

import attrs

from netmtp.data import Study
from netmtp.data.over import for_covariates
from netmtp.runtime import InputError
from netmtp.workflow import Analysis


def recast(study: Study, covariates: Sequence[str], **changes: Any) -> Study:
    """The study with other covariates. A new one is summarised as the exposure is."""
    added = [name for name in covariates if name not in study.covariates]
    terms = [
        attrs.evolve(term, columns=[c for c in term.columns or study.covariates if c in covariates])
        for term in study.given("covariate_summaries")
    ]
    if discrete := [e.exposure for e in study.exposures if e.levels and e.exposure in added]:
        changes["categorical"] = discrete
    own = for_covariates(study.given("summaries")) if added else ()
    terms += [attrs.evolve(term, columns=added, implied=False) for term in own]
    if study.given("summaries") or terms:  # Sources keep their own.
        changes["covariate_summary"] = terms
    return study.using(covariates=covariates, **changes)


def refitted(analysis: Analysis, study: Study) -> Analysis:
    """The analysis of a study with other summaries, which a known ratio would not suit."""
    flow = analysis.workflow
    if flow.density_ratio.for_one_policy:
        flow = attrs.evolve(flow, density_ratio="auto")
    return flow.prepare(study)


def require_estimated_ratio(analysis: Analysis) -> None:
    """Refuse a known ratio, for a question that changes the exposures."""
    if analysis.workflow.density_ratio.for_one_policy:
        raise InputError(
            "A known ratio belongs to the observed exposures, and this question needs others. Ask "
            "it of analysis.using(density_ratio='auto')."
        )
