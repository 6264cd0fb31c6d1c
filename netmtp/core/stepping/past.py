"""Whether the units had a past that their rows do not show, and that confounds those rows."""

import numpy as np

from netmtp.core.features import Features
from netmtp.core.panels.effects import Absorber
from netmtp.core.stepping.history import History
from netmtp.data import Array, solve_normal, standardise

_LEAST_EXPLAINED = 0.03
"""A past that explains less of the exposure, or of the outcome, can hardly confound."""
_EVIDENCE = 2.0
_FEWEST_ROWS = 20


def has_unseen_past(whole: Features, history: History, blind_rows: Array, later: Array) -> bool:
    """Whether rows without lags vary, in exposure and outcome, as `later` ones do without theirs.

    If things began with the first row, it has only one period's noise, as a later row has given
    its lags. If they were already under way, it has that of the unseen lags too.
    """
    panel, study = history.panel, whole.study
    periods = np.arange(len(panel.outcomes))
    seen = (panel.grid.seen & ~panel.had_event(periods - 1)).ravel()
    lags = np.column_stack([values for _, values in history.earlier(periods, 1)])
    exposure, outcome = study.exposure_values, next(iter(history.outcomes.values())).ravel()
    measured = ~np.isnan(panel.outcomes).ravel()
    for values, given, rows in (
        (exposure, whole.covariates, seen),
        (outcome, whole.beside(whole.exposures), seen & measured),
    ):
        if min((rows & later).sum(), (rows & blind_rows).sum()) < _FEWEST_ROWS + given.shape[1]:
            return False
        informed = _squares(values, np.hstack([given, lags]), rows & later, len(periods)).mean()
        blind = _squares(values, given, rows & later, len(periods)).mean()
        first = _squares(values, given, rows & blind_rows, len(periods))
        noise = _EVIDENCE * first.std() / np.sqrt(len(first))
        excess = first.mean() - informed
        if blind - informed < _LEAST_EXPLAINED * blind or excess < max(
            (blind - informed) / 3, noise
        ):
            return False
    return True


def _squares(values: Array, columns: Array, rows: Array, periods: int) -> Array:
    """Some rows' squared residuals from a line with an intercept for each period."""
    within = Absorber.of(periods, False, rows, np.ones(len(rows)))
    y, design = within.filter(values[rows]), within.filter(standardise(columns[rows]))
    residuals = y - design @ solve_normal(design.T @ design, design.T @ y)
    return np.asarray(residuals**2 * len(y) / max(len(y) - design.shape[1], 1))
