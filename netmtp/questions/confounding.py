"""Omitted-variable bounds, after Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis.

The effect's Riesz representer is α = H − 1. Leaving out a confounder biases the effect by at most
|ρ| √(y · d / (1 − d)) · S, where S² = E(Y − m)² · Eα², y is the share of the outcome's residual
variance that the confounder explains, and d is the share of the full Eα² that is due to it.
For a rule with weights of its own, α and the residuals are that rule's.
"""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtrit

from netmtp.core import Estimates
from netmtp.data import Array
from netmtp.data.tables.frames import find_column
from netmtp.questions.rate_ratios import add_rate_ratios
from netmtp.questions.tables import require_weights
from netmtp.questions.variants import recast, require_estimated_ratio
from netmtp.results import Answer, Interval, Result
from netmtp.results.figures import ends, ratio_text
from netmtp.runtime import InputError
from netmtp.stages.far_part import imbalance_in
from netmtp.workflow import Analysis

_NEARLY_ALL = 1 - 1e-9
_NO_BENCHMARK = (
    "The benchmark tells nothing of the outcome, or nothing of the weights, beyond what the other "
    "covariates and place do. So its rows show no bias, and are no test: choose a stronger one."
)
_MULTIPLES = (1, 2, 3)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Sensitivity(Answer):
    """Bounds on an effect, for hidden confounders of several strengths.

    `to_frame` gives each strength (``outcome_share``, ``weight_share``), the bounds
    (``bound_low``, ``bound_high``), and the bounds widened by sampling error (``ci_low``,
    ``ci_high``). With a benchmark, ``benchmark`` names the rows that it gave.

    Attributes
    ----------
    effect
        The effect if nothing is hidden.
    robustness_value
        The least strength, the same for both shares, at which the bounds reach 0.
    robustness_value_interval
        The least at which the interval does; 0 if it holds 0 already, and NaN if there is none.
    """

    effect: Interval
    robustness_value: float
    robustness_value_interval: float

    def formatted(self) -> pd.DataFrame:
        """The main figures as text, as they are printed."""
        table, errors = self._table, [self.effect.std_error] * len(self._table)
        shares = zip(100 * table["outcome_share"], 100 * table["weight_share"], strict=True)
        labels = [f"{y:.3g}% of outcome, {d:.3g}% of weights" for y, d in shares]
        for row, mark in enumerate(table.get("benchmark", ())):
            labels[row] = f"{mark}: {labels[row]}" if mark else labels[row]
        return pd.DataFrame(
            {
                "bounds on the effect": ends(table, "bound", errors),
                f"{self._percent} interval": ends(table, "ci", errors),
                **ratio_text(table),
            },
            index=pd.Index(labels, name="explained"),
        )


