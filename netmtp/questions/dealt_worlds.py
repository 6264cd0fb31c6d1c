"""Data sets with a known effect, made by dealing whole histories of exposure to other units.

That is the placebo of Bertrand, Duflo and Mullainathan (2004), with an effect added. It serves
panels, sources and several exposures, whose exposures cannot be drawn one by one.
"""

from __future__ import annotations

from functools import partial
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Estimates, Features
from netmtp.core.dependence.groups import assigned
from netmtp.data import Array, Study, standardise
from netmtp.data.panels.grid import Cells
from netmtp.data.roles.exposure_columns import ExposureColumn
from netmtp.families import family_of
from netmtp.numerics.fixed_effects import Shocks
from netmtp.questions.worlds import outcomes_from, planted_slopes
from netmtp.stages.whole_table import whole_table
from netmtp.workflow import Workflow


@attrs.frozen(eq=False)
class DealtWorld:
    """What the replicates are drawn from.

    Attributes
    ----------
    holders, cells, groups
        The table that has the exposures, as a study; its rows by period and by unit or source; and
        the group of each of those, if whole groups have one exposure.
    real, slopes
        The slopes of the effect as estimated, which is taken out; and of the one that is planted.
    """

    told: ClassVar[str] = (
        "the exposures are dealt out anew, each history whole, which leaves them less smooth over "
        "the map than they may be"
    )

    study: Study
    shift: Any
    holders: Study
    cells: Cells
    groups: Array
    real: Array
    slopes: Array

    @classmethod
    def of(cls, estimates: Estimates, shift: Any, effect: float, study: Study) -> DealtWorld:
        """From the estimates on a study."""
        slopes = (planted_slopes(estimates, size) for size in (estimates.effect, effect))
        return cls(study, shift, *_holders(study, estimates.policy.features), *slopes)

    def draw(self, flow: Workflow, rng: np.random.Generator) -> tuple[Study, float]:
        """A study, and the policy's true effect in it."""
        study, link = self.study, family_of(self.study).link
        table = self._dealt(rng)
        other = study.using(**{"data" if self.holders is study else "sources": table})
        rate = np.nansum(study.outcome_values) / study.denominators[study.observed].sum()
        usual = link.inside(rate * study.denominators, 1e-3)
        background = study.outcome_values
        if link.name != "logistic":
            background = link.moved(background, -_steps(study, flow, self.real))
        steps, policy = (
            _steps(other, flow, self.slopes),
            flow.prepare(other).identify(self.shift).policy,
        )
        features, at = policy.features, policy.scenarios
        rows = study.cells.source[features.timeline.end, features.timeline.unit]
        moves = (at.columns - at.of(features.exposures)) @ self.slopes
        mean, own = link.perturbed(background, usual, steps), at.of(rows)
        changes = (
            at.mean(link.perturbed(background[own], usual[own], steps[own] + moves)) - mean[rows]
        )
        known = ~np.isnan(changes)
        data = other.data.assign(**{study.outcome: outcomes_from(mean, study, rng)})
        return other.using(data=data), float(
            np.average(changes[known], weights=features.shares[known])
        )

    def _dealt(self, rng: np.random.Generator) -> pd.DataFrame:
        """Each group gets the history of one member of another."""
        members = rng.permutation(len(self.groups))
        one_each = members[np.unique(self.groups[members], return_index=True)[1]]
        when, who = self.cells.cells
        donors = self.cells.source[when, rng.permutation(one_each)[self.groups[who]]]
        table = self.holders.data.copy()
        for each in self.holders.exposures:
            for name in filter(table.__contains__, (each.exposure, str(each.propensity))):
                table[name] = table[name].array[donors]
            if not each.levels and (each.exposure_values % 1).any():
                table[each.exposure] = self._with_surprises_of(donors, each)
        return table

    def _with_surprises_of(self, donors: Array, column: ExposureColumn) -> Array:
        """A measured exposure keeps what its covariates, its unit and its period foretell."""
        values, cells = column.exposure_values, self.cells
        covariates = (v for each in self.holders.covariate_values.values() for v in each.values())
        columns = standardise(np.column_stack([*covariates, values]))[cells.source.ravel()]
        effects = Shocks(len(cells.rows)).effects(1.0 * cells.seen.ravel(), len(cells.rows) > 1)
        left = (columns - effects.fitted(columns)).reshape(*cells.rows.shape, -1)[cells.cells]
        left = values.std() * (
            left[:, -1] - left[:, :-1] @ np.linalg.lstsq(left[:, :-1], left[:, -1])[0]
        )
        return np.asarray(np.clip(values - left + left[donors], values.min(), values.max()))


def _holders(study: Study, features: Features) -> tuple[Study, Cells, Array]:
    if (sources := study.sources) is None:
        found = assigned(features.of_units)
        groups = found.groups if found else np.arange(study.cells.rows.shape[1])
        return study, study.cells, np.unique(groups, return_inverse=True)[1]
    rows = np.full((sources.periods.max() + 1, sources.count), -1)
    rows[sources.periods, sources.owners] = np.arange(len(sources.data))
    return features.senders.study, Cells(rows), np.arange(sources.count)


def _steps(study: Study, flow: Workflow, slopes: Array) -> Array:
    """What a linear effect adds in each row of the table, about its mean."""
    features = whole_table(study, partial(flow.create, "summary"), flow.targeting.fills_islands)
    steps = (features.exposures @ slopes).reshape(study.cells.rows.shape)[study.cells.cells]
    return np.asarray(steps - steps.mean())
