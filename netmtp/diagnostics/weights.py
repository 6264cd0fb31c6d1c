"""Whether the weights can carry the estimate."""

from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates
from netmtp.data import divide, standardise
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.exposures import exposure_of
from netmtp.runtime.ranks import caution, serious

_FEWEST = 25
"""An effective sample that is too small for a normal approximation."""


@attrs.frozen
class WeightSpread(Diagnostic):
    """The effective sample size, and the largest weights."""

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        importance, weight = estimates.importance, estimates.full_weight
        size, unweighted = (float(w.sum() ** 2 / (w @ w or 1)) for w in (weight, importance))
        largest = np.sort(np.partition(weight, -5)[-5:])[::-1]
        values = {
            "effective_sample_size": size,
            "largest_weight": float(estimates.weight.max()),
            "share_of_five_largest_weights": float(largest.sum() / (weight.sum() or 1)),
            "mean_weight": float(weight.mean()),
            "trimmed_weights": float(np.mean([p.trimmed for p in estimates.predictions])),
        }
        warnings = []
        # A rule with weights of its own keeps them small, and its interval knows their spread.
        few = size < 0.1 * unweighted or size < min(_FEWEST, 0.5 * unweighted)
        if few and not estimates.corrections:
            warnings.append(
                serious(
                    "Extreme weights",
                    f"A few units carry the estimate: the effective sample size is {size:.0f} of "
                    f"{unweighted:.0f}, and the largest weight is {values['largest_weight']:.3g}. "
                    "The interval may be too narrow. Use a milder policy.",
                )
            )
        elif size < min(_FEWEST, 0.1 * unweighted) and not _beyond_support(estimates):
            warnings.append(
                caution(
                    "A small effective sample",
                    f"The effective sample size is only {size:.0f} of {unweighted:,.0f}: the "
                    "policy is large against the differences that the estimate learns from, so the "
                    "answer is mostly extrapolation. Use a milder policy.",
                )
            )
        if values["trimmed_weights"]:
            warnings.append(
                caution(
                    "Trimmed weights",
                    f"{values['trimmed_weights']:.0f} weights were trimmed, which adds a bias that "
                    "the interval leaves out. Compare with the untrimmed estimate.",
                )
            )
        return Finding(values, tuple(warnings))


def _beyond_support(estimates: Estimates) -> bool:
    """Whether identification has already said so."""
    checks = estimates.estimand.identification.checks
    return any(c.name == "Summary positivity" and c.status == "doubt" for c in checks)


@attrs.frozen
class Positivity(Diagnostic):
    """The share of shifted units outside the support, judged by the fitted exposure model."""

    each_period: ClassVar[bool] = True

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        model, policy = estimates.exposure_model, estimates.estimand.policy
        exposure = exposure_of(policy.features.study)
        return exposure.positivity(policy, model, doubted=_beyond_support(estimates))


@attrs.frozen
class Balance(Diagnostic):
    """Whether the weighted columns have the means that the policy gives them."""

    each_period: ClassVar[bool] = True

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        features, first = estimates.estimand.features, estimates.predictions[0]
        policy = estimates.estimand.policy.given(first.model)
        ratio = np.mean([p.ratio for p in estimates.predictions], axis=0)
        counted, n = features.seen / features.seen.mean(), len(ratio)
        excess = counted * (ratio / (np.mean(counted * ratio) or 1) - 1)
        if estimates.corrections:
            left_alone = np.mean([p.baseline.weight for p in estimates.predictions], axis=0)
            excess = estimates.full_weight - estimates.importance * left_alone
            counted = estimates.importance * features.study.members
        moved = np.zeros(len(features.names))
        if estimates.corrections and first.policy.family.multiplicative:
            # The terms multiply the mean, so it is the expected events that are balanced.
            before, after = (
                v / first.policy.fitted.mean()
                for v in (first.policy.fitted, first.policy.fitted_shifted)
            )
            excess, counted = excess * before - counted * (after - before), counted * after
        moved[: len(features.exposure_names)] = divide(
            counted @ (policy.shifted - features.exposures) / n, features.exposures.std(axis=0)
        )
        blocks = map(standardise, (features.exposures, features.covariates))
        sums = [(excess @ z, np.einsum("i,ij,ij->j", excess**2, z, z)) for z in blocks]
        totals, squares = np.hstack(sums)
        gap, noise = totals / n - moved, np.sqrt(squares) / n
        table = pd.DataFrame({"column": features.names, "before": -moved, "after": gap})
        # Judged against the shift's own size, for a small shift is easily missed altogether.
        failed = np.abs(gap) > np.maximum(5 * noise, np.clip(0.5 * np.abs(moved).max(), 1e-9, 0.1))
        warnings: tuple[str, ...] = ()
        if failed.any() and not estimates.corrections:
            worst = int(np.argmax(np.abs(gap) * failed))
            column = features.labels.name(features.names[worst])
            warnings = (
                serious(
                    "Imbalance",
                    f"The weights do not balance {column!r}: its weighted mean is "
                    f"{abs(gap[worst]):.2g} standard deviations from the policy's, so the estimate "
                    "leans on the outcome model. Use a milder policy, and the default "
                    "density_ratio.",
                ),
            )
        values = {"largest_imbalance": float(np.abs(gap).max())}
        return Finding(values, warnings, {"balance": table})
