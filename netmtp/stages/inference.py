"""Inference: from influence values to intervals, diagnostics and a result."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, pairwise

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates, Features, Identification, Quantity
from netmtp.core.estimates import FIGURES
from netmtp.data import Array
from netmtp.diagnostics.base import Diagnostic
from netmtp.exposures import exposure_of
from netmtp.families import Reported
from netmtp.numerics.quantity import INFLUENCE
from netmtp.results import Interval, Result
from netmtp.runtime.ranks import serious
from netmtp.stages import record, reporting
from netmtp.stages.examining import examine
from netmtp.stages.refitting import Refits
from netmtp.stages.robustness.check import Rivals, robustness, usual_rivals
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.senders import over_senders
from netmtp.variances.sums import widest


def infer(
    estimates: Sequence[Estimates],
    variance: Variance,
    diagnostics: Sequence[Diagnostic] = (),
    level: float = 0.95,
    refits: Refits | None = None,
    rivals: Rivals = usual_rivals,
) -> list[Result]:
    """A result for each of several estimates on one study, from one pass over its network.

    Without `refits`, which an `Analysis` supplies, a variance that refits only resamples. `rivals`
    gives the other assumptions for the check of robustness.
    """
    if not estimates:
        return []
    quantities = [
        [*map(each.quantity, FIGURES), *(r.quantity for r in _reported(each).values())]
        for each in estimates
    ]
    covariance = covariance_of([*chain.from_iterable(quantities)], variance, refits)
    parts = (slice(*ends) for ends in pairwise(accumulate(map(len, quantities), initial=0)))
    return [
        _result(each, _part(covariance, part), variance, diagnostics, level, rivals)
        for each, part in zip(estimates, parts, strict=True)
    ]


def covariance_of(
    quantities: Sequence[Quantity], variance: Variance, refits: Refits | None
) -> Covariance:
    """The joint covariance of quantities of one study."""
    if refits is not None:
        return refits.covariance(quantities)
    influence, first = np.column_stack([q.influence for q in quantities]), quantities[0].sources[0]
    moved = np.column_stack(
        np.broadcast_arrays(*(np.atleast_1d(q.reattributed) for q in quantities))
    )
    return covariance_of_means(influence, first.estimand.features, first.residuals, variance, moved)


def covariance_of_means(
    influence: Array,
    features: Features,
    residuals: Array,
    variance: Variance,
    reattributed: Array | float = 0.0,
) -> Covariance:
    """From columns of influence values. A panel's have a row for each unit, or are summed so."""
    residuals = features.timeline.adjustment.lasting(residuals)
    by_source = exposure_of(features.study).senders_influence(features, influence, reattributed)
    floors = [each for values in by_source for each in over_senders(*values)]
    if len(influence) == len(residuals):
        influence = features.by_unit(influence)
    found = variance.covariance_given(influence, features.of_units, features.by_unit(residuals))
    wide = widest([found, *floors])
    matrix = wide.matrix * features.study.meanings.widening**2
    return attrs.evolve(found, matrix=matrix, dof=wide.dof)


def _part(covariance: Covariance, part: slice) -> Covariance:
    size, reach = len(covariance.matrix), covariance.reach
    return attrs.evolve(
        covariance,
        matrix=covariance.matrix[part, part],
        dof=np.broadcast_to(covariance.dof, size)[part],
        reach=None if reach is None else np.broadcast_to(reach, size)[part],
    )


def _reported(estimates: Estimates) -> dict[str, Reported]:
    """What the outcome's family reports besides the effect and the two means."""
    features = estimates.estimand.features
    figures = {name: estimates.quantity(name) for name in INFLUENCE}
    figures["total"] = int(features.population.sum()) * figures["effect"]
    policy = estimates.estimand.leading.policy
    if policy.shift.excess_removed == 1 and policy.through == "both":
        figures["attributable"] = -1 * figures["total"]
    return features.family.quantities(figures)


def _intervals(estimates: Estimates, covariance: Covariance, level: float) -> list[Interval]:
    """Those of the effect, of the two means, and of what else is `_reported`."""
    study, family = estimates.estimand.features.study, estimates.estimand.features.family
    variances = np.diag(covariance.matrix) * (1 if estimates.targeting.has_interval else np.nan)
    dofs = np.minimum(covariance.dof, np.inf if study.members.all() else study.observed.sum() - 1)
    further = _reported(estimates).values()
    values = [
        *(getattr(estimates, name) for name in FIGURES),
        *(r.quantity.estimate for r in further),
    ]
    effect, mean, observed, *others = (
        Interval.from_variance(*each, level) for each in zip(values, variances, dofs, strict=True)
    )
    return [
        effect.within(-family.largest_effect, family.largest_effect),
        *(each.within(*family.bounds) for each in (mean, observed)),
        *(
            each.of_kind(r.kind, level, family.bounds)
            for each, r in zip(others, further, strict=True)
        ),
    ]


def _result(
    estimates: Estimates,
    covariance: Covariance,
    variance: Variance,
    diagnostics: Sequence[Diagnostic],
    level: float,
    rivals: Rivals,
) -> Result:
    features = estimates.estimand.features
    effect, mean, observed, *others = _intervals(estimates, covariance, level)
    reach = None if covariance.reach is None else int(np.max(covariance.reach))
    joint = partial(
        covariance_of_means, features=features, residuals=estimates.residuals, variance=variance
    )
    findings = [
        *examine(diagnostics, estimates, reach),
        exposure_of(features.study).finding(estimates),
        robustness(estimates, effect, level, joint, rivals),
    ]
    checks = [*estimates.estimand.identification.checks, *(c for f in findings for c in f.checks)]
    identification = Identification(tuple({check.name: check for check in checks}.values()))
    warnings = [*identification.warnings, *covariance.warnings]
    warnings += [*(w for f in findings for w in f.warnings), *_caveats(estimates, effect, mean)]
    settings = record.settings(estimates, variance)
    notices = [*reporting.notices(estimates, settings), *covariance.notices]
    tables = reporting.tables(estimates) | {k: v for f in findings for k, v in f.tables.items()}
    if others:
        pairs = zip(_reported(estimates), others, strict=True)
        rows = [{"quantity": name, **attrs.asdict(each)} for name, each in pairs]
        tables[features.family.table] = pd.DataFrame(rows)
    return Result(
        question=reporting.question(estimates),
        effect=effect,
        mean=mean,
        observed=observed,
        level=level,
        warnings=tuple(dict.fromkeys(warnings)),
        notices=(*notices, *(notice for f in findings for notice in f.notices)),
        units=reporting.units(estimates),
        identification=identification,
        diagnostics={name: value for f in findings for name, value in f.values.items()},
        tables=tables,
        settings=settings | {"diagnostics_run": [type(each).__name__ for each in diagnostics]},
    )


def _caveats(estimates: Estimates, effect: Interval, mean: Interval) -> Iterator[str]:
    """The estimator's own warning; and one if its interval is of no use."""
    rule, outcomes = estimates.targeting, estimates.estimand.features.study.outcome_values
    if rule.caveat:
        yield rule.caveat
    scale = 1e-9 * np.nanstd(outcomes) * abs(estimates.weight - 1).mean()
    usable = effect.std_error > scale and mean.std_error > 0
    if rule.has_interval and not (usable or estimates.estimand.changes_nothing):
        yield serious(
            "No usable interval",
            "The variance is zero or negative, so there is no usable interval. Check that the "
            "outcome is not a formula of the other columns, and use the default variance.",
        )
