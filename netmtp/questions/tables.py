"""An answer's table: several quantities with their joint covariance, and their pooled warnings."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimand, Estimates, Quantity
from netmtp.questions.rate_ratios import COLUMNS, log_ratios, of_result
from netmtp.results import Effects, Interval, Result
from netmtp.runtime import InputError
from netmtp.runtime.ranks import ranked, reworded
from netmtp.stages.adoption.undoing import Undoing, comparable
from netmtp.variances.base import Covariance
from netmtp.workflow import Analysis

_FIGURE = re.compile(r"-?\d[\d.,]*(e[-+]?\d+)?")


def estimate_policies(analysis: Analysis, estimands: Sequence[Estimand]) -> list[Estimates]:
    """The estimates of several policies, each with weights of its own."""
    moving = sum(not estimand.changes_nothing for estimand in estimands)
    if moving > 1 and analysis.workflow.density_ratio.for_one_policy:
        raise InputError(
            "A known ratio belongs to one policy, and this question needs several. Ask it of "
            "analysis.using(density_ratio='auto')."
        )
    return analysis.estimate_all(comparable(estimands))


def joint(
    analysis: Analysis, quantities: Mapping[Any, Quantity], *, title: str, question: str
) -> Effects:
    """An answer with a row for each quantity, their covariance, and the warnings that bear on them.

    Parameters
    ----------
    analysis
        The analysis that made the estimates.
    quantities
        By label: each an ``estimates.quantity()``, or arithmetic on several.
    title, question
        As in `Answer`.
    """
    if not (quantities and all(isinstance(q, Quantity) for q in quantities.values())):
        raise InputError('Each row must be a Quantity, as estimates.quantity("effect") is.')
    results = inferred(analysis, [e for each in quantities.values() for e in each.sources])
    warnings = {
        str(label): list(dict.fromkeys(w for e in each.sources for w in results[e].warnings))
        for label, each in quantities.items()
    }
    first = next(iter(results.values()))
    figures = joint_figures(analysis, quantities, results, "row", bounded=False)
    return Effects(
        title=title, question=question, warnings=pooled(warnings), result=first, **figures
    )


def inferred(analysis: Analysis, estimates: Sequence[Estimates]) -> dict[Estimates, Result]:
    """The result of each of some estimates."""
    distinct = list(dict.fromkeys(estimates))
    return dict(zip(distinct, analysis.infer_all(distinct), strict=True))


def joint_figures(
    analysis: Analysis,
    quantities: Mapping[Any, Quantity],
    results: Mapping[Estimates, Result],
    name: str,
    most_dof: Any = np.inf,
    bounded: bool = True,
) -> dict[str, Any]:
    """An `Effects`' figures, level and outcome. If `bounded`, they are effects or means."""
    found = analysis.covariance(list(quantities.values()))
    still = np.array([not q.influence.any() for q in quantities.values()])
    matrix = np.where(still[:, None] | still, 0.0, found.matrix)
    rows = {
        label: (each.estimate, [results[e] for e in each.sources])
        for label, each in quantities.items()
    }
    found = attrs.evolve(found, matrix=matrix, dof=np.minimum(found.dof, most_dof))
    figures = figures_of(analysis, rows, found, name, bounded)
    if bounded and all(map(of_result, results.values())) and (logs := log_ratios(quantities)):
        _add_ratios(figures["table"], analysis, logs)
    return figures


def _add_ratios(table: pd.DataFrame, analysis: Analysis, logs: Mapping[Any, Quantity]) -> None:
    found, rows = analysis.covariance(list(logs.values())), {}
    each = zip(
        logs.items(), found.matrix.diagonal(), np.broadcast_to(found.dof, len(logs)), strict=True
    )
    for (label, log), variance, dof in each:
        ends = Interval.from_variance(log.estimate, variance, dof, analysis.workflow.level)
        rows[label] = np.exp(np.minimum([ends.estimate, ends.ci_low, ends.ci_high], 700))
    table[list(COLUMNS)] = [rows.get(label, [np.nan] * 3) for label in table.index]
    table.loc[table["std_error"].isna(), list(COLUMNS[1:])] = np.nan


