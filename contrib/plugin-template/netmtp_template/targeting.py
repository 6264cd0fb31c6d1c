"""A targeting rule. The outcome model that it returns gives the influence values."""

import netmtp
from netmtp.targeting import Nuisances, Targeted


class Normalised(netmtp.Targeting):
    """The one-step estimator, with its weights scaled to average 1."""

    def target(self, nuisances: Nuisances) -> Targeted:
        n = nuisances
        correction = n.average(n.weight * (n.outcome - n.fitted)) / n.average(n.weight)
        fitted, fitted_shifted = n.fitted + correction, n.fitted_shifted + correction
        return Targeted(n.average(fitted_shifted), fitted, fitted_shifted)
