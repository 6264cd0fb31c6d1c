"""Moving the steps of chosen terms to their best places, and dropping idle terms."""

import numpy as np

from netmtp.data import Array, solve_normal
from netmtp.learners.adaptive.terms import FEWEST_ROWS, STEP, Term, evaluate, prices, spare_rows


def sharpen(terms: list[Term], X: Array, y: Array, orders: Array) -> list[Term]:
    """Move each step in turn to the gap between values where the squared error is least.

    `orders` sorts each column of `X`.
    """
    basis = evaluate(terms, X)
    coefficients = solve_normal(basis.T @ basis, basis.T @ y)
    residual = y - basis @ coefficients
    terms = list(terms)
    for step in dict.fromkeys(f for term in terms for f in term if f.shape == STEP):
        uses = [k for k, term in enumerate(terms) if step in term]
        jump = evaluate([tuple(f for f in terms[k] if f != step) for k in uses], X)
        jump = jump @ coefficients[uses]
        without = residual + jump * step(X)
        order = orders[:, step.column]
        values = X[order, step.column]
        # The cost of a gap: what the rows below it would have gained from the jump.
        cost = np.cumsum((jump * (2 * without - jump))[order])[:-1]
        usable = np.diff(values) > 0
        usable[: FEWEST_ROWS - 1] = usable[len(y) - FEWEST_ROWS :] = False
        if not usable.any():
            continue
        gap = int(np.argmin(np.where(usable, cost.round(7), np.inf)))
        moved = step._replace(knot=float(values[gap] + values[gap + 1]) / 2 + 1e-8)
        residual = without - jump * moved(X)
        for k in uses:
            terms[k] = tuple(moved if f == step else f for f in terms[k])
    return terms


def prune(terms: list[Term], X: Array, y: Array) -> list[Term]:
    """Drop, worst first, each term that gains less than its price."""
    basis = evaluate(terms, X)
    gram, moments = basis.T @ basis, basis.T @ y
    gram += np.diag(1e-9 * np.diag(gram) + 1e-9)
    kept = np.arange(len(terms))
    price = prices(terms, X)
    while len(kept) > 1:
        inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
        coefficients = inverse @ moments[kept]
        error = max(y @ y - coefficients @ moments[kept], 1e-8 * len(y))
        gain = np.log1p(coefficients**2 / np.diag(inverse) / error)
        merit = spare_rows(len(y), len(kept) - 1) * gain - price[kept]
        worst = 1 + int(np.argmin(merit[1:].round(2)))
        if merit[worst] >= 0:
            break
        kept = np.delete(kept, worst)
    return [terms[k] for k in kept]
