"""Who benefits: whether the effect varies, with what, and by how much."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.data import Array, content_order, divide
from netmtp.data.tables.frames import listed
from netmtp.questions.benefits.answers import Benefits
from netmtp.questions.benefits.doubts import is_supported, share_outside, warnings_of
from netmtp.questions.benefits.effect_model import EffectModel
from netmtp.questions.benefits.effect_terms import tells_apart
from netmtp.questions.benefits.predictions import Prediction, moved
from netmtp.questions.benefits.switching import Route, Switch
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.questions.tables import figures_of
from netmtp.results import Effects, Result
from netmtp.results.figures import p_text
from netmtp.runtime import InputError, references, require_choice
from netmtp.runtime.threads import one_thread
from netmtp.workflow import Analysis

_MOST_GROUPS = 10
_MEANINGS = {
    "own": "Own: what a unit's exposure does to its own outcome, with the others' as observed.",
    "received": "Received: what the others' exposures then add to it.",
    "passed on": "Passed on: what one's exposure does to the others' outcomes, in all.",
}


def who_benefits(
    analysis: Analysis,
    shift: Any,
    *,
    reference: Any = 0,
    covariates: Sequence[str] | None = None,
    groups: int = 4,
) -> Benefits:
    """Whether the effect varies, its best linear summary, and its size in ranked groups.

    Each is given for a unit's own part, for what it receives, and for what it passes on.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift, reference
        The two policies, each for all. By default the reference leaves every exposure as it is.
    covariates
        Those of the linear summary; by default all. With sources, theirs are for what is passed on.
    groups
        How many groups of equal size, from the least predicted effect to the greatest.

    Returns
    -------
    Benefits
        The rows ``"own"``, ``"received"`` and ``"passed on"``, as far as the study has them.
    """
    if not (isinstance(groups, int | np.integer) and 2 <= groups <= _MOST_GROUPS):
        raise InputError(f"groups must be from 2 to {_MOST_GROUPS}, not {groups!r}.")
    analysis = analysis.suited_to(shift, reference)
    switch = Switch.of(analysis, shift, reference)
    known = [*analysis.study.covariates, *switch.features.senders.of_units.study.covariates]
    for name in (names := known if covariates is None else listed(covariates)):
        require_choice("Each of covariates is one of the study's. It", name, known)
    result = analysis.result(shift)
    with one_thread():
        model = EffectModel.of(analysis, switch)
        return _answer(model, list(_parts(model)), names, groups, result)


class _Step(NamedTuple):
    """The change in the shapes when one summary follows the policy, after those before it."""

    route: Route
    change: Array

    def shares(self, switch: Switch, emphasis: Array) -> Array:
        """The mean `emphasis` of each row's senders, by how much each of them changes it."""
        steps = switch.steps[:, self.route.sent]
        return divide(self.route.links @ (emphasis * steps), self.route.links @ steps)


@attrs.frozen(eq=False)
class _Own:
    """A part of the effect, which has a value for each of its `rows`."""

    name: str
    model: EffectModel
    change: Array

    @property
    def rows(self) -> Features:
        return self.model.terms.switch.features

    @property
    def shares(self) -> Array:
        """Each row's in a mean of this part."""
        return np.asarray(self.rows.shares / self.rows.shares.sum())

    def totals(self, weights: Array) -> Array:
        """The change in the terms that is a weighted sum of the rows' values."""
        emphasis = self.model.weights * divide(weights, self.shares)
        return np.hstack(
            [self.model.terms.totals(self.change, emphasis), self._of_senders(emphasis)]
        )

    def _of_senders(self, emphasis: Array) -> Array:
        return 0 * self.model.terms.senders_totals(self.model.terms.switch.steps, emphasis)

    def predicted(self, fit: Prediction) -> Array:
        """The rows' values, up to a factor."""
        return divide(fit.weights * (self.change * fit.slopes).sum(axis=1), self.shares)


class _Received(_Own):
    def _of_senders(self, emphasis: Array) -> Array:
        return self.model.terms.senders_totals(self.model.terms.switch.steps, emphasis)

    def predicted(self, fit: Prediction) -> Array:
        more = fit.from_senders(self.model.terms.switch.steps)
        return super().predicted(fit) + divide(more, self.shares)


