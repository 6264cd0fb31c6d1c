"""Small simulated studies whose truth is worked out here, with none of netmtp's own code."""

import itertools

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import norm
from sklearn.base import BaseEstimator, RegressorMixin

import netmtp

CHEAP = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}
ROLES = {"exposure": "A", "outcome": "Y", "covariates": ["L1", "L2"]}


def random_links(n, rng, degree=3, directed=False):
    """A sparse random graph, which has some islands."""
    ends = rng.integers(n, size=(2, n * degree // (1 if directed else 2)))
    ends = ends[:, ends[0] != ends[1]]
    links = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(n, n))
    return (links if directed else links + links.T).sign()


class World:
    """A is normal (or Poisson) given L; Y is curved in A and in the neighbours' sum."""

    def __init__(self, n, seed=0, *, links=None, counts=False, curvature=1.0):
        rng = np.random.default_rng(seed)
        self.links = random_links(n, rng) if links is None else sparse.csr_array(links)
        self.curvature = curvature
        self.data = pd.DataFrame({"L1": rng.normal(size=n), "L2": rng.binomial(1, 0.5, n)})
        self.location = 2 + 0.5 * self.data.L1.to_numpy() + 0.5 * self.data.L2.to_numpy()
        drawn = rng.poisson(8 + self.location) if counts else rng.normal(self.location)
        self.exposure = drawn.astype(float)
        self.data["A"] = self.exposure
        self.data["Y"] = self.mean(self.exposure) + rng.normal(size=n)

    def mean(self, exposure):
        """Each unit's expected outcome."""
        first, second, total = self.data.L1, self.data.L2, self.links @ exposure
        bend = np.sin(exposure) + 0.3 * exposure * first + 0.5 * np.tanh(total - 5)
        return np.asarray(exposure + 0.4 * total + first + second + self.curvature * bend)

    def effect(self, shifted):
        """The true effect of moving these units to other exposures."""
        return np.mean(self.mean(np.asarray(shifted)) - self.mean(self.exposure))

    def ratio(self, factor, amount, own=None, total=None):
        """The true H for the shift factor·a + amount, by default at the observed exposures."""
        own = self.exposure if own is None else own
        total = self.links @ self.exposure if total is None else total
        moved, degree = factor * self.location + amount, self.links.sum(axis=1)
        spread = np.sqrt(np.maximum(degree, 1))
        first = norm.pdf(own, moved, factor) / norm.pdf(own, self.location)
        second = norm.pdf(total, self.links @ moved, factor * spread) / norm.pdf(
            total, self.links @ self.location, spread
        )
        return first * np.where(degree > 0, second, 1)

    def prepare(self, **options):
        """An analysis with quick models, unless the options say otherwise."""
        return netmtp.prepare(self.data, self.links, **{**ROLES, **CHEAP, **options})


def no_links(n):
    """A network of islands."""
    return sparse.csr_array((n, n))


class YesNoWorld:
    """A is 1 with a logistic chance; Y has products and a threshold in the exposed neighbours."""

    def __init__(self, n, seed=0, *, links=None):
        rng = np.random.default_rng(seed)
        self.links = random_links(n, rng) if links is None else sparse.csr_array(links)
        self.data = pd.DataFrame({"L1": rng.normal(size=n), "L2": rng.binomial(1, 0.5, n)})
        self.chance = 1 / (1 + np.exp(0.3 - 0.7 * self.data.L1 - 0.3 * self.data.L2)).to_numpy()
        self.exposure = 1 * (rng.random(n) < self.chance)
        self.data = self.data.assign(A=self.exposure, p=self.chance)
        columns = self.data.assign(A_sum=self.links @ self.exposure)
        self.data["Y"] = self.mean(columns) + rng.normal(size=n)

    @staticmethod
    def mean(columns):
        """The expected outcome, from named columns."""
        own, total, first = columns["A"], columns["A_sum"], columns["L1"]
        return own * (1 + first) + 0.4 * total - 0.5 * own * (total > 1.01) + first + columns["L2"]

    def listed(self, unit, chances):
        """Every setting of a unit's neighbours: its weighted sum, and its chance."""
        row = self.links[[unit]]
        for setting in itertools.product((0, 1), repeat=row.nnz):
            near = chances[row.indices]
            yield row.data @ setting, np.prod(np.where(setting, near, 1 - near))

    def under(self, own, others):
        """Each unit's expected outcome when all are exposed independently, by brute force."""
        means = np.zeros(len(self.data))
        for unit, (first, second) in enumerate(self.data[["L1", "L2"]].to_numpy()):
            for total, chance in self.listed(unit, others):
                for level, share in ((0, 1 - own[unit]), (1, own[unit])):
                    columns = {"A": level, "A_sum": total, "L1": first, "L2": second}
                    means[unit] += chance * share * self.mean(columns)
        return means

    def ratio(self, own, others):
        """The true H of those chances, by brute force."""
        ratio = np.where(self.exposure, own / self.chance, (1 - own) / (1 - self.chance))
        for unit, seen in enumerate(self.links @ self.exposure):
            new, old = (
                sum(p for total, p in self.listed(unit, chances) if abs(total - seen) < 1e-9)
                for chances in (others, self.chance)
            )
            ratio[unit] *= new / old
        return ratio

    def prepare(self, **options):
        """An analysis with quick models, unless the options say otherwise."""
        return netmtp.prepare(self.data, self.links, **{**ROLES, **CHEAP, **options})


class Told(RegressorMixin, BaseEstimator):
    """A learner that is told the answer, as a function of the named columns."""

    def __init__(self, function):
        self.function = function

    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.asarray(self.function(X), dtype=float)
