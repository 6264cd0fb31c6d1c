"""Inference: from influence values to intervals, diagnostics and a result."""

from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates, Features, Identification, Quantity
from netmtp.core.discrete.policy import LevelPolicy
from netmtp.core.estimates import FIGURES
from netmtp.core.summary_use import use_notices
from netmtp.data import Array
from netmtp.diagnostics.base import Diagnostic
from netmtp.results import Interval, Result
from netmtp.results.printout import whom
from netmtp.runtime import few
from netmtp.runtime.ranks import serious
from netmtp.stages import periods, record
from netmtp.stages.places import places_table
from netmtp.stages.rates import rate_quantities, rate_table
from netmtp.stages.refitting import Refits
from netmtp.stages.robustness.check import robustness
from netmtp.variances.base import Covariance, Variance


def infer(
    estimates: Sequence[Estimates],
    variance: Variance,
    diagnostics: Sequence[Diagnostic] = (),
    level: float = 0.95,
    refits: Refits | None = None,
) -> list[Result]:
    """A result for each of several estimates on one study, from one pass over its network.

    Without `refits`, which an `Analysis` supplies, a variance that refits only resamples.
    """
    if not estimates:
        return []
    quantities = [
        quantity
        for each in estimates
        for quantity in (*map(each.quantity, FIGURES), *rate_quantities(each).values())
    ]
    covariance, size = (
        covariance_of(quantities, variance, refits),
        len(quantities) // len(estimates),
    )
    return [
        _result(
            each, _part(covariance, slice(size * k, size * (k + 1))), variance, diagnostics, level
        )
        for k, each in enumerate(estimates)
    ]


def covariance_of(
    quantities: Sequence[Quantity], variance: Variance, refits: Refits | None
) -> Covariance:
    """The joint covariance of quantities of one study."""
    if refits is not None:
        return refits.covariance(quantities)
    influence, first = np.column_stack([q.influence for q in quantities]), quantities[0].sources[0]
    return covariance_of_means(influence, first.estimand.features, first.residuals, variance)


def covariance_of_means(
    influence: Array, features: Features, residuals: Array, variance: Variance
) -> Covariance:
    """From columns of influence values. A panel's have a row for each unit, or are summed so."""
    if features.layout and features.layout.panel.unit_effects:
        residuals = 0 * residuals  # A unit's add up to nothing.
    if len(influence) == len(residuals):
        influence = features.by_unit(influence)
    found = variance.covariance_given(influence, features.of_units, features.by_unit(residuals))
    return attrs.evolve(found, matrix=found.matrix * features.study.meanings.widening**2)


def _part(covariance: Covariance, part: slice) -> Covariance:
    size, reach = len(covariance.matrix), covariance.reach
    return attrs.evolve(
        covariance,
        matrix=covariance.matrix[part, part],
        dof=np.broadcast_to(covariance.dof, size)[part],
        reach=None if reach is None else np.broadcast_to(reach, size)[part],
    )


