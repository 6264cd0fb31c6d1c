"""What becomes of the summaries that were asked for without a network."""

from collections.abc import Callable
from typing import Any

import attrs

from netmtp.data import Over, Study, content_order
from netmtp.data.networks.points import PointNetwork
from netmtp.data.study import derived
from netmtp.data.tables.places import in_degrees
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import caution
from netmtp.summaries.base import Summary
from netmtp.tuning import TUNING


def over_points(study: Study, resolve: Callable[[Any], Summary]) -> Study:
    """The study with those summaries on its coordinates, if one of them can use that."""
    unlinked = {
        name: [(term, resolve(term.summary)) for term in terms if not _is_default(term)]
        for name, terms in study.unlinked.items()
    }
    asked = [summary for _, summary in unlinked.get("summaries", ())]
    if not any(summary.serves_points for summary in asked):
        return _with_warning(study, asked) if asked else study
    if study.places is None:
        raise InputError(
            f"The summary {next(s.name for s in asked if s.serves_points)!r} needs a network, or "
            "the columns that say where the units are, as in coordinates=['lon', 'lat']."
        )
    network = _point_network(study)
    terms = {
        name: (*getattr(study, name), *(attrs.evolve(t, network=network) for t in each))
        for name, each in study.unlinked.items()
    }
    notice = (
        f"There is no network, so each unit's near neighbours are the {TUNING.nearest} units "
        "nearest to it by the coordinates, and any that have it among theirs."
    )
    return derived(study, **terms, unlinked={}, notices=(*study.notices, notice))


def _is_default(term: Over) -> bool:
    return isinstance(term.summary, str) and term.summary == "sum"


def _with_warning(study: Study, asked: list[Summary]) -> Study:
    text = (
        f"There is no network, so the summary {few([summary.name for summary in asked])} was not "
        "used, and the estimate has no spillover in it. Give a network; or coordinates= with "
        "summary='decay'."
    )
    if study.places is None:
        return derived(study, notices=(*study.notices, text))
    return derived(study, warnings=(*study.warnings, caution("A summary without a network", text)))


def _point_network(study: Study) -> PointNetwork:
    assert study.places is not None
    rows = study.first_rows  # Each unit takes the place of its first row.
    order = content_order(study).argsort()[rows].argsort()
    unit = "km" if in_degrees(study.coordinates) else ""
    return PointNetwork.of(study.places[rows], unit, study.data.index[rows], order)