@attrs.frozen(eq=False)
class _PassedOn(_Own):
    """What a unit receives is shared among its senders, by how much each changes its summary."""

    steps: list[_Step]

    @property
    def rows(self) -> Features:
        return self.model.terms.switch.features.senders

    @property
    def shares(self) -> Array:
        """All that send count alike; but a source's rows may be of periods that have no outcome."""
        switch, sends = self.model.terms.switch, np.zeros(len(self.rows.exposures), dtype=bool)
        sends[np.concatenate([step.route.links.indices for step in self.steps])] = True
        counted = sends | bool(switch.own)
        return np.asarray(counted / counted.sum())

    def totals(self, weights: Array) -> Array:
        terms, switch, own = self.model.terms, self.model.terms.switch, self.model.weights
        emphasis = weights * switch.features.population.sum()
        near = sum(terms.totals(s.change, own * s.shares(switch, emphasis)) for s in self.steps)
        return np.hstack([near, terms.senders_totals(switch.steps * emphasis[:, None], own)])

    def predicted(self, fit: Prediction) -> Array:
        steps = self.model.terms.switch.steps
        found = fit.by_senders(steps)
        for route, change in self.steps:
            got, own = fit.weights * (change * fit.slopes).sum(axis=1), steps[:, route.sent]
            found += own * (divide(got, route.links @ own) @ route.links)
        return found


def _parts(model: EffectModel) -> Iterator[_Own]:
    """A unit's own columns change while its summaries are as observed. Those then follow in turn.

    Each goes from the reference to what was observed, and from there to the policy.
    """
    terms, switch = model.terms, model.terms.switch
    ends, seen = (
        (terms.columns(switch.before), terms.columns(switch.after)),
        switch.features.exposures,
    )
    states = [seen, seen]

    def changed(which: list[int]) -> Array:
        earlier = terms.shapes(states[1]) - terms.shapes(states[0])
        states[:] = (
            moved(s, which, (end - s)[:, which]) for s, end in zip(states, ends, strict=True)
        )
        return np.asarray(terms.shapes(states[1]) - terms.shapes(states[0]) - earlier)

    if switch.own:
        yield _Own("own", model, changed(switch.own))
    if steps := [_Step(route, changed([route.column])) for route in switch.routes]:
        received = np.sum([step.change for step in steps], axis=0)
        yield _Received("received", model, received)
        yield _PassedOn("passed on", model, received, steps)


def _slopes(part: _Own, names: Sequence[str]) -> dict[str, Array]:
    """The weights that give each slope of a least-squares fit, of those that it can tell."""
    study, shares, kept = part.rows.study, part.shares, dict[str, Array]()
    for name in (name for name in dict.fromkeys(names) if name in study.covariates):
        columns = study.covariate_values.get(name, {}).items()
        shown = ((k, v) for k, v in columns if k != f"{name}_missing" and tells_apart(v))
        for label, values in shown:
            tried = kept | {part.rows.labels.name(label): values - shares @ values}
            lines = np.column_stack(list(tried.values())) * np.sqrt(shares)[:, None]
            lines = divide(lines, np.linalg.norm(lines, axis=0))
            kept = tried if np.linalg.eigvalsh(lines.T @ lines)[0] > 1e-8 else kept
    if not kept:
        return {}
    lines = np.column_stack(list(kept.values()))
    weighed = lines.T * shares
    return dict(zip(kept, np.linalg.solve(weighed @ lines, weighed), strict=True))


def _ranked(part: _Own, count: int) -> Array:
    """For each group and each fold, the totals of its mean."""
    found, shares = [], part.shares
    for fit in part.model.held_out:
        values = part.predicted(fit)
        order = np.lexsort(
            [
                content_order(part.rows.study).argsort(),
                divide(values, np.abs(values).max()).round(9),
            ]
        )
        group = np.empty(len(order), dtype=int)
        group[order] = np.minimum(count * (np.cumsum(shares[order]) - shares[order] / 2), count - 1)
        inside = (shares * (group == k) for k in range(count))
        found.append([part.totals(divide(each, each.sum())) for each in inside])
    return np.swapaxes(found, 0, 1)


