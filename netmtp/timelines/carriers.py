"""Whether anything carries an exposure on from unit to unit, as the periods pass.

If nothing does, an earlier exposure reaches no further than a current one. Its far summaries would
then only add noise, and much of it.
"""

from collections.abc import Collection, Iterator

import numpy as np

from netmtp.data import Array
from netmtp.timelines.history import History
from netmtp.timelines.lines import Lines
from netmtp.tuning import TUNING


def is_carried_on(history: History, own_covariates: Collection[str], two_links: Array) -> bool:
    """Whether any test hints at it. Outcomes that were not measured could carry it unseen.

    `two_links` has the neighbours' summaries of the neighbours' exposures, in a row a period.
    """
    if not history.panel.measured.all():
        return True
    p_values = list(_tests(history, own_covariates, two_links))
    return min(p_values) < TUNING.hint_level / len(p_values)


def _tests(history: History, own_covariates: Collection[str], two_links: Array) -> Iterator[float]:
    """The p-values of the last period's exposures and outcomes, for all that they could move.

    A unit's own persistence carries nothing further, and so is no part of them.
    """
    lines = Lines.measured(history).after(1)
    exposures, covariates = list(history.exposures.values()), list(history.covariates.values())
    own, others = exposures[: history.n_own], exposures[history.n_own :]
    outcomes, far = list(history.outcomes.values()), list(np.moveaxis(two_links, -1, 0))

    def now(*columns: Array) -> list[Array]:
        return [each[lines.periods].ravel() for each in columns]

    def last(*columns: Array) -> list[Array]:
        return [each[lines.periods - 1].ravel() for each in columns]

    held = now(*history.fixed.values()) + last(*covariates)
    if changing := [v for name, v in history.covariates.items() if name in own_covariates]:
        yield from lines.p_values(now(*changing), last(*exposures, *outcomes), held)
    held += now(*covariates) + last(*own)
    yield from lines.p_values(now(*own), last(*others, *outcomes), held)
    held += now(*exposures) + last(*others, outcomes[0])
    yield from lines.p_values(now(outcomes[0]), last(*outcomes[1:], *far), held)
