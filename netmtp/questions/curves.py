"""The effect over a grid of shifts."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimand
from netmtp.core.joint_features import parts_of
from netmtp.data import Array, Study
from netmtp.data.study import derived
from netmtp.exposures import exposure_of
from netmtp.questions.bands import add_bands, band_text
from netmtp.questions.tables import estimate_policies, inferred, joint_figures, pooled
from netmtp.results import Effects
from netmtp.results.figures import number
from netmtp.runtime import InputError, few
from netmtp.shifts import (
    Chance,
    Joint,
    Partly,
    Shift,
)
from netmtp.shifts.base import Size, Unchanged
from netmtp.workflow import Analysis

_MOST_POINTS = 200
_LEAST_RANGE = 0.1
"""Of a grid of chances."""


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Curve(Effects):
    """Effects by the size of the shift, in rising order.

    `to_frame` gives the pointwise interval (``ci_low``, ``ci_high``), and the same two ends for
    the ``bonferroni`` and ``simultaneous`` bands.

    Attributes
    ----------
    axis, outcome
        What the size measures, and the outcome's name.
    """

    axis: str
    outcome: str

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        table = self._table
        text = band_text(table, self._percent, ("pointwise", "simultaneous", "Bonferroni"))
        return pd.DataFrame(text | {"supported": self._supported}, index=table.index.map(number))


def curve(analysis: Analysis, shifts: Any, *, points: int = 9) -> Curve:
    """The effect at each of several shifts, with bands that cover them all at once.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shifts
        A list of shifts; or one shift, for an even grid from no change up to it. For a chance, or
        a set level of a yes/no exposure, that is a grid of chances from the observed share. For
        a cap or a floor, it is a grid of limits.
    points
        The length of that grid.

    Examples
    --------
    >>> from netmtp import Workflow, simulate
    >>> study = simulate.design("linear", 300).draw().study
    >>> analysis = Workflow(learner="linear", exposure_learner="linear").prepare(study)
    >>> curve(analysis, [-0.2, 0, 0.2])[0].estimate
    0.0
    """
    several = pd.api.types.is_list_like(shifts) and not isinstance(shifts, Mapping)
    listed = list(shifts) if several else [shifts]
    analysis = analysis.suited_to(*listed)
    listed = listed if several else _grid(analysis, shifts, points)
    if not 1 <= len(listed) <= _MOST_POINTS:
        raise InputError(f"A curve takes from 1 to {_MOST_POINTS} shifts, not {len(listed)}.")
    axis, estimands = _by_size([analysis.identify(shift) for shift in listed])
    estimates = estimate_policies(analysis, list(estimands.values()))
    results = inferred(analysis, estimates)
    rows = list(zip(estimands, estimates, results.values(), strict=True))
    found = joint_figures(analysis, {size: e.quantity() for size, e, _ in rows}, results, "size")
    add_bands(found, analysis.features.family.largest_effect)
    table = found["table"]
    table["policy"] = [result.settings["policy"] for result in results.values()]
    moving = [row for row in rows if not row[1].estimand.changes_nothing] or rows
    end, boldest = ("last", rows[-1][2]) if moving[-1] is rows[-1] else ("first", rows[0][2])
    return Curve(
        title="Effect curve",
        question=(
            f"How would the mean of {analysis.study.outcome_label} in {analysis.whom} change with "
            f"the {axis}? The {end} policy is to {boldest.settings['policy']}."
        ),
        axis=axis,
        warnings=pooled({f"size {number(size)}": result.warnings for size, _, result in moving}),
        legend=(
            "A pointwise interval covers one effect. The simultaneous and Bonferroni bands cover "
            "every effect of the grid at once.",
        ),
        result=boldest,
        **found,
    )


def _grid(analysis: Analysis, largest: Any, points: int) -> list[Shift]:
    """Even steps from no change to a shift; whole steps for a count."""
    if not (isinstance(points, int | np.integer) and 2 <= points <= _MOST_POINTS):
        raise InputError(f"points must be a whole number from 2 to {_MOST_POINTS}, not {points!r}.")
    shift: Shift = analysis.workflow.create("shift", largest)
    study, own = _changed(analysis.study, shift)
    changed = [p for p in parts_of(analysis.features.senders) if p.study.exposure == study.exposure]
    steps = _steps(study, own, points, any(part.counts for part in changed))
    whole = study.exposure == analysis.study.exposure
    return steps if whole else [Joint({study.exposure: step}) for step in steps]


def _changed(study: Study, shift: Shift) -> tuple[Study, Shift]:
    """If a policy is for one exposure, that one's table as a study, and its own policy."""
    holder, each = study.sources or study, shift.for_each(study.exposure_names)
    named = [k for k, own in enumerate(each) if not isinstance(own, Unchanged)]
    if len(named) > 1:
        return study, exposure_of(study).own_shift(shift)
    k = named[0] if named else 0
    return derived(study, **holder.exposures[k].fields, data=holder.data, sources=None), each[k]


