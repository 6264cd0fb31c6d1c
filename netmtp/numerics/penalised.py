"""A ridge regression in which groups of terms can learn their own penalties.

It works on cross-products: those of the terms and, last, a response of about unit size.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.tuning import TUNING

_ROUNDS = 15
"""A fixed number, so that the fit is a smooth function of the data."""
_LEAST_NOISE = 1e-12


class Prior(NamedTuple):
    """A normal prior for a group's coefficients, whose `spread` is a multiple of the noise's.

    If it is `learned`, the spread is only a start, and counts as much as one coefficient.
    """

    spread: float
    learned: bool = False


FREE = Prior(100.0)
LOOSE, RATIO = Prior(TUNING.loose_prior), Prior(TUNING.ratio_prior)
SMALL, LARGE = Prior(TUNING.small_prior, learned=True), Prior(TUNING.large_prior, learned=True)


@attrs.frozen(eq=False)
class PenalisedFit:
    """A fit. `inverse` times `noise` is the posterior covariance of the coefficients."""

    penalties: Array
    inverse: Array
    coefficients: Array
    noise: float

    @classmethod
    def solve(cls, gram: Array, n: int, penalties: Array) -> PenalisedFit:
        """With given penalties."""
        inverse = np.linalg.inv(gram[:-1, :-1] + np.diag(penalties))
        coefficients = inverse @ gram[:-1, -1]
        squares = gram[-1, -1] - coefficients @ gram[:-1, -1] - penalties @ coefficients**2
        left = n - len(penalties) + penalties @ inverse.diagonal()
        return cls(penalties, inverse, coefficients, max(squares / max(left, 1), _LEAST_NOISE))

    @classmethod
    def tuned(cls, gram: Array, n: int, groups: Array, priors: Sequence[Prior]) -> PenalisedFit:
        """With the penalties that the data favour, by MacKay's (1992) updates."""
        spread, learned = np.array(priors).T
        # No penalty falls so low that collinear terms become a problem for the arithmetic.
        least = FREE.spread**-2 + 1e-10 * n
        fit = cls.solve(gram, n, np.maximum(spread**-2, least)[groups])
        for _ in range(_ROUNDS):
            used, squares = (
                learned * np.bincount(groups, values, len(priors))
                for values in (1 - fit.penalties * fit.inverse.diagonal(), fit.coefficients**2)
            )
            penalties = (1 + used) / (spread**2 + squares / fit.noise)
            fit = cls.solve(gram, n, np.maximum(penalties, least)[groups])
        return fit

    def evidence(self, grams: Array, n: int) -> Array:
        """For a stack of other data, the restricted log-likelihood under these penalties.

        It is up to a constant. The stack is overwritten.
        """
        diagonals = np.einsum("kii->ki", grams)
        diagonals[:, :-1] += self.penalties
        diagonals[:, -1] *= 1 + 1e-9
        logs = np.log(np.einsum("kii->ki", np.linalg.cholesky(grams)))
        return np.asarray(
            -logs[:, :-1].sum(axis=1) - (n - (self.penalties < 1).sum()) * logs[:, -1]
        )