def figures_of(
    analysis: Analysis,
    estimates: Mapping[Any, tuple[float, Sequence[Result]]],
    found: Covariance,
    name: str,
    bounded: bool = True,
) -> dict[str, Any]:
    """The same from a covariance, each row's estimate, and the results that judge its support."""
    flow, rows, dofs = analysis.workflow, [], np.broadcast_to(found.dof, len(estimates))
    valid = flow.targeting.has_interval & (np.diag(found.matrix) >= 0) & (dofs > 0)
    matrix, family = (
        np.where(valid[:, None] & valid, found.matrix, np.nan),
        analysis.features.family,
    )
    limit = max(family.largest_effect, *map(abs, family.bounds)) if bounded else np.inf
    for (value, results), variance, dof in zip(
        estimates.values(), np.diag(matrix), dofs, strict=True
    ):
        interval = Interval.from_variance(value, variance, dof, flow.level).within(-limit, limit)
        rows.append(attrs.asdict(interval) | support_columns(results))
    index = pd.Index(list(estimates), name=name, tupleize_cols=False)
    table, covariance = pd.DataFrame(rows, index=index), pd.DataFrame(matrix, index, index)
    outcome = analysis.study.labels.of_change(analysis.study.outcome)
    return {"table": table, "covariance": covariance, "level": flow.level, "outcome": outcome}


def as_ratios(figures: Mapping[str, Any], rows: Sequence[str]) -> None:
    """Give some rows of `joint_figures` log-scale intervals, and p-values for a ratio of 1."""
    table, names = figures["table"], list(attrs.fields_dict(Interval))
    for row in rows:
        ratio = Interval(*map(float, table.loc[row, names])).as_ratio(figures["level"])
        table.loc[row, names] = attrs.astuple(ratio)


def separate(results: Mapping[str, Result], name: str) -> pd.DataFrame:
    """The `table` of an `Effects` whose rows come from separate analyses."""
    return pd.DataFrame(map(row_of, results.values()), pd.Index(list(results), name=name))


def row_of(result: Result) -> dict[str, Any]:
    """One row of that."""
    return attrs.asdict(result.effect) | support_columns([result]) | of_result(result)


def support_columns(results: Sequence[Result]) -> dict[str, Any]:
    """The support of a quantity that needs all of these policies: that of the worst."""
    figures = pd.DataFrame([dict(result.diagnostics) for result in results])
    return {
        "supported": bool(figures["supported"].all()),
        "overlap": figures["overlap"].min(),
        "share_outside_support": figures["share_outside_support"].max(),
        "effective_sample_size": figures["effective_sample_size"].min(),
    }


def pooled(messages: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """Each row's messages, with those that differ only in their figures said once."""
    kinds: dict[tuple[str, str, int], dict[str, str]] = {}
    for label, texts in messages.items():
        forms = [_FIGURE.sub("#", text) for text in texts]
        for place, (form, text) in enumerate(zip(forms, texts, strict=True)):
            kinds.setdefault((form, ranked(text).rank, forms[:place].count(form)), {})[label] = text
    said = []
    for kind in kinds.values():
        (first, text), *others = kind.items()
        alike = len(set(kind.values())) == 1
        if alike and len(kind) == len(messages):
            said.append(text)
        elif alike:
            said.append(reworded(f"For {'; '.join(kind)}: {text}", text))
        else:
            rest = "; ".join(label for label, _ in others)
            said.append(reworded(f"For {first} (and likewise {rest}): {text}", text))
    return tuple(said)


def require_weights(analysis: Analysis, shift: Any, instead: str) -> None:
    """Refuse a policy that is estimated by imputation, for a question that needs its weights."""
    if isinstance(analysis.suited_to(shift).identify(shift), Undoing):
        raise InputError(
            "The effect of nobody having adopted is imputed from clean rows, and this question "
            f"needs an estimate by weights. {instead}"
        )
