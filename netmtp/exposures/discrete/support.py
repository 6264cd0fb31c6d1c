"""Whether the data hold counterparts of what a policy for a discrete exposure asks for."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial

import attrs
import numpy as np

from netmtp.core.assumptions import Check
from netmtp.core.features import Features
from netmtp.data import Array, solve_normal, standardise
from netmtp.exposures.discrete.model import LevelModel, quick_level_model
from netmtp.exposures.discrete.policy import LevelPolicy
from netmtp.exposures.discrete.ratios import LevelRatio
from netmtp.exposures.measured.support import AT_THE_EDGE, at_the_edge
from netmtp.runtime.ranks import serious
from netmtp.shifts import Chance, Odds, Partly, Separate, Shift

_MOST_OUTSIDE, _MOST_EXTRAPOLATED = 0.1, 1 / 3
_OWN_CAP, _CAP = 1 / 5, 1 / 2
"""Multiples of √n·log n, a usual bound on weights. With a larger H, there is no counterpart."""
_ROWS, _DRAWS = 20_000, (1, 32)
_STEPS = 50
_SHARED = 0.8
_LARGEST_ODDS = 100.0


@attrs.frozen(eq=False)
class LevelSupport:
    """How well the data support a policy.

    Attributes
    ----------
    outside
        For each unit that counts, its chance of seeing what is too rare in units like it.
    overlap
        The share of the sample left after weighting: 1 over the mean of H², with H at most n.
    extrapolated
        The share that is outside, of the scenarios that differ from what the units saw. It shows a
        policy that moves few units, but to where there are no data.
    """

    outside: Array
    overlap: float
    extrapolated: float = 0.0

    @property
    def holds(self) -> bool:
        """Whether the policy is supported."""
        within = self.outside.mean() <= _MOST_OUTSIDE
        return bool(within and self.extrapolated <= _MOST_EXTRAPOLATED)


def weight_bounds(n: int) -> tuple[float, float]:
    """The largest own q/p, and the largest H, that have a counterpart among n units."""
    bound = np.sqrt(n := max(n, 20)) * np.log(n)
    return _OWN_CAP * bound, _CAP * bound


def level_support(policy: LevelPolicy, counted: Array) -> LevelSupport:
    """The support of a policy. Groups whose chances were drawn at random stand for each other."""
    support = _measured(policy, counted)
    if support.holds or policy.tilts or not policy.features.once(chances_by_group):
        return support
    return _measured(attrs.evolve(policy, fitted=policy.features.once(_pooled)), counted)


def chances_by_group(features: Features) -> bool:
    """Whether an experiment's chances vary, but not among neighbours, nor with the covariates."""
    study = features.study
    if study.chances is None or not features.networks or not np.ptp(study.chances, axis=0).any():
        return False
    chance = standardise(study.chances[:, np.ptp(study.chances, axis=0).argmax()])
    to, source = features.networks[0].links.nonzero()
    own = [values for levels in study.covariate_values.values() for values in levels.values()]
    lines = standardise(np.column_stack([np.zeros(len(chance)), *own]))
    explained = np.var(lines @ solve_normal(lines.T @ lines, lines.T @ chance))
    return bool(np.mean(chance[to] == chance[source]) > _SHARED and explained < 1 - _SHARED)


def _pooled(features: Features) -> LevelModel:
    known = features.once(quick_level_model)
    return LevelModel.of(features, 0 * known.chances + known.chances.mean(axis=0), known.order)


