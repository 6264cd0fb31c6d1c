"""Who benefits: whether the effect varies, with what, and by how much."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from netmtp.data import Array, content_order, divide
from netmtp.data.tables.frames import listed
from netmtp.questions.benefits.answers import Benefits
from netmtp.questions.benefits.doubts import is_supported, share_outside, warnings_of
from netmtp.questions.benefits.effect_model import EffectModel
from netmtp.questions.benefits.effect_parts import Part, parts_of
from netmtp.questions.benefits.effect_terms import tells_apart
from netmtp.questions.benefits.judging import Judge, Scored, figures
from netmtp.questions.benefits.switching import Switch
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.results import Effects, Result
from netmtp.results.figures import p_text
from netmtp.runtime import InputError, references, require_choice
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
    with analysis.workflow.runner.here():
        return _answer(Judge(EffectModel.of(analysis, switch)), names, groups, result)


def _slopes(part: Part, names: Sequence[str]) -> dict[str, Array]:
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


def _ranked(judge: Judge, part: Part, foreseen: Part, count: int) -> list[Scored]:
    """Each group's mean. The ranks are by what the covariates foretell, without each fold."""
    groups, shares, turns = [], part.shares, content_order(part.rows.study).argsort()
    for fit in judge.model.held_out:
        values = foreseen.predicted(fit)
        order = np.lexsort([turns, divide(values, np.abs(values).max()).round(9)])
        group = np.empty(len(order), dtype=int)
        group[order] = np.minimum(count * (np.cumsum(shares[order]) - shares[order] / 2), count - 1)
        groups.append(group)
    found = []
    for k in range(count):
        weights = [divide(shares * (each == k), shares @ (each == k)) for each in groups]
        totals = np.array([part.totals(each) for each in weights])
        found.append(judge.scored(totals, [part.move(each) for each in weights]))
    return found


def _rows(judge: Judge, names: Sequence[str], count: int) -> list[dict[str, Scored]]:
    """The parts' means, their slopes, and their groups."""
    model, switch = judge.model, judge.model.terms.switch
    means, slopes, ranked = rows = [dict[str, Scored]() for _ in range(3)]
    foreseen = parts_of(model, model.foreseen, model.exposure.centre)
    for part, expected in zip(
        parts_of(model, switch, switch.features.exposures), foreseen, strict=True
    ):
        means[part.name] = judge.scored(part.totals(part.shares))
        for label, weights in _slopes(part, names).items():
            slopes[f"{part.name}: {label}"] = judge.scored(part.totals(weights))
        each = _ranked(judge, part, expected, count)
        ranked |= {f"{part.name}: group {k}": group for k, group in enumerate(each, 1)}
        ranked[f"{part.name}: last less first"] = each[-1] - each[0]
    return rows


def _answer(judge: Judge, names: Sequence[str], count: int, result: Result) -> Benefits:
    model, analysis, switch = judge.model, judge.model.analysis, judge.model.terms.switch
    outside = {"the policy": switch.after, "the reference": switch.before}
    shares = {state: share_outside(model, sent) for state, sent in outside.items()}
    own = max(share_outside(model, sent, switch.own) for sent in outside.values())

    def supported(rows: dict[str, Scored], name: str) -> dict[str, Any]:
        found = figures(judge, rows or {"": Scored(0, 0 * model.weights)}, name, result)
        table = found["table"].iloc[: len(rows)]
        worst = np.where(table.index.str.startswith("own"), own, max(shares.values()))
        support = {"share_outside_support": worst, "supported": [*map(is_supported, worst)]}
        return found | {"table": table.assign(**support)}

    means, linear, groups = map(supported, _rows(judge, names, count), ("part", "slope", "group"))
    parts = means["table"].index
    tests = [_tests(part, linear["table"], groups["table"]) for part in parts]
    means["table"]["varies"] = [_any_of(each) for each in tests]
    bases = np.where(parts == "passed on", np.nan, judge.reference_mean(result))
    add_rate_ratios(means["table"], result, bases)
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
            f"The effect {verdict} (p-value {p_text(p_value)})."
            + " That includes what comes only from having more links." * bool(switch.routes)
            + " Where the policy changes some exposures more, that counts too."
            * bool(np.ptp(switch.steps, axis=0).max() > 1e-9),
            " ".join(_MEANINGS[part] for part in parts),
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
