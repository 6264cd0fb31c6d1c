"""The default estimator and variance, written again from docs/method.md with dense matrices.

It is for one period, a measured exposure, a continuous outcome and one linear summary. It uses
nothing from netmtp. Inverses and determinants are exact, where the package's are series.
"""

import numpy as np
from scipy.special import softmax
from scipy.stats import rankdata

THETAS, LAMBDAS = 1 - 0.7 ** np.arange(8), 1 - np.exp(-np.linspace(0, 6, 601))


def scaled(x, like=None):
    like = x if like is None else like
    return (x - like.mean(0)) / like.std(0)


def walk(P, theta):
    """S: the mean at the end of a walk that goes on with chance θ."""
    return (1 - theta) * P @ np.linalg.inv(np.eye(len(P)) - theta * P)


def log_determinants(P):
    """log |B|, for each θ and each λ."""
    spectra = (np.linalg.eigvals(walk(P, theta)).real for theta in THETAS)
    return np.array([np.log(1 - np.outer(LAMBDAS, each)).sum(1) for each in spectra])


def terms(at, seen, centre, own, summarised):
    """Step 1, without H: each group's columns, its prior spread, and whether that is learned."""
    old, new = scaled(seen), scaled(at, seen)
    groups = [(new, 100, False)]
    for before, after in zip(old.T, new.T, strict=True):
        knots = np.quantile(before, [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
        bends = abs(after[:, None] - knots) - abs(before[:, None] - knots).mean(0)
        groups.append((bends / 2, 0.1, True))
    groups += [(np.ones((len(at), 1)), 100, False), (scaled(centre), 1, False)]
    groups += [(scaled(x), 0.1, True) for x in (own, summarised)]
    ranks = (scaled(rankdata(x.round(9), axis=0)) - scaled(x) for x in (own, summarised))
    return groups + [(x, 0.1, True) for x in ranks]


def ratio_terms(H, Hd):
    """H/(H + 1) and H/(H + 5) at both places, which count for less as they lie further apart."""
    both = np.array([h[:, None] / (h[:, None] + [1, 5]) for h in (H, Hd)])
    within, whole = both.var(1).mean(0), both.var((0, 1))
    return (both - both.mean((0, 1))) * (within / whole) ** 2 / np.sqrt(whole)


def ridge(groups, B, y):
    """The filtered terms and M⁻¹, with the penalties of MacKay's updates."""
    X, y = B @ np.hstack([x for x, _, _ in groups]), B @ y / (B @ y).std()
    group = np.repeat(range(len(groups)), [x.shape[1] for x, _, _ in groups])
    spread, learned = np.array([each[1:] for each in groups]).T
    penalty = spread[group] ** -2
    for _ in range(15):
        inverse = np.linalg.inv(X.T @ X + np.diag(penalty))
        b, used = inverse @ X.T @ y, 1 - penalty * inverse.diagonal()
        noise = np.sum((y - X @ b) ** 2) / (len(y) - used.sum())
        size = spread**2 + learned * np.bincount(group, b**2) / noise
        penalty = ((1 + learned * np.bincount(group, used)) / size)[group]
    return X, np.linalg.inv(X.T @ X + np.diag(penalty))


def balanced(Y, m, md, H, Hd, seen, shifted, fixed, B):
    """One split's effect and its influence values."""
    before, after = (terms(at, seen, *fixed) for at in (seen, shifted))
    model = m - Y.mean()
    X, inverse = ridge([*before, (model[:, None] / (B @ (Y - m)).std(), 1, False)], B, Y - m)
    slope = (inverse @ X.T @ B @ (Y - m))[-1] / (B @ (Y - m)).std()
    kappa = np.clip(1 + slope, 1 if np.array_equal(B, np.eye(len(Y))) else 0, 1)
    for groups, x in zip((before, after), ratio_terms(H, Hd), strict=True):
        groups.append((x, 0.08, False))
    rest = Y - Y.mean() - kappa * model
    X, inverse = ridge(before, B, rest)
    Phi, Phid = (np.hstack([x for x, _, _ in groups]) for groups in (before, after))
    d, b = (Phid - Phi).sum(0), inverse @ X.T @ B @ rest
    contrast = X @ inverse @ d
    effect = kappa * np.mean(md - m) + (B.T @ contrast) @ rest / len(Y)
    left_out = (B @ rest - X @ b) / (1 - np.minimum(np.diag(X @ inverse @ X.T), 0.9))
    widening = max(np.sqrt(d @ inverse @ d / (contrast @ contrast)), 1)
    influence = widening * contrast * left_out + kappa * (md - m) + (Phid - Phi) @ b
    return effect, influence - influence.mean()


def averaged(splits):
    """The mean over splits, whose own noise joins the influence values."""
    effects, influence = map(np.array, zip(*splits, strict=True))
    phi = influence.mean(0)
    noise = effects.var(ddof=1) / len(effects) * len(phi) ** 2 / (phi @ phi)
    return effects.mean(), phi * np.sqrt(1 + noise)


def recoloured(u, P, log_dets):
    """Step 3 of the variance: the independent values v = (B⁻ᵀ1)(Bu), averaged over θ."""
    n, found, heights = len(u), [], []
    grid = LAMBDAS[1 - np.sqrt(4 / n) >= LAMBDAS]
    for theta, log_det in zip(THETAS, log_dets, strict=True):
        S = walk(P, theta)
        noise = (u - u.mean()) - np.outer(grid, S @ u - np.mean(S @ u))
        height = log_det[: len(grid)] - np.log(1 - grid)
        height -= (n - 1) / 2 * np.log((noise**2).sum(1) / (n * u.var()))
        if not theta:  # Uneven noise makes the likelihood overstate its evidence.
            near, left = (S @ u) ** 2, (u - grid[height.argmax()] * S @ u) ** 2
            uneven = max(np.mean(near * left) / near.mean() / left.mean(), 1)
        curve = -np.gradient(np.gradient(height, grid, edge_order=2), grid, edge_order=2)[0]
        areas = max(curve / 2, 1) / uneven
        height = height / uneven + np.log(1 - grid)
        heights.append(height.max() + (theta > 0) * np.log(areas**4 / (areas**4 + 20**4)))
        B = np.eye(n) - grid[height.argmax()] * S
        found.append(np.linalg.solve(B.T, np.ones(n)) * (B @ u))
    return softmax(heights) @ found


def std_error(phi, residuals, Z, W, links, log_dets):
    """The prewhitened standard error of a mean with the influence values φ."""
    n, degree, Z = len(phi), links.sum(1), scaled(Z)
    P, top = links / degree[:, None], np.minimum(degree, np.sort(degree)[-5])
    basis = np.column_stack([np.ones(n), top])

    def less(x, held):
        return x - held @ np.linalg.lstsq(held, x)[0]

    def independent(x):
        free, spread = less(W @ Z, np.hstack([basis, Z])), (W @ Z).std(0)
        b = np.linalg.solve(free.T @ free + 1e-3 * n * np.diag(spread**2), free.T @ x)
        reach = W.sum(0)
        even, uneven = x - W @ Z @ b + reach.mean() * Z @ b, (reach - reach.mean()) * (Z @ b)
        return recoloured(less(even, basis), P, log_dets) + less(uneven, basis)

    errors, areas = residuals - residuals.mean(), (P**2).sum()
    apart = (0.4 + 0.6 * areas**4 / (areas**4 + 100**4)) * (errors @ phi) / (errors @ errors)
    v = independent(phi - apart * errors) + apart * independent(errors)
    return np.sqrt(v @ v / n / (n - np.linalg.matrix_rank(basis)) * (1 + 20 / n))
