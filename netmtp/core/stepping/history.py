"""The columns that tell a step's models about other periods."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import attrs
import numpy as np
import pandas as pd

from netmtp.core.features import Features
from netmtp.core.islands import blanks, fillers
from netmtp.core.panels.effects import FixedEffects
from netmtp.data import Array, divide
from netmtp.data.panels.panel import Panel

Named: TypeAlias = Iterator[tuple[str, Array]]


@attrs.frozen(eq=False)
class History:
    """What changes in a panel, with its neighbours' summaries. Each array has a row a period.

    Attributes
    ----------
    exposures, covariates
        The exposure columns; and the covariate columns that change within a unit.
    outcomes
        The last known outcome, or rate, and its summary. Before any, the mean of those known.
    """

    panel: Panel
    exposures: dict[str, Array]
    covariates: dict[str, Array]
    outcomes: dict[str, Array]

    @classmethod
    def of(cls, whole: Features, panel: Panel) -> History:
        """From the features of every unit in every period."""
        shape, study = panel.outcomes.shape, whole.study
        exposures, covariates = (
            {name: v.reshape(shape) for name, v in zip(names, columns.T, strict=True)}
            for names, columns in (
                (whole.exposure_names, whole.exposures),
                (whole.covariate_names, whole.covariates),
            )
        )
        rates = panel.outcomes / (1 if study.sizes is None else study.sizes.reshape(shape))
        last = pd.DataFrame(rates).ffill()
        last = last.T.fillna(last.mean(axis=1)).T.fillna(np.nanmean(rates)).to_numpy()
        outcomes = {study.outcome: last}
        firsts = {channel.network: channel for channel in reversed(whole.all_channels)}
        for k, channel in enumerate(firsts.values()):
            weights, values = channel.neighbour_weights(), last.reshape(-1, 1)
            summary = weights @ values
            if whole.fillers is not None:
                summary += fillers(summary, blanks(weights.dot, values, summary))
            outcomes[f"{study.outcome}_neighbours{k or ''}"] = summary.reshape(shape)
        covariates = {name: v for name, v in covariates.items() if np.ptp(v, axis=0).any()}
        return cls(panel, exposures, covariates, outcomes)

    def known(self, periods: Array) -> Array:
        """Whether each unit had entered the study by each of some periods."""
        entered = self.panel.grid.entered
        return np.asarray(entered[np.maximum(periods, 0)] & (periods >= 0)[:, None])

    def informed(self, periods: Array) -> Array:
        """Whether each unit has a row in each of some periods, with an outcome if others have."""
        panel, then = self.panel, np.maximum(periods, 0)
        whole = ~np.isnan(panel.outcomes[then]) | ~panel.measured[then][:, None]
        return np.asarray(panel.grid.seen[then] & whole & (periods >= 0)[:, None])

    def earlier(self, periods: Array, lag: int, *, outcomes: bool = True) -> Named:
        """All that was, `lag` periods before. What came before a unit's entry is the mean."""
        known, then = self.known(periods - lag), np.maximum(periods - lag, 0)
        if not known.any():
            return
        measured = np.maximum.accumulate(self.panel.measured)[then].any()
        columns = (
            self.covariates | self.exposures | (self.outcomes if outcomes and measured else {})
        )
        for name, values in columns.items():
            usual = values.mean(axis=0) if self.panel.unit_effects else values[then][known].mean()
            yield f"{name}_lag{lag}", np.where(known, values[then], usual).ravel()
        yield f"unseen_lag{lag}", 1.0 - self.informed(periods - lag).ravel()

    def roles(self, lag: int) -> dict[str, str]:
        """What each of the columns of `earlier` is a lag of."""
        kinds = {
            "covariates": self.covariates,
            "exposures": self.exposures,
            "outcomes": self.outcomes,
        }
        return {f"{name}_lag{lag}": role for role, columns in kinds.items() for name in columns}

    def later(self, periods: Array, lead: int) -> Named:
        """The covariates and exposures `lead` periods on."""
        for name, values in (self.covariates | self.exposures).items():
            yield f"{name}_lead{lead}", values[periods + lead].ravel()

    def latest(self, periods: Array) -> Named:
        """The periods' own outcomes."""
        for name, values in self.outcomes.items():
            yield f"{name}_latest", values[periods].ravel()
        yield "outcome_missing", 1.0 * np.isnan(self.panel.outcomes[periods]).ravel()

    def of_period(self, periods: Array, ends: Array) -> Named:
        """The period's place in time, and its mean exposure and outcome: a brief intercept."""
        seen, n = self.panel.grid.seen, len(self.panel.grid.ids)
        yield "period", np.repeat(1.0 * periods, n)
        means = [(next(iter(self.exposures.items())), periods)]
        means += [] if self.panel.unit_effects else [(next(iter(self.outcomes.items())), ends)]
        for (name, values), when in means[: len(periods) - 2]:
            mean = divide((values * seen)[when].sum(axis=1), seen[when].sum(axis=1))
            yield f"{name}_in_period", np.repeat(mean, n)

    def carryover(self, periods: Array, lags: int) -> Iterator[Array]:
        """Earlier exposures; and, where those are unknown, whatever foretells them."""
        for lag in range(1, lags + 1):
            known, then = self.known(periods - lag), np.maximum(periods - lag, 0)
            for values in self.exposures.values():
                values = (values - values.mean()) / (_within(values) or np.inf)
                yield (known * values[then]).ravel()
                if lag == 1 and not known.all():
                    yield (~known * values[periods]).ravel()
                if lag < len(periods) - 1 and not known.all():
                    yield (~known * values.mean(axis=0)).ravel()

    def future(self, periods: Array) -> Array:
        """The next period's exposure columns; then, where those are unknown, their guesses."""
        seen = np.vstack([self.panel.grid.seen, np.zeros(len(self.panel.grid.ids), bool)])
        then = np.minimum(periods + 1, len(seen) - 2)
        known, columns = seen[periods + 1], [v - v.mean() for v in self.exposures.values()]
        guesses = [~known * each for v in columns for each in (v[periods], v.mean(axis=0))]
        return np.column_stack([v.ravel() for v in [known * v[then] for v in columns] + guesses])


def _within(values: Array) -> float:
    return float((values - values.mean(axis=0) - values.mean(axis=1)[:, None]).std())


def lasting(columns: dict[str, Array], known: Array) -> Named:
    """The unit's and period's part of each column that changes, as Mundlak's regression has it."""
    effects = FixedEffects(known + 1e-9, units=True)
    for name, values in columns.items():
        part = effects.fitted(values)
        if np.abs(values - part).max() > 1e-7 * np.abs(values).max():
            yield f"{name}_lasting", part
