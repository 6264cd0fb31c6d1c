"""The study on which components are checked. Its true nuisances have closed forms."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import norm

from netmtp.data import Array, Network, Study
from netmtp.workflow import Analysis, Workflow

_ROW = 20


@attrs.frozen(eq=False, slots=False)
class Example:
    """A small study with a normal exposure, on a directed network with islands.

    A is Normal(1 + L1/2, 1), and Y is 2A + A_sum + L1 + L2 plus standard normal noise.

    Attributes
    ----------
    data
        Besides ``A``, ``Y``, ``L1`` and ``L2``, columns for components to name: the coordinates
        ``x`` and ``y`` on a grid of unit spacing, a positive ``size``, a 0/1 ``flag`` and a
        ``group`` label.
    network
        Each unit is reached by up to four of those beside it on the grid.
    """

    data: pd.DataFrame
    network: Network

    @classmethod
    def draw(cls, n_units: int = 400, seed: int = 0, within_groups: bool = False) -> Example:
        """Simulate the study; if `within_groups`, with no link from one group to another."""
        rng, place = np.random.default_rng(seed), np.arange(n_units)
        x, y = place % _ROW, place // _ROW
        to, source = np.tile(place, 4), np.add.outer([-_ROW, -1, 1, _ROW], place).ravel()
        keep = (rng.random(len(to)) < 0.5) & (source >= 0) & (source < n_units)
        keep &= np.abs(source % _ROW - to % _ROW) <= 1
        group = x // 4 + _ROW * (y // 2)
        keep &= (not within_groups) | (group[to] == group[source % n_units])
        links = sparse.csr_array((np.ones(keep.sum()), (to[keep], source[keep])), (n_units,) * 2)
        l1, l2, exposure_noise, outcome_noise = rng.normal(size=(4, n_units))
        exposure = 1 + l1 / 2 + exposure_noise
        columns = {
            "A": exposure,
            "Y": 2 * exposure + links @ exposure + l1 + l2 + outcome_noise,
            "L1": l1,
            "L2": l2,
            "x": x.astype(float),
            "y": y.astype(float),
            "size": rng.uniform(0.5, 2, n_units),
            "flag": rng.integers(2, size=n_units),
            "group": group,
        }
        data = pd.DataFrame(columns, index=[f"unit{number}" for number in place])
        return cls(data, Network.from_matrix(links, data.index))

    def take(self, rows: Array) -> Example:
        """A copy with the rows in another order."""
        data = self.data.iloc[rows].copy()
        return Example(data, Network.from_matrix(self.network.matrix[rows][:, rows], data.index))

    @cached_property
    def analysis(self) -> Analysis:
        """An analysis with linear models, which are right here, and the sum summary."""
        study = Study(self.data, self.network, exposure="A", outcome="Y", covariates=["L1", "L2"])
        return Workflow(
            learner="linear",
            exposure_learner="linear",
            scale_learner="constant",
            density_ratio="location_scale",
            folds=2,
        ).prepare(study)

    @cached_property
    def yes_no(self) -> Analysis:
        """An analysis of the same units, in which ``A`` says whether the exposure is above 1."""
        study = self.analysis.study
        study = study.using(data=study.data.assign(A=1 * (study.data["A"] > 1)))
        return attrs.evolve(self.analysis.workflow, density_ratio="auto").prepare(study)

    @cached_property
    def experiment(self) -> Analysis:
        """An analysis of the same units, in which the exposure is ``flag``, a toss of a coin."""
        study = self.analysis.study.using(exposure="flag", propensity=0.5)
        return self.yes_no.workflow.prepare(study)

    @cached_property
    def two(self) -> Analysis:
        """An analysis of the same units, in which ``size`` is an exposure too."""
        return self.yes_no.workflow.prepare(self.analysis.study.using(exposure=["A", "size"]))

    @cached_property
    def panel(self) -> Analysis:
        """An analysis of the same units in three separate draws, with a window of two periods."""
        later = (
            Example.draw(len(self.data), seed).data.set_axis(self.data.index) for seed in (1, 2)
        )
        table = pd.concat(part.assign(period=k) for k, part in enumerate([self.data, *later]))
        study = self.analysis.study.using(data=table, time="period", window=2)
        return self.analysis.workflow.prepare(study)

    @cached_property
    def reform(self) -> Analysis:
        """An analysis of five periods, in which some groups adopt ``A`` and keep it.

        The adopters' outcomes were rising already, so an honest answer carries a warning.
        """
        rng, adopts = np.random.default_rng(3), self.data["x"] < 8
        start = np.where(adopts, 3 + self.data["x"] // 4, np.inf)
        periods = [
            self.data.assign(
                period=k, A=1 * (k >= start), Y=k * adopts + rng.normal(size=len(start))
            )
            for k in range(5)
        ]
        study = self.analysis.study.using(data=pd.concat(periods), time="period", unit_effects=True)
        return Workflow(learner="linear", exposure_learner="linear", folds=2).prepare(study)

    @staticmethod
    def true_mean(columns: pd.DataFrame) -> Array:
        """The true m, at an estimand's `observed` or `shifted` columns."""
        return np.asarray(2 * columns["A"] + columns["A_sum"] + columns["L1"] + columns["L2"])

    @staticmethod
    def true_ratio(columns: pd.DataFrame, add: float = 0.0, multiply: float = 1.0) -> Array:
        """The true H of the policy ``multiply * A + add``, at the same columns."""

        def ratio(value: pd.Series, count: Array | int, l1: pd.Series) -> Array:
            centre, spread = count + l1 / 2, np.sqrt(np.maximum(count, 1))
            after = norm.logpdf(value, multiply * centre + add * count, multiply * spread)
            return np.where(count > 0, np.exp(after - norm.logpdf(value, centre, spread)), 1.0)

        neighbours = ratio(columns["A_sum"], columns["n_neighbours"].to_numpy(), columns["L1_sum"])
        return np.asarray(ratio(columns["A"], 1, columns["L1"]) * neighbours)
