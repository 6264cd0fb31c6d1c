"""The balancing regression, reduced to the terms among which the kernels' models choose."""

from __future__ import annotations

import attrs
import numpy as np
from scipy.special import chdtrc

from netmtp.core import Features
from netmtp.core.far import Candidates
from netmtp.data import Array, centre_and_spread, solve_normal
from netmtp.numerics.penalised import PenalisedFit
from netmtp.numerics.tall import Columns
from netmtp.targeting.far.far_terms import FarTerms
from netmtp.targeting.regression import Regression


@attrs.frozen(eq=False, kw_only=True)
class Partialled:
    """A regression on X, the near summaries and then Z, with the other terms partialled out.

    Its noise has variance 1. A coefficient is the effect, in units of the noise, of raising every
    exposure by the standard deviation of its residuals.

    Attributes
    ----------
    columns, recipes
        The whole regression's columns; and how to make X and, last, the response from them.
    products
        The cross-products of X and the response.
    on_others
        Their slopes on the other terms.
    noise
        Its standard deviation in the whole regression.
    n_near
        How many columns of X are near summaries.
    rough
        The coefficients of X in a ridge regression.
    own, own_errors
        The posterior mean and standard deviation of each own exposure column's coefficient.
    covariates_reach
        The logarithm of the Bayes factor for an effect of far units' covariates.
    """

    columns: Columns
    recipes: Array
    products: Array
    on_others: Array
    noise: float
    n_near: int
    rough: Array
    own: Array
    own_errors: Array
    covariates_reach: float

    @classmethod
    def of(
        cls, regression: Regression, features: Features, candidates: Candidates, far: FarTerms
    ) -> Partialled:
        """From a regression whose last terms are `far`."""
        terms, size = regression.terms, float(regression.response.std()) or 1.0
        outcomes = np.column_stack([regression.model, regression.response]) / size
        columns, count = terms.values.beside(outcomes), len(terms.groups)
        gram = columns.gram()
        change = _straightened(gram, regression, features, far)
        gram = change.T @ gram @ change
        fit = PenalisedFit.tuned(gram, len(columns), terms.groups, terms.priors)
        noise, spread = np.sqrt(fit.noise), centre_and_spread(features.exposures)[1]
        spread = np.where(np.isfinite(spread), spread, 1)  # A summary may not vary at all.

        near, totals = _near_columns(features, candidates)
        kept = np.r_[near, count - len(far.unit) : count + 1].astype(int)
        others = np.setdiff1d(np.arange(count), kept)
        of_near = spread[near] / totals / np.resize(far.unit, len(near))
        scales = np.r_[of_near, np.ones(len(far.unit)), 1 / noise]
        crossed = gram[np.ix_(others, kept)] * scales
        held = gram[np.ix_(others, others)] + np.diag(fit.penalties[others])
        on_others = np.linalg.solve(held, crossed)

        own = slice(features.n_own)
        # With sources, a unit's own columns are the near summaries, and must not count twice.
        of_own = far.unit[own] / spread[own] * (features.senders is features)
        return cls(
            columns=columns,
            recipes=change[:, kept] * scales - change[:, others] @ on_others,
            products=gram[np.ix_(kept, kept)] * np.outer(scales, scales) - crossed.T @ on_others,
            on_others=on_others,
            noise=size * noise,
            n_near=len(near),
            rough=fit.coefficients[kept[:-1]] / scales[:-1] / noise,
            own=of_own * fit.coefficients[own] / noise,
            own_errors=of_own * np.sqrt(fit.inverse.diagonal()[own]),
            covariates_reach=_evidence(fit, others[len(others) - far.fixed.shape[1] :]),
        )

    def design(self, mixing: Array) -> Array:
        """X times a matrix."""
        recipes = self.recipes[:, :-1] @ mixing
        return np.vstack([rows @ recipes for rows in self.columns.rows()])

    def residual(self, slopes: Array) -> Array:
        """With these coefficients of X; scaled to a mean square of 1."""
        residual = self.columns.times(self.recipes @ np.r_[-slopes, 1])
        return np.asarray(residual / (np.sqrt(np.mean(residual**2)) or 1))

    def other_slopes(self, slopes: Array) -> Array:
        """The other terms' coefficients, given those of X."""
        return np.asarray(self.on_others @ np.r_[-slopes, 1])

    def least_p_value(self, kernels: int, excess: float) -> float:
        """Of the classical tests of each kernel, beside the near summaries."""
        near, far, width = slice(self.n_near), slice(self.n_near, None), len(self.own)
        slopes = solve_normal(self.products[near, near], self.products[near, far])
        left = (self.products[far, far] - self.products[far, near] @ slopes) / excess
        each = np.arange(kernels * width).reshape(kernels, width)
        gains = (left[-1, k] @ solve_normal(left[np.ix_(k, k)], left[k, -1]) for k in each)
        return float(chdtrc(width, max(gains)))

    def near_effects(self) -> Array:
        """The size of the own and near slopes together, with their errors, for each own column."""
        near = slice(self.n_near)
        inverse = np.linalg.inv(self.products[near, near] + np.eye(self.n_near))
        squares = (inverse @ self.products[near, -1]) ** 2 + inverse.diagonal()
        squares = squares.reshape(-1, len(self.own)).sum(axis=0)
        return np.asarray(np.sqrt(self.own**2 + self.own_errors**2 + squares))


def _evidence(fit: PenalisedFit, terms: Array) -> float:
    """For some terms against none, by the ratio of Savage and Dickey."""
    posterior, slopes = fit.inverse[np.ix_(terms, terms)], fit.coefficients[terms]
    narrowing = np.linalg.slogdet(posterior * fit.penalties[terms])[1]
    return float(slopes @ np.linalg.solve(posterior, slopes) / fit.noise + narrowing) / 2


def _straightened(gram: Array, regression: Regression, features: Features, far: FarTerms) -> Array:
    """New terms and a response in which each exposure column's coefficient is its whole slope.

    The outcome model and the bends hold slopes too, which this moves to the exposure columns.
    """
    count, lines = len(gram) - 2, features.exposures.shape[1]
    bends = np.r_[lines : regression.n_moving, count]
    plain = np.r_[:lines, regression.n_moving : count - far.moving.shape[1] - far.fixed.shape[1]]
    held = gram[np.ix_(plain, plain)] + 1e-3 * np.eye(len(plain))
    slopes = np.linalg.solve(held, gram[np.ix_(plain, bends)])[:lines]
    change = np.delete(np.eye(count + 2), count, axis=1)
    change[:lines, bends[:-1]] -= slopes[:, :-1]
    change[:lines, -1] += regression.trust * slopes[:, -1]
    return change


def _near_columns(features: Features, candidates: Candidates) -> tuple[Array, Array]:
    """The exposure columns that the kernels may replace, and each one's mean total weight."""
    places, totals = list[int](), list[float]()
    for channel, columns in features.columns_by_channel().items():
        if channel in candidates.sources and channel.matrix is not None:
            places += columns
            totals += [channel.matrix.sum() / channel.matrix.shape[0] or 1] * len(columns)
    return np.array(places, dtype=int), np.array(totals)
