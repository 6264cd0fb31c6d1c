"""Targeted maximum likelihood estimation."""

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Nuisances, Targeted
from netmtp.families.link_functions import Link, Log, Logit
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
        link = self._link(n)

        def score(epsilon: float) -> float:
            return n.average(n.weight * (n.outcome - link.moved(n.fitted, epsilon * along)))

        epsilon, converged = link.root(score, n.average(n.weight * along))
        fitted = link.moved(n.fitted, epsilon * along)
        fitted_shifted = shifted.scenarios.mean(link.moved(shifted.fitted, epsilon * along_shifted))
        return Targeted(n.average(fitted_shifted), fitted, fitted_shifted, converged)

    def _link(self, n: Nuisances) -> Link:
        """The family's own, unless another was asked for."""
        if self.link in (None, n.family.link.name):
            return n.family.link
        if self.link == "logistic":  # Between bounds that clip no prediction.
            values = np.concatenate([n.outcome, n.fitted, n.shifted.fitted])
            margin = 0.1 * np.ptp(values)
            return Logit(values.min() - margin, values.max() + margin)
        if self.link == "log" and n.outcome.min() < 0:
            raise InputError("link='log' needs an outcome that is never negative. Use 'linear'.")
        return Log() if self.link == "log" else Link()
