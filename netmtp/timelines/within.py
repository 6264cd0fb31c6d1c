"""Quick regressions that compare each unit with itself, and the tests of what they assume."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.timelines.carryover import Carryover
from netmtp.timelines.eras import eras_of
from netmtp.timelines.history import NONE
from netmtp.timelines.instruments import Instruments
from netmtp.timelines.lines import Lines, Slopes
from netmtp.tuning import TUNING

_MISFIT = 0.05


@attrs.frozen(eq=False, slots=False)
class Within:
    """Regressions with unit effects, and the carry-over of so many `lags`.

    If the effect changes over time, each gives its mean over the periods `ends`.
    Instruments go back `depth` periods. `analysed` are the analysis's own, if it has these.
    """

    carryover: Carryover
    lines: Lines
    lags: int | None
    ends: Array
    depth: int = 1
    analysed: Instruments | None = None

    def slopes(self, lags: int | None, trends: bool = False) -> Slopes | None:
        """The exposure columns' slopes, with the carry-over of other lags or with units' trends."""
        count = len(self.lines.history.exposures)
        return self.lines.fit([*self._columns(lags), *self._changes], count, True, trends)

    def _columns(self, lags: int | None) -> list[Array]:
        carried = self.carryover.columns(self.lines.periods, lags)
        return [*self.lines.columns(NONE, lasting=False), *carried]

    @cached_property
    def _changes(self) -> list[Array]:
        """The own exposure in each run of periods, if the runs' slopes differ; else nothing."""
        lines, own = self.lines, next(iter(self.lines.history.exposures.values()))
        eras = eras_of(lines.periods)
        asked = eras[np.isin(lines.periods, self.ends)]
        columns = [
            (own[lines.periods] * ((eras == k) - np.mean(asked == k))[:, None]).ravel()
            for k in range(eras.max())
        ]
        # The first period's slope stands in for its unseen past, so it is left out of the test.
        return columns if self._shows(columns[1:], self.lags, TUNING.strong_evidence) else []

    @property
    def steady(self) -> bool:
        """Whether the effect seems the same in every period."""
        return not self._changes

    def _shows(
        self, columns: list[Array], lags: int | None, evidence: float, held: Sequence[Array] = ()
    ) -> bool:
        """Whether any of some further columns has a slope of so many standard errors."""
        others = [*self._columns(lags), *held]
        found = self.lines.fit([*columns, *others], len(columns), units=True) if columns else None
        return found is not None and self.lines.evidence(found, len(columns)) > evidence

    def hints_at_feedback(self, lags: int | None) -> bool:
        """Whether the next period's exposure columns seem to predict the outcome."""
        history = self.lines.history
        future, count = list(history.future(self.lines.periods).T), len(history.exposures)
        held = [*future[count:], *self._changes]
        return self._shows(future[:count], lags, TUNING.evidence, held)

    @cached_property
    def instruments(self) -> Instruments | None:
        """Those that allow for feedback too."""
        return self.analysed or Instruments.of(self.lines.history, self.depth)

    @property
    def instrumented(self) -> Slopes | None:
        """Their slopes."""
        return None if self.instruments is None else self.instruments.slopes()

    @property
    def instruments_hold(self) -> bool:
        """Whether the data say nothing against what those assume."""
        return self.instruments is not None and self.steady and self.instruments.misfit > _MISFIT

    @property
    def traits_confound(self) -> bool:
        """Mundlak's test: whether a unit's mean exposure predicts its outcome, beyond what acts.

        It uses every row, and so is sharper than a comparison in the few that have a deep past.
        """
        lines, history = self.lines, self.lines.history
        changing = (history.exposures | history.covariates).values()
        means = [np.tile(values.mean(axis=0), len(lines.periods)) for values in changing]
        fixed = [values[lines.periods].ravel() for values in history.fixed.values()]
        found = lines.fit(
            [*means, *fixed, *self._columns(self.lags), *self._changes], history.n_own
        )
        return found is not None and lines.evidence(found, history.n_own) > TUNING.strong_evidence