def sensitivity(
    analysis: Analysis,
    shift: Any,
    strengths: Any = (0, 0.01, 0.02, 0.05, 0.1, 0.2),
    *,
    correlation: float = 1.0,
    benchmark: Any = (),
) -> Sensitivity:
    """How far unmeasured confounding could move the effect, and how much would explain it away.

    Parameters
    ----------
    analysis
        From `netmtp.prepare`.
    shift
        As in `netmtp.estimate`.
    strengths
        A list, each item a pair: the share of the outcome's residual variance that the confounder
        explains, and the share of the weights' variance that is due to it. One number is both.
    correlation
        That between the confounder's two errors, in the outcome model and the weights; the
        default is the worst case.
    benchmark
        Covariates. Further rows bound a confounder 1, 2 and 3 times as strong as these together,
        which costs a second analysis without them.
    """
    shares = _shares(strengths)
    if not (isinstance(correlation, int | float) and 0 < abs(correlation) <= 1):
        raise InputError(f"correlation must be above 0 and at most 1, not {correlation!r}.")
    require_weights(analysis, shift, "Use event_study, with by='trends'.")
    analysis = analysis.suited_to(shift)
    analysis.features.require_one_step(
        "These bounds are for one confounded step, so they need window=1 and no survival "
        "outcome. Use a negative control."
    )
    estimates = analysis.estimate(analysis.identify(shift))
    marks = [""] * len(shares)
    for mark, pair in _benchmarks(analysis, shift, estimates, benchmark).items():
        marks, shares = [*marks, mark], [*shares, pair]
    useless = bool(marks[-1]) and not min(shares[-1])
    result = analysis.infer(estimates)
    effect, level = result.effect, result.level
    bounds, limit = (
        _Bounds.of(analysis, estimates, result, correlation),
        analysis.features.family.largest_effect,
    )
    rows = [[*pair, *bounds.row(*pair).clip(-limit, limit)] for pair in shares]
    names = ["outcome_share", "weight_share", "bound_low", "bound_high", "ci_low", "ci_high"]
    value, value_interval = (bounds.first_zero(end) for end in (0, 1))
    table = pd.DataFrame(rows, columns=names)
    add_rate_ratios(table, result)
    return Sensitivity(
        title="Sensitivity to unmeasured confounding",
        question=(
            f"If we were to {result.settings['policy']}, the effect on "
            f"{analysis.study.outcome_label} is estimated at {effect}. "
            f"{_verdict(value, value_interval)}"
        ),
        table=table.assign(benchmark=marks) if any(marks) else table,
        level=level,
        effect=effect,
        robustness_value=value,
        robustness_value_interval=value_interval,
        outcome=analysis.study.labels.of_change(analysis.study.outcome),
        warnings=result.warnings,
        legend=(
            "A confounder's strength is the share that it explains of the outcome's residual "
            "variance, and of the weights' variance. The bounds take its two errors to have a "
            f"correlation of {abs(correlation):g}, where 1 is the worst case.",
            *[_NO_BENCHMARK] * useless,
        ),
        result=result,
    )


@attrs.frozen(eq=False)
class _Bounds:
    """The effect and S times the correlation; their covariance; and each one's t quantile."""

    values: Array
    covariance: Array
    quantiles: Array

    @classmethod
    def of(
        cls, analysis: Analysis, estimates: Estimates, result: Result, correlation: float
    ) -> "_Bounds":
        scale, influence = _scale(estimates)
        found = analysis.covariance(np.column_stack([estimates.influence, influence]))
        # The effect keeps its own standard error, which may be NaN, or have come from refitting.
        own = result.effect.std_error / (np.sqrt(abs(found.matrix[0, 0])) or 1)
        sizes = np.r_[own, abs(correlation)]
        quantiles = stdtrit(np.broadcast_to(found.dof, 2), (1 + result.level) / 2)
        values = np.r_[result.effect.estimate, abs(correlation) * scale]
        return cls(values, found.matrix * np.outer(sizes, sizes), quantiles)

    def _end(self, side: float, outcome: float, weights: float) -> tuple[float, float]:
        """A bound, and the far end of its interval; which holds those of all weaker confounders.

        With each part's own t quantile that end is convex in the strength, so 0 is the only rival.
        """
        slopes = np.array([[1, side * (outcome * weights / (1 - weights)) ** 0.5], [1, 0]])
        bounds, margins = slopes @ self.values, slopes * self.quantiles
        squares = np.einsum("ij,jk,ik->i", margins, self.covariance, margins)
        return float(bounds[0]), float(
            side * np.max(side * bounds + np.sqrt(np.maximum(squares, 0)))
        )

    def row(self, outcome: float, weights: float) -> Array:
        """The two bounds, and then the ends of their interval."""
        return np.transpose([self._end(side, outcome, weights) for side in (-1, 1)]).ravel()

    def first_zero(self, end: int) -> float:
        """The least strength at which the nearer bound (0), or its interval's end (1), is 0."""
        side = 1 if self.values[0] < 0 else -1

        def clearance(strength: float) -> float:
            return -side * self._end(side, strength, strength)[end]

        if not (start := clearance(0)) > 0:
            return math.nan if math.isnan(start) else 0.0
        return float(brentq(clearance, 0, _NEARLY_ALL)) if clearance(_NEARLY_ALL) < 0 else 1.0


def _shares(strengths: Any) -> list[tuple[float, float]]:
    listed = strengths if pd.api.types.is_list_like(strengths) else [strengths]
    try:
        pairs = np.array([np.broadcast_to(np.asarray(each, dtype=float), 2) for each in listed])
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if not (pairs.size and ((pairs >= 0) & (pairs < 1)).all()):
        raise InputError(
            f"Each strength must be a share from 0 to below 1, such as 0.05, or a pair of shares; "
            f"not {strengths!r}."
        )
    return [(float(outcome), float(weights)) for outcome, weights in pairs]


