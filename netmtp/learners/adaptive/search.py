"""Choosing terms: by a search in rounds, or from those that earlier searches found."""

import numpy as np

from netmtp.learners.adaptive.polish import prune, sharpen
from netmtp.learners.adaptive.sample import Fit, Sample
from netmtp.learners.adaptive.screening import Screen
from netmtp.learners.adaptive.terms import FEWEST_ROWS, Term

_ROUNDS, _AT_ONCE, _PATIENCE = 6, 14, 2
"""These bound the search, for speed: rounds, terms added in one, and idle additions."""
_LEAST_GAIN = 5
"""A round that adds less to the fit's merit is the last."""


def search(sample: Sample, max_terms: int) -> list[Term]:
    """Each round screens all candidates, adds the best, places their steps, and prunes."""
    screen, fit = Screen(sample), Fit.of(sample, [()])
    tried = fit.terms
    for _ in range(_ROUNDS):
        tried = sharpen(_extended(fit, screen.shortlist(fit, tried), _AT_ONCE))
        before, fit = fit, prune(Fit.of(sample, tried), max_terms)
        if fit.merit < before.merit + _LEAST_GAIN:
            break
    return sharpen(fit)


def choose(sample: Sample, offered: list[Term], max_terms: int) -> list[Term]:
    """Those of the offered terms that earn their full price on this sample."""
    tried = sharpen(_extended(Fit.of(sample, [()]), offered, max_terms + _AT_ONCE))
    return prune(Fit.of(sample, tried), max_terms).terms


def _extended(fit: Fit, shortlist: list[Term], most: int) -> Fit:
    """The fit with more terms, by forward selection on the cross-products that it leaves."""
    if not shortlist:
        return fit
    sample, values = fit.sample, fit.sample.values(shortlist)
    gram, across = values @ values.T, fit.basis @ values.T
    least = np.where((values != 0).sum(axis=1) >= FEWEST_ROWS, 1e-7 * gram.diagonal(), np.inf)
    gram = gram - across.T @ np.linalg.solve(fit.gram, across)
    sizes, moments, error = gram.diagonal().copy(), values @ fit.residual, fit.error
    prices, terms, idle = sample.prices(shortlist), list(fit.terms), 0
    factor = np.zeros((most, len(shortlist)))  # Cholesky's, a row for each addition.
    for row in factor:
        usable = sizes > least
        if idle == _PATIENCE or error <= 1e-8 * len(sample.y) or not usable.any():
            break
        left = np.maximum(1 - moments**2 / (np.maximum(sizes, least) * error), 1e-12)
        merit = -sample.spare_rows(len(terms)) * np.log(left) - prices
        best = int(np.where(usable, merit.round(5), -np.inf).argmax())
        idle = idle + 1 if merit[best] < 0 else 0
        terms.append(shortlist[best])
        row[:] = (gram[best] - factor[:, best] @ factor) / np.sqrt(sizes[best])
        moments -= row * (moments[best] / row[best])
        sizes -= row**2
        error *= left[best]
    return Fit.of(sample, terms)