def _answer(
    model: EffectModel, parts: list[_Own], names: Sequence[str], count: int, result: Result
) -> Benefits:
    analysis, switch = model.analysis, model.terms.switch
    outside = {"the policy": switch.after, "the reference": switch.before}
    shares = {state: share_outside(model, sent) for state, sent in outside.items()}
    own = max(share_outside(model, sent, switch.own) for sent in outside.values())

    def figures(rows: dict[str, Array], name: str) -> dict[str, Any]:
        judged = model.judged(list(rows.values()) or [np.zeros(1)])
        estimates = {
            label: (x, [result]) for label, x in zip(rows or [""], judged.values, strict=True)
        }
        found = figures_of(analysis, estimates, judged.covariance, name, bounded=False)
        table = found["table"].drop(columns=["overlap", "effective_sample_size"]).iloc[: len(rows)]
        worst = np.where(table.index.str.startswith("own"), own, max(shares.values()))
        support = {"share_outside_support": worst, "supported": [*map(is_supported, worst)]}
        return found | {"table": table.assign(**support)}

    slopes, ranked = dict[str, Array](), dict[str, Array]()
    for part in parts:
        slopes |= {f"{part.name}: {k}": part.totals(v) for k, v in _slopes(part, names).items()}
        each = _ranked(part, count)
        ranked |= {f"{part.name}: group {k}": totals for k, totals in enumerate(each, 1)}
        ranked[f"{part.name}: last less first"] = each[-1] - each[0]
    means = figures({part.name: part.totals(part.shares) for part in parts}, "part")
    linear, groups = figures(slopes, "slope"), figures(ranked, "group")
    tests = [_tests(part.name, linear["table"], groups["table"]) for part in parts]
    means["table"]["varies"] = [_any_of(each) for each in tests]
    senders = switch.features.senders
    seen = model.totals(senders.exposures[:, : senders.n_own])
    base = result.observed.estimate + model.estimates([model.totals(switch.before) - seen])[0]
    add_rate_ratios(
        means["table"], result, np.where(means["table"].index == "passed on", np.nan, base)
    )
    p_value = _any_of([p for each in tests for p in each])
    verdict = "varies" if p_value < 1 - result.level else "shows no sure sign of varying"
    return Benefits(
        title="Who benefits",
        question=(
            f"If we were to {switch.policy}, rather than {switch.reference}, would the change in "
            f"{analysis.study.outcome_label} be the same for all of these very units?"
        ),
        warnings=tuple(warnings_of(result, shares)),
        legend=(
            f"The effect {verdict} (p-value {p_text(p_value)}). That includes what comes only from "
            "having more links, or stronger ones.",
            " ".join(_MEANINGS[part.name] for part in parts),
        ),
        method=(_METHOD,),
        cites=(references.DEBIASED, references.GENERIC_EFFECTS),
        result=result,
        p_value=p_value,
        linear=Effects(title="What the effect goes with", question=_LINEAR, **linear),
        groups=Effects(title="Groups by predicted effect", question=_GROUPS, **groups),
        **means,
    )


def _tests(part: str, linear: Any, groups: Any) -> list[float]:
    own = linear["p_value"][linear.index.str.startswith(f"{part}: ")]
    return [*own, groups.loc[f"{part}: last less first", "p_value"]]


def _any_of(p_values: Sequence[float]) -> float:
    """Bonferroni's test."""
    return float(min(len(p_values) * np.min(p_values), 1))


_LINEAR = "How much larger is each part, for 1 more of a covariate, with the others held fixed?"
_GROUPS = (
    "How large is each part in groups of equal size, from the least prediction to the greatest?"
)
_METHOD = (
    "Unit-level effects were modelled by a ridge regression with slopes that depended on the "
    "covariates of the receiver and of the sender. Their best linear summary, and their means in "
    f"groups ranked by it (after {references.GENERIC_EFFECTS.citation}), were debiased with "
    f"held-out errors (after {references.DEBIASED.citation}). The test of variation was "
    "Bonferroni's, over the slopes and the difference between the extreme groups."
)
