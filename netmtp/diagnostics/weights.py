"""Whether the weights can carry the estimate."""

from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Check, Estimates
from netmtp.core.discrete.policy import LevelPolicy
from netmtp.core.discrete.support import chances_by_group, level_check, level_support
from netmtp.core.support import linear_exposure_model, measure_support, support_warning
from netmtp.data import divide, standardise
from netmtp.diagnostics.base import Diagnostic, Finding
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
        if isinstance(policy, LevelPolicy):
            return _of_levels(policy.given(model))
        support = measure_support(model, policy.shifted)
        said = _beyond_support(estimates)
        values = {
            "share_outside_support": float(support.outside.mean()),
            "overlap": support.overlap,
            "supported": float(support.holds and not said),
        }
        if support.holds and said:
            support = measure_support(policy.features.once(linear_exposure_model), policy.shifted)
        if support.holds:
            return Finding(values)
        doubt = Check("Summary positivity", "doubt", support_warning(policy, support, model))
        return Finding(values, checks=(doubt,))


def _of_levels(policy: LevelPolicy) -> Finding:
    study, support = policy.features.study, level_support(policy, policy.features.study.members)
    values = {
        "share_outside_support": float(support.outside.mean()),
        "overlap": support.overlap,
        "supported": float(support.holds),
        "exposures_correlated": float(policy.model.correlated),
    }
    notices = []
    if policy.model.correlated:
        notices.append(
            f"Neighbours' values of {study.exposure_label} are not independent, given "
            f"{'the covariates' if study.chances is None else 'their chances'}, as in a cluster or "
            "blocked trial. The weights allow for that."
            + " Unless the groups' chances were drawn at random, adjust for what set them."
            * (study.chances is not None)
            + " The odds that are multiplied are those given the covariates alone." * policy.tilts
        )
    if policy.features.once(chances_by_group):
        notices.append(
            "Neighbours share their propensity, and it is adjusted for. If each group's was itself "
            "drawn at random, give the overall chance as a number instead, for a narrower interval."
        )
    checks = () if policy.changes_nothing else (level_check(policy, support),)
    return Finding(values, checks=checks, notices=tuple(notices))


@attrs.frozen
class Balance(Diagnostic):
    """Whether the weighted columns have the means that the policy gives them."""

    each_period: ClassVar[bool] = True

    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        features, first = estimates.estimand.features, estimates.predictions[0]
        policy = estimates.estimand.policy.given(first.model)
        ratio = np.mean([p.ratio for p in estimates.predictions], axis=0)
        excess, n = ratio / (ratio.mean() or 1) - 1, len(ratio)
        if estimates.corrections:
            left_alone = np.mean([p.baseline.weight for p in estimates.predictions], axis=0)
            excess = estimates.full_weight - estimates.importance * left_alone
        moved = np.zeros(len(features.names))
        counted = estimates.importance if estimates.corrections else np.ones(n)
        if estimates.corrections and first.policy.at_risk is not None:
            # A count's terms multiply its mean, so it is the expected events that are balanced.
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
        failed = np.abs(gap) > np.maximum(5 * noise, min(0.1, 0.5 * np.abs(moved).max()))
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