def _result(
    estimates: Estimates,
    covariance: Covariance,
    variance: Variance,
    diagnostics: Sequence[Diagnostic],
    level: float,
) -> Result:
    estimand, study = estimates.estimand, estimates.estimand.features.study
    variances = np.diag(covariance.matrix) * (1 if estimates.targeting.has_interval else np.nan)
    dofs = np.minimum(covariance.dof, np.inf if study.members.all() else study.observed.sum() - 1)
    values = estimates.effect, estimates.mean, estimates.observed
    effect, mean, observed = (
        Interval.from_variance(*figures, level)
        for figures in zip(values, variances, dofs, strict=False)
    )
    if study.binary:
        effect, mean, observed = effect.within(-1, 1), mean.within(0, 1), observed.within(0, 1)
    if study.at_risk is not None:
        mean, observed = mean.within(0, np.inf), observed.within(0, np.inf)
    reach = None if covariance.reach is None else int(np.max(covariance.reach))
    findings = periods.examine(diagnostics, estimates, reach)
    joint = partial(
        covariance_of_means,
        features=estimand.features,
        residuals=estimates.residuals,
        variance=variance,
    )
    findings.append(robustness(estimates, effect, level, joint))
    checks = [*estimand.identification.checks, *(c for f in findings for c in f.checks)]
    identification = Identification(tuple({check.name: check for check in checks}.values()))
    warnings = [*identification.warnings, *covariance.warnings]
    warnings += [warning for finding in findings for warning in finding.warnings]
    if estimates.targeting.caveat:
        warnings.append(estimates.targeting.caveat)
    scale = 1e-9 * np.nanstd(study.outcome_values) * abs(estimates.weight - 1).mean()
    usable = effect.std_error > scale and mean.std_error > 0
    if estimates.targeting.has_interval and not (usable or estimand.changes_nothing):
        warnings.append(
            serious(
                "No usable interval",
                "The variance is zero or negative, so there is no usable interval. Check that the "
                "outcome is not a formula of the other columns, and use the default variance.",
            )
        )
    notices = [*study.notices, *estimand.features.once(use_notices), *record.omissions(estimates)]
    recorded = record.settings(estimates, variance)
    notices += periods.notices(estimand.features, recorded["design"])
    if missing := int(study.unobserved.sum()):
        notices.append(
            f"{missing} outcomes are missing. Their units stay in the network, and the rest are "
            "weighted by the chance of being observed, which assumes missing at random."
        )
    notices += covariance.notices
    notices += [notice for finding in findings for notice in finding.notices]
    tables = {name: table for finding in findings for name, table in finding.tables.items()}
    if study.at_risk is not None:
        tables["rates"] = rate_table(estimates, effect, variances[3:], dofs[3:], level)
    if isinstance(policy := estimates.policy, LevelPolicy):
        tables["levels"] = _levels(policy, estimates)
    if estimand.features.of_units.study.coordinates:
        tables["places"] = estimand.features.once(places_table)
    roles: dict[str, object] = {
        "among": study.among,
        "at_risk": study.at_risk,
        "levels": study.levels and study.levels.words,
    }
    labels = estimand.features.labels
    roles |= {"labels": dict(labels.names) or None, "measured_in": dict(labels.measured_in) or None}
    if study.among is not None:
        roles["population"] = int(estimand.features.population.sum())
    if study.propensity is not None:
        roles["propensity"] = str(study.propensity)
    return Result(
        question=_question(estimates),
        effect=effect,
        mean=mean,
        observed=observed,
        level=level,
        warnings=tuple(dict.fromkeys(warnings)),
        notices=tuple(notices),
        units=periods.by_row(_units(estimates), estimand.features),
        identification=identification,
        diagnostics={name: value for f in findings for name, value in f.values.items()},
        tables={"learners": _learners(estimates), "components": pd.DataFrame(), **tables},
        settings={
            "exposure": str(study.exposure),
            "outcome": str(study.outcome),
            "covariates": [str(name) for name in study.covariates],
            "exposure_columns": list(estimand.features.exposure_names),
            "policy": policy.describe(),
            "binary": study.binary,
            "conditional": estimates.conditional,
            **{role: given for role, given in roles.items() if given is not None},
            **periods.settings(estimand.features),
            **recorded,
            "diagnostics_run": [type(each).__name__ for each in diagnostics],
        },
    )


def _question(estimates: Estimates) -> str:
    features = estimates.estimand.features
    study = features.study
    average = "weighted mean" if np.ptp(estimates.importance[study.members]) else "mean"
    who = whom(features, estimates.conditional)
    spillover = "Each unit feels its own exposure only."
    if features.channels:
        through = few(features.exposure_names[features.n_own :])
        if study.exposure in study.labels.names:
            kinds = dict.fromkeys(c.summary.name.replace("_", " ") for c in features.channels)
            through = f"their {' and '.join(kinds)}"
        spillover = f"Each unit feels its own exposure, and its neighbours' through {through}."
    if features.learns_reach:
        spillover = "Each unit feels its own exposure, and others' as far as the data show."
    return (
        f"How would the {average} of {study.outcome_label} in {who} change if we were to "
        f"{estimates.policy.describe()}? {spillover}"
    )


def _units(estimates: Estimates) -> pd.DataFrame:
    features = estimates.estimand.features
    study = features.study
    policy = estimates.policy
    if isinstance(policy, LevelPolicy):
        moved = policy.own_chances @ np.arange(len(policy.levels))
    else:
        moved = policy.shifted[:, 0]
    return pd.DataFrame(
        {
            "weight": estimates.weight,
            "fitted": estimates.fitted,
            "fitted_shifted": estimates.fitted_shifted,
            "influence": estimates.influence,
            "influence_mean": estimates.influence_mean,
            "exposure": study.exposure_values,
            "exposure_shifted": moved,
            "outcome": study.outcome_values,
            "n_neighbours": features.networks[0].degree.astype(int) if features.networks else 0,
            **({} if study.sizes is None else {"at_risk": study.sizes}),
        },
        index=study.data.index,
    )


def _levels(policy: LevelPolicy, estimates: Estimates) -> pd.DataFrame:
    """Each level's share of the units: as observed, under the policy, and as weighted."""
    has = policy.levels.indicators(policy.features.study.exposure_values)
    counted, weight = estimates.importance / len(has), estimates.full_weight
    shares = {
        "observed": counted @ has,
        "policy": counted @ policy.own_chances,
        "weighted": weight @ has / (weight.sum() or 1),
    }
    return pd.DataFrame({"level": policy.levels.words, **shares})


def _learners(estimates: Estimates) -> pd.DataFrame:
    tables = [split.learners for split in estimates.predictions]
    for link in (link for split in estimates.predictions for link in split.chain[1:]):
        step, table = estimates.estimand.steps[link.step].features.layout, link.predictions.learners
        assert step is not None
        when = f", {'' if step.acts else 'leaving after '}{step.when}"
        tables.append(table.assign(model=table["model"] + when))
    if len(tables) == 1:
        return tables[0]
    grouped = pd.concat(tables).groupby(["model", "candidate"], sort=False, as_index=False)
    return grouped.agg({"risk": "mean", "weight": "mean", "failure": "max"})