def _measured(policy: LevelPolicy, counted: Array) -> LevelSupport:
    """Draw from the policy, and see how large H is there."""
    study, ratio = policy.features.study, LevelRatio(policy)
    if policy.changes_nothing:
        return LevelSupport(np.zeros(counted.sum()), 1.0)
    known = counted & study.observed
    n = max(known.sum(), 20)
    draws = policy.draws(int(np.clip(_ROWS // counted.sum(), *_DRAWS)))
    logs, (own_bound, bound) = ratio.guess(draws), np.log(weight_bounds(n))
    outside = (logs > bound) | (ratio.own(draws) > own_bound)
    outside |= ~np.isin(ratio.levels(draws), study.exposure_values[known])
    mean_square = draws.mean(np.exp(np.minimum(logs, np.log(n))))[counted].mean()
    moved = (draws.columns != draws.of(policy.features.exposures)).any(axis=1) & draws.of(counted)
    extrapolated = float((outside & moved).sum() / max(moved.sum(), 1))
    overlap = float(min(1 / mean_square, 1))
    return LevelSupport(draws.mean(1.0 * outside)[counted], overlap, extrapolated)


def largest_supported(policy: LevelPolicy) -> Shift | None:
    """The boldest policy in the same direction that is supported; None if there is none."""
    members = policy.features.study.members
    for family in _families(policy):

        def fails(step: int, family: Callable[[float], Shift] = family) -> bool:
            other = attrs.evolve(policy, shift=family(step / _STEPS))
            return not level_support(other, members).holds

        if not fails(1):
            return family((bisect_left(range(_STEPS + 1), True, 2, key=fails) - 1) / _STEPS)
    return None


def _families(policy: LevelPolicy) -> Iterator[Callable[[float], Shift]]:
    """Policies from mild (0) to bold (1) in its direction, with the most alike first."""
    own, others = policy.sides
    shift, law = others or own, policy.marginal
    assert shift is not None
    chances = (law.own if others is None else law.others)[:, 1]
    share = float(policy.features.exposures[:, 0].mean())
    end = float(chances.mean() > policy.model.chances[:, 1].mean())

    size = shift.measured_size("", policy.levels)
    resized = size.resized if size else None

    def placed(make: Callable[[float], Shift]) -> Callable[[float], Shift]:
        return lambda f: policy.shift.with_side(make(f))

    def odds(make: Callable[[float], Shift], up: bool) -> Callable[[float], Shift]:
        return placed(lambda f: make(float(f"{_LARGEST_ODDS ** (f if up else -f):.2g}")))

    if shift.multiplies_odds:
        if size and resized:
            yield odds(resized, size.value > 1)
    else:
        if policy.levels.yes_no and np.ptp(chances) < 1e-9:
            yield placed(lambda f: Chance(round(share + f * (end - share), 2)))
            yield odds(Odds, bool(end))
        partly = resized if size and resized and size.kind == "share" else partial(Partly, shift)
        yield placed(lambda f: partly(round(f, 2)))
    if policy.levels.yes_no:  # Where whole groups are exposed or not, only the extremes are seen.
        yield placed(lambda _: Chance(end))


def level_check(policy: LevelPolicy, support: LevelSupport) -> Check:
    """The verdict on a policy's support; and, if it has none, a policy that has."""
    name, outside = "Summary positivity", support.outside.mean()
    if support.holds:
        detail = f"{outside:.1%} of units would lack a counterpart"
        return Check(name, "passed", f"{detail}, and the overlap is {support.overlap:.0%}.")
    advice = "The data support no policy of this kind."
    if (found := largest_supported(policy)) is not None:
        offered, wanted = (attrs.evolve(policy, shift=s).sent.sum() for s in (found, policy.shift))
        if type(found) is type(policy.shift) and wanted and AT_THE_EDGE <= offered / wanted <= 1:
            return Check(name, "doubt", at_the_edge(support.overlap))
        spelt = {Chance: "chance:{0.chance:g}", Odds: "odds:{0.factor:g}"}.get(type(found), "")
        spelt, label = spelt and repr(spelt.format(found)), policy.features.study.exposure_label
        if policy.through != "both":
            found = Separate(**{policy.through: found})
            spelt = spelt and f'"separate:{policy.through}={spelt}"'
        advice = f"The data do support this: {found.describe(label)}"
        advice += f" (shift={spelt})." if spelt and policy.levels.yes_no else "."
    detail = serious(
        "Beyond the support",
        f"The policy goes beyond the support of the data (positivity): under it, "
        f"{outside:.0%} of units would have exposures, their own or their "
        "neighbours', that have no counterpart among units like them; that is "
        f"{support.extrapolated:.0%} of those that it changes. The estimate is an "
        "extrapolation that leans on the outcome model, and its interval allows at best for gentle "
        f"bends in it. {advice}",
    )
    return Check(name, "doubt", detail)