def _benchmarks(
    analysis: Analysis, shift: Any, estimates: Estimates, benchmark: Any
) -> dict[str, tuple[float, float]]:
    """The shares of a confounder that adds to the covariates what these add to the others."""
    study, given = analysis.study, [benchmark] if isinstance(benchmark, str) else list(benchmark)
    names = [
        study.covariates[find_column(study.covariates, n, "The covariates' list")] for n in given
    ]
    if not names:
        return {}
    require_estimated_ratio(analysis)
    rest = [name for name in study.covariates if name not in names]
    flow = analysis.workflow
    if not any(c.fields for c in estimates.corrections):
        # Otherwise a field would stand in for a smooth benchmark, and hide its strength.
        flow = attrs.evolve(flow, targeting=flow.targeting.without_place() or flow.targeting)
    fewer = Analysis(recast(study, rest), flow)
    (long_errors, long_weights), (short_errors, short_weights) = (
        _sizes(each) for each in (estimates, fewer.estimate(fewer.identify(shift)))
    )
    outcome = max(short_errors / (long_errors or 1) - 1, 0)
    odds = max(long_weights / (short_weights or 1) - 1, 0)
    return {
        f"{times} × {', '.join(map(study.labels.name, names))}": (
            min(times * outcome, 1),
            times * odds / (1 + times * odds),
        )
        for times in _MULTIPLES
    }


def _sizes(estimates: Estimates) -> tuple[float, float]:
    """E(Y − m)² and Eα²."""
    errors, squares, known = _squares(estimates)
    return float(np.average(errors, weights=known)), float(squares.mean())


def _scale(estimates: Estimates) -> tuple[float, Array]:
    """S, and its influence values."""
    errors, squares, known = _squares(estimates)
    sigma2, nu2 = _sizes(estimates)
    scale = math.sqrt(sigma2 * nu2)
    influence = sigma2 * (squares - nu2) + nu2 * known * (errors - sigma2) / known.mean()
    return scale, influence / (2 * scale or 1)


def _squares(estimates: Estimates) -> tuple[Array, Array, Array]:
    """Each unit's squared residual and α², and the weight on the first.

    A learned reach puts weights of its own on the outcomes, which a confounder can bias too.
    """
    errors, squares, known = _near_squares(estimates)
    noise = np.average(errors, weights=known) or 1
    parts = [split.far for split in estimates.predictions if split.far]
    far = (part.contrast(imbalance_in(estimates, k)) for k, part in enumerate(parts))
    return errors, squares + sum(each**2 / noise / len(parts) for each in far), known


def _near_squares(estimates: Estimates) -> tuple[Array, Array, Array]:
    if own := estimates.corrections:
        errors, squares = np.mean([np.square([c.residual, c.contrast]) for c in own], axis=0)
        return errors, squares, np.ones(len(errors))
    splits = estimates.predictions
    known = np.mean([split.baseline.weight for split in splits], axis=0)
    errors = np.mean([(s.policy.outcome - s.policy.fitted) ** 2 for s in splits], axis=0)
    candidates: Sequence[Array] = [np.mean([(s.ratio - 1) ** 2 for s in splits], axis=0)]
    if splits[0].policy.known.all():
        # Eα² has a debiased form, 2(α^d − α) − α². Weights that are too flat lower the plain form
        # and noisy ones lower this, so the larger is taken.
        moves = np.mean([s.policy.weight_shifted - s.policy.weight_natural for s in splits], axis=0)
        candidates = [*candidates, 2 * moves - candidates[0]]
    return errors, max(candidates, key=np.mean), known


def _verdict(value: float, value_interval: float) -> str:
    verdict = (
        f"To bring it to 0, a hidden confounder would have to explain {value:.1%} of both the "
        "outcome's residual variance and the weights' variance (the robustness value)."
    )
    if math.isnan(value_interval):
        return verdict
    if value_interval == 0:
        return f"{verdict} The interval holds 0 with no confounder at all."
    return f"{verdict} At {value_interval:.1%} the interval would reach 0."
