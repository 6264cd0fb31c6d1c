"""Identification: whether a policy undoes every adoption, and whether clean rows can tell of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import attrs
import numpy as np

from netmtp.core import Check, Estimand, Features, Identification, InducedPolicy
from netmtp.core.policy import Through
from netmtp.data import Array
from netmtp.data.study import derived
from netmtp.exposures import exposure_of
from netmtp.runtime import InputError
from netmtp.runtime.ranks import caution, serious
from netmtp.shifts.base import Shift
from netmtp.stages.identification import identify
from netmtp.stages.study_checks import study_checks
from netmtp.timelines.adoption import Adoption, AdoptionTimeline, Comparison

_FEWEST_UNITS = 5
_TRAP = (
    "{} stays once it starts, and this estimate compares adopters with units that adopted earlier. "
    "It is biased if the effect changes with time or between cohorts. For one that is not, ask for "
    "the effect of nobody having adopted, as in shift='set:0', with the default estimator, window "
    "and earlier_outcomes; and see questions.event_study."
)


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Undoing(Estimand):
    """The mean had nobody adopted, or with only some of what adoption does taken away.

    Attributes
    ----------
    adoption
        Who adopted when, and who is compared with whom.
    undone
        False for the policy that leaves the same rows alone.
    by_regression
        Gives the same policy as any other is estimated, to set beside those.
    """

    adoption: Adoption
    undone: bool = True
    by_regression: Callable[[], Estimand]

    @property
    def changes_nothing(self) -> bool:
        return not self.undone


def identify_any(
    features: Features, shift: Shift, through: Through, periods: int | None, imputes: bool
) -> Estimand:
    """An `Undoing`, if that is the policy and the estimator `imputes`; or else the usual one."""
    timeline, before = features.layout, features.once(level_before)

    def by_regression() -> Estimand:
        found = identify(features, shift, through, periods)
        if before is None or found.changes_nothing or not _is_staggered(features):
            return found
        trap = serious("Staggered adoption", _TRAP.format(features.study.exposure_label))
        checks = (*found.identification.checks, Check("Clean comparisons", "doubt", trap))
        return attrs.evolve(found, identification=Identification(checks))

    if timeline is None or before is None:
        return by_regression()
    plain = timeline.window == 1 and periods in (None, 1) and not timeline.panel.earlier_outcomes
    policy = _undoing(features, shift, through, before) if imputes and plain else None
    if policy is None:
        return by_regression()
    own = features.once(_with_clean_rows)
    adoption = own.timeline.adjustment
    assert isinstance(adoption, Adoption)
    checks = (*_checks(own, adoption, policy.through), *own.once(study_checks))
    return Undoing(
        attrs.evolve(policy, features=own),
        Identification(checks),
        adoption=adoption,
        by_regression=by_regression,
    )


def comparable(estimands: Sequence[Estimand]) -> list[Estimand]:
    """Several policies' estimands, all about the same rows and by the same method."""
    undoing = [each for each in estimands if isinstance(each, Undoing)]
    if not undoing:
        return list(estimands)
    if all(each in undoing or each.changes_nothing for each in estimands):
        first = undoing[0]
        return [
            each
            if each in undoing
            else attrs.evolve(
                first, policy=attrs.evolve(each.policy, features=first.features), undone=False
            )
            for each in estimands
        ]
    return [each.by_regression() if isinstance(each, Undoing) else each for each in estimands]


def level_before(features: Features) -> float | None:
    """With unit effects, the one exposure that units leave and never return to, if there is one."""
    if features.layout is None or not features.layout.panel.unit_effects:
        return None
    exposures = _exposures(features)
    changing = np.ptp(exposures, axis=0) > 0
    starts, counts = np.unique(exposures[0, changing], return_counts=True)
    before = float(starts[counts.argmax()])
    started = exposures != before
    stays = np.array_equal(started, np.maximum.accumulate(started))
    return before if stays and 2 * counts.max() > counts.sum() else None


def _exposures(features: Features) -> Array:
    """Each unit's exposure in each period. An absent unit has its nearest."""
    histories = np.asarray(features.of_units.histories)
    assert features.layout is not None
    when, who = features.layout.panel.grid.cells
    return np.asarray(histories[when, who][features.layout.panel.grid.source])


def _is_staggered(features: Features) -> bool:
    """Whether some unit that adopted earlier can serve as a later one's comparison."""
    started = _exposures(features) != features.once(level_before)
    return len(np.unique(started.argmax(axis=0)[started[-1]])) > 1


def _undoing(
    features: Features, shift: Shift, through: Through, before: float
) -> InducedPolicy | None:
    """The policy, if it surely gives every row the exposure from before adoption."""
    own, others = shift.sides
    if own is None or others is None:
        return _undoing(features, own or others or shift, "own" if own else "neighbours", before)
    with suppress(InputError):  # The usual identification says what is wrong.
        policy = exposure_of(features.study).setting_all(features, shift, before)
        return attrs.evolve(policy, through=through) if policy and not shift.is_split else None
    return None


def _with_clean_rows(features: Features) -> Features:
    """The features whose timeline knows of the adoptions, and averages what can be imputed."""
    timeline = features.layout
    assert timeline is not None
    given, ends = timeline.panel.given, timeline.ends
    doses = _exposures(features) - features.once(level_before)
    adopted = np.where(doses[-1] != 0, (doses != 0).argmax(axis=0), np.inf)
    comparison = Comparison(
        periods=ends[:, None],
        adopted=adopted,
        reached=reached(features, adopted, 0 if features.learns_reach else 1),
        known=features.study.observed.reshape(len(ends), -1),
        shocks=timeline.shocks,
        never=given["comparison"] == "never",
        last=given["base_period"] == "last",
        anticipation=int(given["anticipation"]),
    )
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


def reached(features: Features, adopted: Array, links: int) -> Array:
    """The first period in which each unit, or one within so many links, had adopted."""
    periods = features.timeline.ends[:, None]
    felt = 1.0 * (periods >= adopted).ravel()
    for _ in range(links):
        felt = felt + sum(abs(each.neighbour_weights()) @ felt for each in features.channels)
    first = np.where(felt.reshape(len(periods), -1) > 0, periods, np.inf).min(axis=0)
    return np.asarray(np.minimum(first, adopted))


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


def _checks(features: Features, adoption: Adoption, through: Through) -> list[Check]:
    rows, name = adoption.comparison.rows, "Clean comparisons"
    cells, touched = rows.shocks.cells(rows.trend.shape[1]), int(rows.imputed.any(axis=0).sum())
    clean = np.bincount(cells.ravel(), rows.trend.ravel())[cells[rows.imputed]].mean()
    detail = (
        f"{touched:,} units felt an adoption. Each of their rows is compared with {clean:,.0f} "
        "clean ones on average."
    )
    checks = [Check(name, "passed", detail)]
    if min(clean, touched) < _FEWEST_UNITS:
        advice = " With so few on one side, treat the interval as a rough guide."
        checks = [Check(name, "doubt", caution("Few clean comparisons", detail + advice))]
    if through != "both":
        detail = "Adopters feel their neighbours as others do, in proportion to the summaries."
        checks.append(Check("A spillover that is the same for all", "assumed", detail))
    return checks
