"""An event that another can rule out."""

from collections.abc import Iterator

import attrs
import numpy as np

from netmtp.data import Array, Study
from netmtp.data.roles.competing import by_then
from netmtp.data.study import derived
from netmtp.data.tables.columns import numbers
from netmtp.families.binary import Binary


class Competing(Binary):
    """Its mean is a cumulative incidence, with the competing event left to happen.

    After that event a unit's outcome is known to stay 0, so the unit is no dropout.
    """

    def followed(self, study: Study) -> Study:
        if (panel := study.panel) is None:
            return study
        had, competed = panel.outcomes == 1, by_then(_column(study, study.competing), panel.grid)
        ruled_out = competed & ~had & study.members[panel.grid.source]
        outcomes = np.where(ruled_out, 0.0, panel.outcomes)
        return derived(study, panel=attrs.evolve(panel, outcomes=outcomes, ended=had | ruled_out))

    def other_outcomes(self, study: Study) -> Iterator[str]:
        yield str(study.competing)

    def with_outcome(self, study: Study, name: str) -> Study:
        """The two events change places. One that came after the outcome no longer counts."""
        had = by_then(study.outcome_values, study.cells)[study.cells.cells]
        table = study.data.assign(**{name: np.where(had, 0, _column(study, name))})
        return study.using(data=table, outcome=name, competing=study.outcome)

    def sentences(self, study: Study) -> Iterator[str]:
        outcome, other = map(study.labels.name, (study.outcome, study.competing))
        yield (
            f"The means are cumulative incidences of {outcome}, with {other} as a competing event "
            "that was left to happen. So the effect includes any that works through that event."
        )


def _column(study: Study, name: str | None) -> Array:
    return numbers(study.data, str(name), allow_missing=True)