def _steps(study: Study, shift: Shift, points: int, counts: bool) -> list[Shift]:
    if study.levels:
        side = shift.sides[1] or shift.sides[0] or shift
        steps = _level_grid(study, side, np.linspace(0, 1, points))
        return [shift.with_side(step) for step in steps]
    fractions, size = np.linspace(0, 1, points), _size(shift, study)
    if size and size.kind == "limit":
        return _limit_grid(study, shift, size, points, counts)
    if size and size.value and size.kind == "amount" and counts:
        fractions = np.unique(np.round(fractions * size.value) / size.value)
    scaled = [shift.scaled(float(fraction)) for fraction in fractions[fractions < 1]]
    if scaled[0] is None:
        raise InputError(
            f"The policy to {shift.describe(study.exposure)} has no size that could be "
            "varied. Give a list of shifts."
        )
    steps = [*(step for step in scaled if step is not None), shift]
    return _one_of_each_size(steps, study) if size else steps


def _limit_grid(study: Study, shift: Shift, size: Size, points: int, counts: bool) -> list[Shift]:
    """Limits that tighten evenly, from one that no exposure passes."""
    assert size.resized is not None
    natural = study.exposure_values
    at_mean = size.resized(float(natural.mean())).apply(natural.copy(), study.data)
    lowers = (at_mean < natural).any()
    loosest = natural.max() if lowers else natural.min()
    step = abs(loosest - size.value) / (points - 1) or 1
    grain = 1 if counts else 10 ** np.floor(np.log10(step) - 1)
    outwards = np.ceil if lowers else np.floor
    limits = outwards(np.linspace(loosest, size.value, points)[:-1] / grain) * grain
    looser = [size.resized(float(f"{limit:.12g}")) for limit in limits]
    return _one_of_each_size([*looser, shift], study)


def _level_grid(study: Study, shift: Shift, fractions: Any) -> list[Shift]:
    """Chances, odds, or the share of units that a policy is applied to."""
    size = _size(shift, study)
    if size and size.kind == "chance":
        start, end = float(study.exposure_values.mean()), size.value
        if abs(end - start) < _LEAST_RANGE:
            start, end = max(end - _LEAST_RANGE, 0), min(end + _LEAST_RANGE, 1)
        chances = np.where(fractions < 1, (start + fractions * (end - start)).round(2), end)
        return [Chance(float(chance)) for chance in np.unique(chances)]
    whole = (
        shift if shift.multiplies_odds or (size and size.kind == "share") else Partly(shift, 1.0)
    )
    steps = [whole.scaled(float(fraction)) or whole for fraction in fractions[:-1]]
    return _one_of_each_size([*steps, whole], study)


def _size(shift: Shift, study: Study) -> Size | None:
    return shift.measured_size(study.exposure_label, study.levels)


def _one_of_each_size(shifts: list[Shift], study: Study) -> list[Shift]:
    return list({(size := _size(each, study)) and size.value: each for each in shifts}.values())


def _moves(estimand: Estimand) -> list[Array]:
    """How far each exposure is moved, in each period that the policy acts in."""
    steps = (step for step in estimand.steps if step.features.timeline.acts)
    return [step.policy.moves for step in steps]


def _by_size(estimands: list[Estimand]) -> tuple[str, dict[float, Estimand]]:
    """Order shifts by their own size if they share one, or else by how far they move the mean."""
    study = estimands[0].features.study
    alone = (_changed(study, each.leading.policy.shift) for each in estimands)
    measured = [size for one, shift in alone if (size := _size(shift, one))]
    if len(measured) == len(estimands) and len({size.words for size in measured}) == 1:
        axis, sizes = measured[0].words, [size.value for size in measured]
    else:
        axis = (
            f"mean change in {estimands[-1].leading.policy.foremost.features.study.exposure_label}"
        )
        changes = [np.mean(_moves(e)) for e in estimands]
        sizes = [float(f"{change:.12g}") for change in changes]
    kept: dict[float, Estimand] = {}
    for place, estimand in zip(sizes, estimands, strict=True):
        other = kept.setdefault(place, estimand).leading.policy
        same = np.array_equal(_moves(kept[place]), _moves(estimand))
        own = estimand.leading.policy
        if not (same and np.array_equal(other.shifted, own.shifted)):
            raise InputError(
                f"The policies {few([other.describe(), own.describe()])} have the "
                "same size, so they do not lie on one curve. Compare them with `contrast`."
            )
    return axis, dict(sorted(kept.items()))
