"""Targeted maximum likelihood estimation."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from netmtp.core import Nuisances, Targeted
from netmtp.data import Array
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account
from netmtp.runtime.references import Reference
from netmtp.targeting.base import Targeting

_SOURCE = Reference(
    "vanderlaan2006",
    "van der Laan, M. J.; Rubin, D.",
    2006,
    "Targeted maximum likelihood learning",
    "The International Journal of Biostatistics",
    "2",
    "Article 11",
    "10.2202/1557-4679.1043",
)

_LARGEST_STEP = 40.0
_LEAST_CHANCE = 1e-4
"""A linear update can leave 0 to 1, where there is no logit."""


@attrs.frozen
class TMLE(Targeting):
    """Network TMLE: moves m until mean(H(Y − m)) = 0, and then averages m^d.

    Attributes
    ----------
    link
        "linear", "logistic" or "log". By default it is logistic for a binary outcome, log for a
        count, and linear otherwise.
    form
        "weighted" fits an intercept with weights H; "covariate" regresses Y on H. Both have
        offset m.
    """

    account: ClassVar[Account] = Account(
        "TMLE",
        "targeted maximum likelihood",
        [_SOURCE],
        wording={"link": "the link {value}", "form='covariate'": "with the weights as a covariate"},
        ratio_use="served as the weights",
    )
    serves_periods: ClassVar[bool] = True

    link: str | None = attrs.field(
        default=None, validator=attrs.validators.in_((None, "linear", "logistic", "log"))
    )
    form: str = attrs.field(
        default="weighted", validator=attrs.validators.in_(("weighted", "covariate"))
    )

    def target(self, nuisances: Nuisances) -> Targeted:
        n, shifted = nuisances, nuisances.shifted
        along, along_shifted = np.ones(len(n.outcome)), np.ones(len(shifted.fitted))
        if self.form == "covariate":
            along, along_shifted = n.weight_natural, shifted.ratio / shifted.chance
        link = self.link or ("logistic" if n.binary else "linear" if n.at_risk is None else "log")

        def score(fitted: Array) -> float:
            return n.average(n.weight * (n.outcome - fitted))

        if link == "linear":
            move: Callable[[Array, Array], Array] = np.add
            epsilon, converged = score(n.fitted) / n.average(n.weight * along), True
        else:
            move = _logistic_move(n) if link == "logistic" else _log_move(n)
            epsilon, converged = falling_root(
                lambda epsilon: score(move(n.fitted, epsilon * along))
            )
        fitted = move(n.fitted, epsilon * along)
        fitted_shifted = shifted.scenarios.mean(move(shifted.fitted, epsilon * along_shifted))
        return Targeted(n.average(fitted_shifted), fitted, fitted_shifted, converged)


def _logistic_move(n: Nuisances) -> Callable[[Array, Array], Array]:
    """A step on the logit scale, between bounds that clip no prediction."""
    low, high = 0.0, 1.0
    if not n.binary:
        values = np.concatenate([n.outcome, n.fitted, n.shifted.fitted])
        margin = 0.1 * np.ptp(values)
        low, high = values.min() - margin, values.max() + margin
    return lambda m, step: low + (high - low) * expit(logit((m - low) / (high - low)) + step)


def _log_move(n: Nuisances) -> Callable[[Array, Array], Array]:
    if n.at_risk is None and n.outcome.min() < 0:  # What a count's later steps hand back may be.
        raise InputError("link='log' needs an outcome that is never negative. Use 'linear'.")
    return lambda m, step: m * np.exp(np.minimum(step, _LARGEST_STEP))


def falling_root(score: Callable[[float], float]) -> tuple[float, bool]:
    """Where a falling score crosses 0, and whether it does."""
    if score(-_LARGEST_STEP) * score(_LARGEST_STEP) > 0:
        return 0.0, False
    return float(brentq(score, -_LARGEST_STEP, _LARGEST_STEP, xtol=1e-14)), True


def levelled(values: Array, weights: Array, mean: float, n: Nuisances) -> Array:
    """Values moved to a weighted mean; for chances, within 0 and 1, and for counts, above 0.

    It changes no estimate. It makes the predictions solve the estimating equation, as TMLE's do.
    """
    if n.at_risk is not None:
        values = np.maximum(values, 0)
        return np.asarray(values * max(mean * weights.sum() / (weights @ values or 1), 0))
    if not n.binary:
        return np.asarray(values + mean - weights @ values / weights.sum())
    odds = logit(np.clip(values, _LEAST_CHANCE, 1 - _LEAST_CHANCE))
    step = falling_root(lambda step: mean - weights @ expit(odds + step) / weights.sum())[0]
    return np.asarray(expit(odds + step))
