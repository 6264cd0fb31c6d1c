"""What a map shows of each unit."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.periods.labels import in_words
from netmtp.questions import Allocation
from netmtp.report.diagnostic_plots import weights_of
from netmtp.report.maps.ground import units_of
from netmtp.results import Result
from netmtp.results.printout import rate_base
from netmtp.runtime import InputError, require_choice

KINDS = ("exposure", "outcome", "weight", "change")


@attrs.frozen(eq=False)
class Layer:
    """A value for each unit, which is NaN if it has none.

    Attributes
    ----------
    label, when
        What the values are; and, in a panel, their period.
    categories
        If the values are positions among categories, the names of those.
    neutral
        The value, if any, from which colours run both ways.
    """

    values: Array
    label: str
    when: str = ""
    categories: tuple[str, ...] = ()
    neutral: float | None = None


def layer_of(result: Result, what: str, period: Any = None) -> Layer:
    """One of the `KINDS`. A panel's is that of a period; or the mean; or the last category."""
    require_choice("what", what, (*KINDS, *exposures_of(result)))
    layer = _by_row(result, what)
    if result.settings.get("survival") and what != "outcome":
        predicted = result.units[["fitted", "fitted_shifted"]]
        settled = predicted.eq(result.units["outcome"], axis=0).all(axis=1).to_numpy()
        values, label = np.where(settled, np.nan, layer.values), f"{layer.label}, if still at risk"
        layer = attrs.evolve(layer, values=values, label=label)
    if "time" not in result.settings or result.units.index.nlevels == 1:
        if period is not None:
            raise InputError("This result is of one period, so leave out period=.")
        return layer
    (codes, ids), names = units_of(result), list(result.settings["outcome_periods"])
    periods, values = result.units.index.get_level_values(1), layer.values
    if period is None and (len(names) == 1 or (layer.categories and what.startswith("exposure"))):
        period = names[-1]
    if period is None:
        when = f"mean of {len(names)} periods, {names[0]} to {names[-1]}"
        layer = attrs.evolve(layer, when=when, categories=())
    else:
        values = np.where(_rows_in(periods, period), values, np.nan)
        when = f"{result.labels.name(result.settings['time'])} {in_words(period)}"
        layer = attrs.evolve(layer, when=when)
    return attrs.evolve(layer, values=means(values, codes, len(ids)))


def choice_layer(answer: Allocation) -> Layer:
    """Which units are chosen; or if sources are, the change that is predicted for each unit."""
    assert answer.result is not None
    ids = units_of(answer.result)[1]
    if "sources" in answer.result.tables:
        label = f"Predicted change in {answer.outcome} by the chosen sources, with no interval"
        return Layer(answer.changes.reindex(ids).to_numpy(float), label, neutral=0)
    return Layer(
        answer.chosen.reindex(ids).to_numpy(float),
        "Whom to treat",
        categories=("not chosen", "chosen"),
    )


def exposures_of(result: Result) -> list[str]:
    """The layers of each of several exposures."""
    return [f"exposure: {name}" for name in result.settings.get("exposures", ())]


def means(values: Array, groups: Array, count: int) -> Array:
    """Each group's mean of the values that it has."""
    known = ~np.isnan(values)
    totals = np.bincount(groups[known], values[known], count)
    sizes = np.bincount(groups[known], minlength=count)
    return np.asarray(totals / np.where(sizes, sizes, np.nan))


def _rows_in(periods: pd.Index, period: Any) -> Array:
    codes, found = periods.factorize()
    spelt = [in_words(each) for each in found]
    require_choice("period", in_words(period), spelt)
    return np.asarray(codes == spelt.index(in_words(period)))


def _by_row(result: Result, what: str) -> Layer:
    units, settings, labels = result.units, result.settings, result.labels
    if what in (several := exposures_of(result)) or (what == "exposure" and several):
        name = (what if what in several else several[0]).removeprefix("exposure: ")
        categories = tuple(settings["exposures"][name].get("levels", ()))
        return Layer(units[what].to_numpy(float), labels.full(name), categories=categories)
    if what == "exposure":
        label = settings.get("received") or labels.full(settings[what])
        categories = tuple(settings.get("levels", ()))
        return Layer(units[what].to_numpy(float), label, categories=categories)
    if what == "weight":
        return Layer(weights_of(result).to_numpy(float), "Weight", neutral=1)
    name, per = (labels.full if what == "outcome" else labels.of_change)(settings["outcome"]), 1.0
    if "at_risk" in units:  # A map of counts would only be a map of the numbers at risk.
        size = rate_base(result)
        name = f"{labels.name(settings['outcome'])}, per {size:,.0f} at risk"
        per = size / units["at_risk"].where(units["at_risk"] > 0)
    if what == "outcome":
        categories = ("0", "1") if settings.get("binary") else ()
        return Layer((per * units[what]).to_numpy(float), name, categories=categories)
    change = per * (units["fitted_shifted"] - units["fitted"])
    if "among" in settings:  # Nothing is predicted for those who are only neighbours.
        change = change.where(units["outcome"].notna())
    if settings.get("window", 1) > 1 and not settings.get("unit_effects"):
        name += ", from the window's last period alone"
    return Layer(change.to_numpy(float), f"Predicted change in {name}, with no interval", neutral=0)
