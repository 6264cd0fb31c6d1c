"""Finding the rows that feel no adoption, and judging whether they are enough."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.core import Check, Features
from netmtp.core.policy import Through
from netmtp.data import Array
from netmtp.data.study import derived
from netmtp.runtime import InputError
from netmtp.runtime.ranks import caution, serious
from netmtp.stages.adoption.detecting import exposure_grid, level_before
from netmtp.timelines.adoption import Adoption, AdoptionTimeline, Comparison

_FEWEST_UNITS = 5
_FEWEST_CLUSTERS = 3
"""A period with fewer clean ones is left out, unless none has so many."""


def with_clean_rows(features: Features) -> Features:
    """The features whose timeline knows of the adoptions, and averages what can be imputed."""
    timeline = features.layout
    assert timeline is not None
    given, ends = timeline.panel.given, timeline.ends
    doses = exposure_grid(features) - features.once(level_before)
    adopted = np.where(doses[-1] != 0, (doses != 0).argmax(axis=0), np.inf)
    comparison = Comparison(
        periods=ends[:, None],
        adopted=adopted,
        reached=adopted if features.learns_reach else _felt(features, adopted),
        known=features.study.observed.reshape(len(ends), -1),
        shocks=timeline.shocks,
        clusters=timeline.adjustment.history.clusters,
        fewest=_FEWEST_CLUSTERS,
        never=given["comparison"] == "never",
        last=given["base_period"] == "last",
        anticipation=int(given["anticipation"]),
    )
    if not comparison.rows.imputed.any():
        comparison = attrs.evolve(comparison, fewest=1)
    _require_comparisons(features, comparison)
    fields = attrs.asdict(timeline.adjustment, recurse=False)
    adoption = Adoption(**fields, comparison=comparison, doses=doses[ends])
    population = comparison.population.ravel()
    fields = attrs.asdict(timeline, recurse=False)
    fields.update(population=population, adjustment=adoption)
    outcomes = np.where(population, features.study.outcome_values, np.nan)
    return attrs.evolve(
        features,
        study=derived(features.study, members=population, outcome_values=outcomes),
        layout=AdoptionTimeline(**fields),
    )


def _felt(features: Features, adopted: Array) -> Array:
    """When each unit may first have felt an adoption. One in a gap may have come at its start."""
    seen = ~np.isnan(np.asarray(features.of_units.histories))
    periods = np.arange(len(seen))[:, None]
    earliest = np.where(seen & (periods < adopted), periods + 1, 0).max(axis=0)
    return np.minimum(adopted, first_beside(features, np.where(adopted < np.inf, earliest, np.inf)))


def first_beside(features: Features, dates: Array) -> Array:
    """The first period in which each unit has a neighbour whose date has come."""
    periods = features.timeline.ends[:, None]
    come = 1.0 * (periods >= dates).ravel()
    felt = sum((abs(each.neighbour_weights()) @ come for each in features.channels), 0 * come)
    return np.asarray(np.where(felt.reshape(len(periods), -1) > 0, periods, np.inf).min(axis=0))


def _require_comparisons(features: Features, comparison: Comparison) -> None:
    if comparison.rows.imputed.any():
        return
    remedies = {
        "comparison='not_yet'": comparison.never,
        "less anticipation": comparison.anticipation,
        "wider regions in shocks=": comparison.shocks.regions is not None,
        "a network of only the nearest neighbours, or summary='decay', which models the spillover "
        "in place of avoiding it": (comparison.reached < comparison.adopted).any(),
    }
    tried = "; or ".join(words for words, applies in remedies.items() if applies)
    raise InputError(
        f"No clean comparison is left for the adopters of {features.study.exposure!r}. One needs a "
        "period before a unit feels an adoption, its own or a neighbour's, and other units that "
        "feel none both then and afterwards. "
        + (
            f"Try {tried}."
            if tried
            else "Add units that adopted later or never, or earlier periods."
        )
    )


def comparison_checks(adoption: Adoption, through: Through) -> list[Check]:
    """Whether there are enough on each side; and what a split of the effect assumes."""
    c, name = adoption.comparison, "Clean comparisons"
    rows, cells = c.rows, c.shocks.cells(len(c.clusters))
    adopters = int(np.isfinite(c.adopted).sum())
    clean = np.bincount(cells.ravel(), rows.trend.ravel())[cells[rows.imputed]].mean()
    detail = (
        f"{adopters:,} units adopted. Each row that felt that is compared with {clean:,.0f} clean "
        "ones on average."
    )
    checks = [Check(name, "passed", detail)]
    if min(clean, adopters) < _FEWEST_UNITS or c.fewest < _FEWEST_CLUSTERS:
        rank = serious if min(adopters, c.fewest) < _FEWEST_CLUSTERS else caution
        advice = " So few units or clusters on one side cannot show their own error: the "
        advice += "interval may be too narrow."
        checks = [Check(name, "doubt", rank("Few clean comparisons", detail + advice))]
    if through != "both":
        detail = "Adopters feel their neighbours as others do, in proportion to the summaries."
        checks.append(Check("A spillover that is the same for all", "assumed", detail))
    return checks
