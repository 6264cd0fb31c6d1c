"""The default weights for several exposures, and for sources."""

from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Scenarios
from netmtp.data import Array, centre_and_spread, divide
from netmtp.exposures.composite import CompositePolicy
from netmtp.ratios.base import Weights
from netmtp.ratios.calibration import calibrated
from netmtp.ratios.classifier import Classifier
from netmtp.ratios.problem import Pair, RatioProblem, standardised_pair
from netmtp.runtime.accounts import Account

_STEPS, _RAMPS = (-1.0, 0.0, 1.0), (-1.5, 0.0, 1.5)
"""Where soft steps are placed: along the move, and in each column that the policy changes."""
_MOST_BENT = 6
"""So many columns get steps of their own: those that the policy moves least evenly."""


@attrs.frozen
class AlongTheMove(Classifier):
    """A classifier on few columns, however many exposures there are.

    If the residuals are normal and the policy moves them by m, log H is m·z − |m|²/2. So however
    many they are, nearly all of H lies along m.
    """

    needs_exposure_model: ClassVar[bool] = True

    @property
    def account(self) -> Account:
        """Its words in a methods paragraph."""
        return Account("auto", "a classifier of the exposures' joint residuals, along the policy")

    def columns(self, problem: RatioProblem) -> Pair:
        policy, model = problem.estimand.policy, problem.exposure_model
        assert isinstance(policy, CompositePolicy)
        seen = policy.features.exposures
        move = np.clip(model.residuals(policy.expected(model)), -4, 4)
        size, (centre, spread) = np.linalg.norm(move, axis=1), centre_and_spread(seen)
        uneven = ((policy.shifted - seen) / spread).std(axis=0)
        bent = [k for k in np.argsort(-uneven, kind="stable")[:_MOST_BENT] if uneven[k] > 1e-9]

        def basis(at: Scenarios) -> list[Array]:
            z, length = np.clip(model.residuals_at(at), -8, 8), at.of(size)[:, None]
            along = divide(np.einsum("ij,ij->i", z, at.of(move))[:, None], length)
            lines = (at.columns - centre)[:, bent] / spread[bent]
            blocks = [length * along, length**2, length, length * np.tanh(along - _STEPS)]
            blocks += [np.tanh(lines - knot) for knot in _RAMPS] + [z[:, bent], z[:, bent] ** 2]
            return blocks + [np.clip(each, -8, 8)[:, None] for each in policy.known_ratios(at)]

        return standardised_pair(basis(Scenarios(seen)), basis(policy.scenarios))

    def weights(self, problem: RatioProblem) -> Weights:
        found = super().weights(problem)
        return Weights(*calibrated(problem, found.observed, found.shifted))
