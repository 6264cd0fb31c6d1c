"""Joint inference for several quantities of one analysis, and the pooling of their warnings."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimand, Estimates
from netmtp.data import Array
from netmtp.ratios import Known
from netmtp.results import Interval, Result
from netmtp.runtime import InputError
from netmtp.workflow import Analysis

_FIGURE = re.compile(r"-?\d[\d.,]*(e[-+]?\d+)?")


@attrs.frozen(eq=False)
class Quantity:
    """A smooth function of a study's estimates, and the results that it rests on.

    Attributes
    ----------
    influence
        Its centred influence values.
    limits
        The values that it can take, if the outcome is binary.
    most_dof
        A limit on the degrees of freedom, for a quantity that few units carry.
    """

    estimate: float
    influence: Array
    sources: Sequence[Result]
    limits: tuple[float, float] = (-1, 1)
    most_dof: float = np.inf


def estimate_policies(analysis: Analysis, estimands: Sequence[Estimand]) -> list[Estimates]:
    """The estimates of several policies, each with weights of its own."""
    moving = sum(not estimand.policy.changes_nothing for estimand in estimands)
    if moving > 1 and isinstance(analysis.workflow.density_ratio, Known):
        raise InputError(
            "A known ratio belongs to one policy, and this question needs several. Ask it of "
            "analysis.using(density_ratio='auto')."
        )
    return analysis.estimate_all(estimands)


def joint(analysis: Analysis, quantities: Mapping[Any, Quantity], name: str) -> dict[str, Any]:
    """The `table`, `covariance` and `level` of an `Effects`, from one pass over the network."""
    flow, rows = analysis.workflow, []
    found = analysis.covariance(np.column_stack([q.influence for q in quantities.values()]))
    dofs = np.minimum(found.dof, [q.most_dof for q in quantities.values()])
    still = np.array([not q.influence.any() for q in quantities.values()])
    matrix = np.where(still[:, None] | still, 0.0, found.matrix)
    valid = flow.targeting.has_interval & (np.diag(matrix) >= 0) & (dofs > 0)
    matrix = np.where(valid[:, None] & valid, matrix, np.nan)
    for quantity, variance, dof in zip(quantities.values(), np.diag(matrix), dofs, strict=True):
        interval = Interval.from_variance(quantity.estimate, variance, dof, flow.level)
        if analysis.study.binary:
            interval = interval.within(*quantity.limits)
        rows.append(attrs.asdict(interval) | support_columns(quantity.sources))
    index = pd.Index(list(quantities), name=name, tupleize_cols=False)
    return {
        "table": pd.DataFrame(rows, index=index),
        "covariance": pd.DataFrame(matrix, index, index),
        "level": flow.level,
    }


def separate(results: Mapping[str, Result], name: str) -> pd.DataFrame:
    """The `table` of an `Effects` whose rows come from separate analyses."""
    rows = [attrs.asdict(r.effect) | support_columns([r]) for r in results.values()]
    return pd.DataFrame(rows, pd.Index(list(results), name=name))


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
    kinds: dict[tuple[str, int], dict[str, str]] = {}
    for label, texts in messages.items():
        forms = [_FIGURE.sub("#", text) for text in texts]
        for place, (form, text) in enumerate(zip(forms, texts, strict=True)):
            kinds.setdefault((form, forms[:place].count(form)), {})[label] = text
    said = []
    for kind in kinds.values():
        (first, text), *others = kind.items()
        alike = len(set(kind.values())) == 1
        if alike and len(kind) == len(messages):
            said.append(text)
        elif alike:
            said.append(f"For {'; '.join(kind)}: {text}")
        else:
            said.append(f"For {first} (and likewise {'; '.join(o for o, _ in others)}): {text}")
    return tuple(said)
