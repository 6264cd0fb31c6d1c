"""A panel's estimate under other pasts: each one's change in slopes, times the policy's move."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from netmtp.core import Estimates, Features
from netmtp.core.dependence.fields import Field
from netmtp.core.dependence.maps import maps
from netmtp.data import Array, divide
from netmtp.stages.robustness.rival import Rival
from netmtp.timelines.history import History


def past_rivals(estimates: Estimates) -> Iterator[Rival]:
    """The other pasts that the table has room for."""
    features, layout = estimates.estimand.features, estimates.estimand.features.layout
    if layout is None or not _exposure_changes(history := layout.adjustment.history):
        return
    fields = next((c.fields for c in estimates.corrections if c.fields), ())
    kept = features.store("other pasts")
    key = tuple((f.map.source, f.strength, f.persistence) for f in fields)
    if key not in kept:
        others = layout.adjustment.other_pasts(_filtered(history, features, fields))
        kept[key] = [each for each in others if all(each.changes)]
    moves = _moves(estimates)
    for other in kept[key]:
        parts = [(other.changes[lag], move) for lag, move in moves.items()]
        errors = np.sum([slopes.errors @ move for slopes, move in parts], axis=0)
        yield Rival(
            name=other.name,
            argument=other.argument,
            change=float(sum(slopes.values @ move for slopes, move in parts)),
            influence=len(errors) * (errors - errors.mean()),
            meaning=other.meaning,
            credible=other.credible,
            evident=other.evident,
        )


def _exposure_changes(history: History) -> bool:
    """Whether some unit's own exposure differs between its rows."""
    own, grid = list(history.exposures.values())[: history.n_own], history.panel.grid
    return any(grid.changes(values[grid.cells]) for values in own)


def _moves(estimates: Estimates) -> dict[int, Array]:
    """The policy's mean change in each exposure column, by lag. A count's slopes are of rates."""
    moves = {}
    for found in estimates.predictions[0].steps:
        step = estimates.estimand.steps[found.step]
        features, study = step.features, step.features.study
        if not step.policy.changes_nothing:
            counted = estimates.importance * study.members * study.denominators
            moved = found.setting(step).shifted - features.exposures
            moves[features.timeline.lag] = counted @ moved / len(counted)
    return moves


def _filtered(history: History, features: Features, fields: Sequence[Field]) -> History:
    """With the estimator's fields taken out of each period, so that both compare nearby units."""
    where = {each.source: each for each in features.of_units.once(maps)}
    known = history.counted & ~np.isnan(history.panel.outcomes)
    known = np.where(history.panel.measured[:, None], known, history.counted)

    def filtered(values: Array) -> Array:
        values = values - divide((known * values).sum(axis=1), known.sum(axis=1))[:, None]
        for field in fields:
            around = where[field.map.source].around((known * values).T, field.persistence)
            values = values - field.strength * around.T
        return values

    return history.map(filtered) if fields else history
