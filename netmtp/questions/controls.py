"""Negative controls: effects that should be 0, and that show confounding if they are not."""

from typing import Any

import numpy as np

from netmtp.data.over import for_covariates
from netmtp.data.tables.frames import find_column
from netmtp.exposures import exposure_of
from netmtp.questions.tables import pooled, separate
from netmtp.questions.variants import recast, require_estimated_ratio
from netmtp.results import Effects
from netmtp.runtime import InputError
from netmtp.runtime.ranks import serious
from netmtp.workflow import Analysis


def negative_control(
    analysis: Analysis, shift: Any, *, outcome: str | None = None, exposure: str | None = None
) -> Effects:
    """The effect beside ones that should be 0, if nothing unmeasured confounds it.

    Give either control, or both. A control that is a covariate stops being one in its own row.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift
        As in `netmtp.estimate`.
    outcome
        A column that the exposure cannot affect, but that shares the outcome's hidden causes: the
        outcome in an earlier year, say.
    exposure
        A column that cannot affect the outcome, but that shares the exposure's hidden causes: the
        exposure in a later year, say. It is raised by as many standard deviations as the shift
        moves the exposure, with the real exposure held fixed. If it is discrete, the odds of its
        last level are doubled.

    Returns
    -------
    Effects
        The row ``"effect"``, and ``"control outcome"`` or ``"control exposure"`` or both.
    """
    analysis = analysis.suited_to(shift)
    study, others = analysis.study, {}
    if outcome is None and exposure is None:
        raise InputError("Name a negative control: an outcome, an exposure, or both.")
    if outcome is not None:
        outcome, kept = _control(analysis, outcome)
        others["control outcome"] = recast(study, kept, outcome=outcome), shift
    if exposure is not None:
        require_estimated_ratio(analysis)
        analysis.features.require_own_exposure(
            "A control exposure would be a column of the sources. List it beside the real one in "
            "exposure=, and give it a policy of its own."
        )
        exposure, kept = _control(analysis, exposure)
        summary = for_covariates(study.given("summaries"))
        other = recast(study, [*kept, *study.exposure_names], exposure=exposure, summary=summary)
        policy = analysis.identify(shift).leading.policy
        natural = {each.exposure: each.exposure_values for each in study.exposures}
        usual = natural[policy.foremost.features.study.exposure].std()
        spreads = float(np.abs(policy.moves).mean() / usual)
        features = analysis.workflow.prepare(other).features
        others["control exposure"] = other, exposure_of(other).plain_policy(features, spreads)
    main = analysis.result(shift)
    controls = {name: analysis.workflow.run(*pair) for name, pair in others.items()}
    results = {"effect": main, **controls}
    failures = [
        serious(
            "A negative control fails",
            f"The {name} shows an effect, {result.effect}, where there should be none. Something "
            "unmeasured may confound the real effect too, or the control is not one. Look for a "
            "missing covariate.",
        )
        for name, result in controls.items()
        if result.effect.ci_low > 0 or result.effect.ci_high < 0
    ]
    meanings = [
        f"The {name}'s row is the change in {result.labels.full(result.settings['outcome'])} if we "
        f"were to {result.settings['policy']}."
        for name, result in controls.items()
    ]
    return Effects(
        title="Negative controls",
        question=(
            f"If we were to {main.settings['policy']}, {study.outcome_label} would change by the "
            "effect below. Does the same analysis find an effect where there can be none?"
        ),
        table=separate(results, "row"),
        level=main.level,
        warnings=(*failures, *pooled({name: r.warnings for name, r in results.items()})),
        legend=tuple(meanings),
        notices=("A control that shows nothing does not rule out confounding.",),
        result=main,
    )


def _control(analysis: Analysis, name: str) -> tuple[str, list[str]]:
    """The control's column, and the covariates without it."""
    study = analysis.study
    found = str(study.data.columns[find_column(study.data.columns, name)])
    if found in (*study.exposure_names, study.outcome):
        raise InputError(f"{found!r} is the exposure or the outcome. A control is another column.")
    return found, [other for other in study.covariates if other != found]
