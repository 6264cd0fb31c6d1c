"""The covariate columns of one of a panel's steps: its own, and those of other periods."""

from collections.abc import Iterable

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.timelines.adjustments import PastAdjustment
from netmtp.timelines.following import Rows
from netmtp.timelines.history import Named, Past


@attrs.define(eq=False)
class StepColumns:
    """A step's `covariates` by name, as they are gathered. The rest is as in `PanelTimeline`."""

    exposures: dict[str, Array]
    covariates: dict[str, Array]
    unforeseen: list[str] = attrs.field(factory=list)
    lags: dict[str, int] = attrs.field(factory=dict)
    n_lasting: int = 0

    def gather(self, adjustment: PastAdjustment, rows: Rows, seen: Past, absent: Array) -> None:
        """Add the other periods' columns, and those for the `absent` units' part in summaries."""
        history, periods = adjustment.history, adjustment.ends - rows.lag
        known = rows.known.ravel()

        def add(new: Named) -> dict[str, str]:
            """Skip a copy of the exposure, such as the next period's value of its own lag."""
            own = [each[known] for each in self.exposures.values()]
            return self._add(
                (n, v) for n, v in new if not any(np.allclose(v[known], e) for e in own)
            )

        if rows.acts:
            self.unforeseen += add(adjustment.later_columns(rows.lag))
        else:
            add(history.latest(periods))
        for lag in range(1, seen.exposures + 1):
            added = add(history.earlier(periods, lag, seen)).values()
            self.lags |= {role: lag for name, role in history.roles(lag).items() if name in added}
        if len(periods) > 1:
            add(adjustment.period_columns(rows.lag))
        self._add((f"absent{k}", values) for k, values in enumerate(absent.T, 1))
        lasting = self._add(
            [*adjustment.lasting_columns(self.exposures | self.covariates, rows.known)]
        )
        self.unforeseen += lasting
        self.n_lasting = len(lasting)

    def _add(self, new: Iterable[tuple[str, Array]]) -> dict[str, str]:
        """Add the columns that vary, and that are not there already under another name.

        Gives the name that each added one got, with the name that it asked for.
        """
        had, added = {hash(values.tobytes()) for values in self.covariates.values()}, {}
        for wanted, values in new:
            if np.ptp(values) and (key := hash(values.tobytes())) not in had:
                had.add(key)
                name = wanted
                while name in self.covariates or name in self.exposures:
                    name += "_"
                self.covariates[name], added[name] = values, wanted
        return added
