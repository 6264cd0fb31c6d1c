"""The columns that tell a step's models about other periods."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from netmtp.data import Array, divide
from netmtp.data.panels.panel import Panel

Named: TypeAlias = Iterator[tuple[str, Array]]


class Past(NamedTuple):
    """How many earlier periods of each kind of column are adjusted for. Exposures run deepest."""

    exposures: int
    covariates: int
    outcomes: int

    def deeper(self, periods: int) -> Past:
        """The past of a step that comes so many periods after the window's start."""
        return Past(*(depth + periods for depth in self))

    def within(self, periods: int) -> Past:
        """As much of it as so many earlier periods hold."""
        return Past(*(min(depth, periods) for depth in self))


NONE, LAST = Past(0, 0, 0), Past(1, 1, 1)


@attrs.frozen(eq=False)
class History:
    """What changes in a panel, with its neighbours' summaries. Each array has a row a period.

    Attributes
    ----------
    exposures, covariates, fixed
        The exposure columns; the covariate columns that change within a unit; and the others.
    outcomes
        The last known outcome, or rate, and its summary. Before any, the mean of those known.
    counted
        The rows of the study population that are in the table, and come before any event.
    n_own
        How many of the exposure columns are the unit's own.
    clusters
        Each unit's group, if the exposure was assigned by group; and otherwise its own number.
    """

    panel: Panel
    exposures: dict[str, Array]
    covariates: dict[str, Array]
    fixed: dict[str, Array]
    outcomes: dict[str, Array]
    counted: Array
    n_own: int
    clusters: Array

    @property
    def outcome(self) -> Array:
        """The unit's own last known outcome."""
        return next(iter(self.outcomes.values()))

    def map(self, function: Callable[[Array], Array]) -> History:
        """After an operation on each column."""
        changed: dict[str, Any] = {
            kind: {name: function(values) for name, values in getattr(self, kind).items()}
            for kind in ("exposures", "covariates", "fixed", "outcomes")
        }
        return attrs.evolve(self, **changed)

    def known(self, periods: Array) -> Array:
        """Whether each unit had entered the study by each of some periods."""
        entered = self.panel.grid.entered
        return np.asarray(entered[np.maximum(periods, 0)] & (periods >= 0)[:, None])

    def informed(self, periods: Array) -> Array:
        """Whether each unit has a row in each of some periods, with an outcome if others have."""
        panel, then = self.panel, np.maximum(periods, 0)
        whole = ~np.isnan(panel.outcomes[then]) | ~panel.measured[then][:, None]
        return np.asarray(panel.grid.seen[then] & whole & (periods >= 0)[:, None])

    def earlier(self, periods: Array, lag: int, past: Past) -> Named:
        """What a `past` holds from `lag` periods before; before a unit's entry, the mean."""
        known, then = self.known(periods - lag), np.maximum(periods - lag, 0)
        if not known.any():
            return
        measured = np.maximum.accumulate(self.panel.measured)[then].any()
        columns = self.covariates if lag <= past.covariates else {}
        columns = columns | self.exposures
        columns |= self.outcomes if lag <= past.outcomes and measured else {}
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

    def of_period(self, *whens: Array) -> Named:
        """In place of an intercept for each period: its position, and some means over the units.

        Those are of the exposure in the first of `whens`, and of the outcome in any second.
        """
        periods, seen, n = whens[0], self.panel.grid.seen, len(self.panel.grid.ids)
        yield "period", np.repeat(1.0 * periods, n)
        means = zip((self.exposures, self.outcomes), whens[: len(periods) - 2], strict=False)
        for columns, when in means:
            name, values = next(iter(columns.items()))
            mean = divide((values * seen)[when].sum(axis=1), seen[when].sum(axis=1))
            yield f"{name}_in_period", np.repeat(mean, n)

    def future(self, periods: Array) -> Array:
        """The next period's exposure columns; then, where those are unknown, their guesses."""
        seen = np.vstack([self.panel.grid.seen, np.zeros(len(self.panel.grid.ids), bool)])
        then = np.minimum(periods + 1, len(seen) - 2)
        known, columns = seen[periods + 1], [v - v.mean() for v in self.exposures.values()]
        guesses = [~known * each for v in columns for each in (v[periods], v.mean(axis=0))]
        return np.column_stack([v.ravel() for v in [known * v[then] for v in columns] + guesses])
