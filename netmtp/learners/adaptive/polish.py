"""Moving the steps of chosen terms to their best places, and dropping idle terms."""

import numpy as np

from netmtp.learners.adaptive.sample import Fit
from netmtp.learners.adaptive.terms import STEP, Factor, Term


def sharpen(fit: Fit) -> list[Term]:
    """Move each step in turn to the gap between values where the squared error is least."""
    sample, terms, residual = fit.sample, list(fit.terms), fit.residual
    uses: dict[Factor, list[int]] = {}
    for k, term in enumerate(terms):
        for factor in term:
            if factor.shape == STEP and len(sample.gaps[factor.column]):
                uses.setdefault(factor, []).append(k)
    for step, places in uses.items():
        partners = [tuple(f for f in terms[k] if f != step) for k in places]
        jump = fit.coefficients[places] @ np.array([sample[each] for each in partners])
        without = residual + jump * sample[step,]
        # The cost of a gap: what the rows below it would have gained from the jump.
        cost = (jump * (2 * without - jump)).take(sample.orders[step.column]).cumsum()
        gaps, values = sample.gaps[step.column], sample.ordered[step.column]
        gap = gaps[cost.take(gaps).round(7).argmin()]
        moved = Factor(STEP, step.column, float(values[gap] + values[gap + 1]) / 2 + 1e-8)
        if moved != step:
            residual = without - jump * sample[moved,]
            for k in places:
                terms[k] = tuple(moved if f == step else f for f in terms[k])
    return list(dict.fromkeys(terms))


def prune(fit: Fit, max_terms: int) -> Fit:
    """Drop, worst first, each term that gains less than its price, or that there is no room for."""
    sample, inverse = fit.sample, np.linalg.inv(fit.gram)
    moments, prices = fit.basis @ sample.y, sample.prices(fit.terms)
    kept, total = np.arange(len(prices)), sample.y @ sample.y
    while len(kept) > 1:
        coefficients = inverse @ moments[kept]
        error = max(total - coefficients @ moments[kept], 1e-8 * len(sample.y))
        gain = np.log1p(coefficients**2 / inverse.diagonal() / error)
        merit = sample.spare_rows(len(kept) - 1) * gain - prices[kept]
        worst = 1 + int(merit[1:].round(2).argmin())
        if merit[worst] >= 0 and len(kept) <= 1 + max_terms:
            break
        kept = kept[kept != kept[worst]]
        inverse = np.linalg.inv(fit.gram[kept][:, kept])
    return fit.only(kept)
