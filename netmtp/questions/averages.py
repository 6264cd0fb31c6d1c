"""Effects averaged over some of the units, or with a weight for each."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import sub
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates
from netmtp.data import Array
from netmtp.data.tables.codes import code_warnings
from netmtp.exposures import exposure_of
from netmtp.questions.tables import estimate_policies, inferred, joint_figures, pooled
from netmtp.questions.unit_values import as_numbers, as_weights, members, unit_values
from netmtp.results import Effects, Result
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import caution, serious
from netmtp.workflow import Analysis

_FEWEST_UNITS = 10
_FEW_UNITS = 50
_FEWEST_EVENTS = 10
_FEW_CLUSTERS = 20
"""With fewer than these, an average is far from normal, or its variance is unsure."""
_EVIDENCE = 3.5
"""Standard errors. With 60 groups, chance passes it in 3% of studies."""


def subgroups(
    analysis: Analysis,
    shift: Any,
    by: Any,
    *,
    quantiles: int | None = None,
    weights: Any = None,
    reference: Any = None,
) -> Effects:
    """The effect within each group, when the policy is applied to every unit.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift
        As in `netmtp.estimate`.
    by
        The groups: a column's name, a function of the table, a Series indexed by id, or an array.
        It should be a covariate, or a function of the covariates.
    quantiles
        Cut a numeric `by` into this many ranges with equal counts.
    weights
        Weigh the units within each group, as in `weighted`.
    reference
        A policy to compare it with, in place of the exposures as observed.

    Returns
    -------
    Effects
        A row for each group. Its `difference` compares two.
    """
    labels = unit_values(analysis, by, "by")
    sources, sizes, how = [labels], np.ones(len(labels)), ""
    called = analysis.study.labels
    if weights is not None:
        source, sizes = unit_weights(analysis, weights)
        sources, how = [labels, source], f", weighted by {called.name(source.name)},"
    groups = {name: part * sizes for name, part in members(labels, quantiles).items()}
    asked = f"{how} change within each group of {called.full(labels.name)}"
    title = f"Effects by {called.name(labels.name)}"
    return _averages(analysis, [shift, reference], groups, sources, title, asked)


def weighted(analysis: Analysis, shift: Any, weights: Any, *, reference: Any = None) -> Effects:
    """The effect on a weighted mean of the outcome: by population, that on the average person.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift
        As in `netmtp.estimate`.
    weights
        Each unit's weight: a column's name, a function of the table, a Series indexed by id, or
        an array. It should be a covariate, or a function of the covariates.
    reference
        A policy to compare it with, in place of the exposures as observed.

    Returns
    -------
    Effects
        The rows ``"weighted"`` and ``"unweighted"``.
    """
    source, sizes = unit_weights(analysis, weights)
    groups = {"weighted": sizes, "unweighted": np.ones(len(source))}
    how = f"weighted by {analysis.study.labels.name(source.name)}"
    return _averages(
        analysis, [shift, reference], groups, [source], f"Effect {how}", f", {how}, change"
    )


def unit_weights(analysis: Analysis, weights: Any) -> tuple[pd.Series, Array]:
    """Weights as they were given, and as numbers up to 1."""
    source = unit_values(analysis, weights, "weights")
    return source, as_weights(source)


def _averages(
    analysis: Analysis,
    policies: Sequence[Any],
    groups: Mapping[Any, Array],
    sources: Sequence[pd.Series],
    title: str,
    asked: str,
) -> Effects:
    """The `policies` are the shift, and a reference or None."""
    policies = [each for k, each in enumerate(policies) if not k or each is not None]
    analysis = analysis.suited_to(*policies)
    study = analysis.features.study
    if empty := [name for name, sizes in groups.items() if not sizes[study.observed].any()]:
        raise InputError(
            f"The groups {few(empty)} have no unit with both an outcome and a weight. Merge them "
            "with others."
        )
    wholes = estimate_policies(analysis, [*map(analysis.identify, policies)])
    parts = {
        name: [analysis.reweight_rows(w, sizes) for w in wholes] for name, sizes in groups.items()
    }
    results = inferred(analysis, [part for each in parts.values() for part in each])
    warnings = {str(name): list(_doubts(analysis, each, results)) for name, each in parts.items()}
    quantities = {
        name: reduce(sub, (part.quantity() for part in each)) for name, each in parts.items()
    }
    firsts = [each[0] for each in parts.values()]
    found = joint_figures(
        analysis, quantities, results, "group", [_dof(analysis, p) for p in firsts]
    )
    found["table"]["n_units"] = [
        np.count_nonzero(analysis.features.by_unit(part.importance)) for part in firsts
    ]
    named = _not_adjusted_for(analysis, sources)
    for name in _confounded(analysis, dict(zip(warnings, firsts, strict=True))) if named else ():
        warnings[name].append(
            serious(
                "Confounded groups",
                f"{named} predicts {study.exposure_label} beyond what the covariates do, so the "
                "weights are wrong here and the estimate may be biased. If it was fixed before the "
                "exposure, add it to the covariates.",
            )
        )
    notice = (
        f"The covariates do not include {named}. The estimates hold if it is a function of them, "
        "or tells nothing more than they do about the exposure."
    )
    policy = ", rather than ".join(whole.policy.describe() for whole in wholes)
    return Effects(
        title=title,
        question=(
            f"If we were to {policy}{',' * (len(wholes) > 1)} throughout {analysis.whom}, how "
            f"would the mean of {study.outcome_label}{asked}?"
        ),
        warnings=(*_codes(sources, study.covariates), *pooled(warnings)),
        notices=(notice,) * bool(named),
        result=results[firsts[0]],
        **found,
    )


def _count(part: Estimates) -> float:
    """How many units carry an average, in effect."""
    features = part.estimand.features
    known = features.by_unit(part.importance * ~np.isnan(features.outcomes))
    return float(known.sum() ** 2 / (known @ known))


def _dof(analysis: Analysis, part: Estimates) -> float:
    count, clusters = _count(part), _clusters(analysis, part.importance)
    return min(count - 1, max(clusters - 1, 1)) if round(count) >= _FEWEST_UNITS else 0


def _doubts(
    analysis: Analysis, parts: Sequence[Estimates], results: dict[Estimates, Result]
) -> Iterator[str]:
    """The warnings about one group. Its `results` get the figures of its own support."""
    said = []
    for part in parts[: 1 + (not parts[-1].estimand.changes_nothing)]:
        result = results[part]
        support, doubts = _own_support(part, bool(result.diagnostics["supported"]))
        results[part] = attrs.evolve(result, diagnostics={**result.diagnostics, **support})
        said += [*result.warnings, *doubts]
    yield from dict.fromkeys(said)
    yield from (
        *_too_few(_count(parts[0])),
        *_too_rare(parts[0]),
        *_too_clustered(analysis, parts[0]),
    )


def _not_adjusted_for(analysis: Analysis, sources: Sequence[pd.Series]) -> str:
    """Those of the groups' and weights' columns that could go with the exposure, in words."""
    study = analysis.features.study
    outside = [s.name for s in sources if s.name not in (*study.covariates, study.at_risk)]
    return "" if exposure_of(study).randomised else few(map(study.labels.name, outside))


def _codes(sources: Sequence[pd.Series], covariates: Sequence[str]) -> Iterator[str]:
    """Warnings of codes among the numbers of columns that the study did not check."""
    for source in sources:
        if source.dtype.kind in "iuf" and source.name not in covariates and source.nunique() > 20:
            yield from code_warnings(f"Column {source.name!r}", as_numbers(source))


def _own_support(part: Estimates, overall: bool) -> tuple[dict[str, float], list[str]]:
    """The support among the units that count, which can fail while that of the whole holds."""
    policy = part.estimand.policy
    counted = (part.importance > 0) & policy.features.study.members
    support = exposure_of(policy.features.study).support(policy, part.exposure_model, counted)
    figures = {
        "supported": float(support.holds and overall),
        "overlap": support.overlap,
        "share_outside_support": float(support.outside.mean()),
    }
    doubt = serious(
        "Beyond the support",
        f"The shift goes beyond the support of the data within the group, where the overlap is "
        f"{support.overlap:.0%}, so its interval cannot be trusted. Use a milder policy.",
    )
    return figures, [doubt] if overall and not support.holds else []


def _too_few(count: float) -> list[str]:
    if round(count) >= _FEW_UNITS:
        return []
    verdict = "a reliable" if round(count) >= _FEWEST_UNITS else "any"
    return [
        (serious if round(count) < _FEWEST_UNITS else caution)(
            "Few units",
            f"In effect {count:.0f} units carry this average, too few for {verdict} interval. Use "
            "larger groups, or more even weights.",
        )
    ]


def _too_rare(part: Estimates) -> list[str]:
    family, outcomes = part.estimand.features.family, part.estimand.features.outcomes
    events = family.events(outcomes[(part.importance > 0) & ~np.isnan(outcomes)])
    if events >= _FEWEST_EVENTS:
        return []
    text = f"{family.rarity.format(round(events))} in the group, too few for a reliable interval."
    return [serious("Few events", f"{text} Use larger groups.")]


def _clusters(analysis: Analysis, importance: Array | None) -> float:
    """How many of the variance's clusters an average rests on; infinite if it has none."""
    if (labels := analysis.workflow.variance.clusters(analysis.features.of_units)) is None:
        return np.inf
    sizes = np.bincount(
        labels, None if importance is None else analysis.features.by_unit(importance)
    )
    return float(sizes.sum() ** 2 / (sizes @ sizes))


def _too_clustered(analysis: Analysis, part: Estimates) -> list[str]:
    """An average can rest on far fewer clusters than the study has."""
    own, whole = _clusters(analysis, part.importance), _clusters(analysis, None)
    if own >= min(_FEW_CLUSTERS, 0.75 * whole):
        return []
    return [
        caution(
            "Few clusters",
            f"In effect {own:.0f} clusters carry this average, so its interval is unsure. Use "
            "groups that span more clusters, or the default variance.",
        )
    ]


def _confounded(analysis: Analysis, parts: Mapping[str, Estimates]) -> list[str]:
    """The averages whose unit weights go with the exposure's residuals."""
    residuals, members = (
        next(iter(parts.values())).exposure_model.errors,
        analysis.features.population,
    )
    excess = np.column_stack(
        [part.importance - members / members.mean() for part in parts.values()]
    )
    products = excess * (residuals - residuals.mean())[:, None]
    means = products.mean(axis=0)
    variances = np.diag(analysis.covariance(products - means).matrix)
    evident = (means**2 > _EVIDENCE**2 * variances) & excess.any(axis=0)
    return [name for name, flag in zip(parts, evident, strict=True) if flag]
