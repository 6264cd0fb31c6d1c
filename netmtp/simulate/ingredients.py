"""What a random study is made of, and which ingredients cannot go together.

A new ingredient needs a field here, whose default leaves it out; a term in `equations.py`; and an
entry in `_CONFLICTS` for each combination in which it would leave the effect unidentified.
"""

import inspect
import zlib
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

import attrs
import numpy as np

from netmtp.runtime import InputError, require_choice, suggest

_ATTEMPTS = 200
"""How often to start drawing again, when early ingredients leave no value for a later one."""


def _one_of(default: Any, *menu: Any) -> Any:
    """An ingredient with named values. It is drawn from `menu`, where a repeat is more likely."""

    def check(_: Any, field: Any, value: Any) -> None:
        require_choice(field.name, value, dict.fromkeys((default, *menu)))

    return attrs.field(default=default, validator=check, metadata={"menu": menu})


def _number(default: float, *menu: float, least: float = 0, most: float = np.inf) -> Any:
    """An ingredient that is drawn from `menu`, and can be set to any number in a range."""
    kind, noun = (Integral, "a whole number") if isinstance(default, int) else (Real, "a number")

    def check(_: Any, field: Any, value: Any) -> None:
        if not (isinstance(value, kind) and least <= float(value) <= most and value != np.inf):
            span = f"from {least:g} to {most:g}" if np.isfinite(most) else f"of {least:g} or more"
            raise InputError(f"{field.name} must be {noun} {span}, not {value!r}.")

    return attrs.field(default=default, validator=check, metadata={"menu": menu})


@attrs.frozen(kw_only=True)
class Ingredients:
    """The choices that make a study. The defaults give a linear cross-section on a map.

    A combination is refused if it has no meaning, or if netmtp's assumptions would not hold in it.

    Attributes
    ----------
    sources
        Whether the exposure lies in a table of 80 sources, which also share a part of their units'
        errors. Units have "one each", or three that are "overlapping". There is then no graph.
    graph
        "planar", "lattice", "small world", "scale free", "nearest" (directed), "groups" (separate,
        and of unequal sizes), or "none" for no interference.
    periods
        1 for a cross-section.
    past
        What ties a panel's periods together. With "feedback", the last outcome moves the exposure.
        With "separate traits", one unmeasured trait of each unit moves its exposures, and another
        its outcomes. A "confounding trait" moves both, and the analysis has ``unit_effects=True``.
        It is "none" in a cross-section.
    window
        How many periods the policy acts in.
    dropout
        The chance that a typical unit leaves after a period. It rises with the unit's last
        covariate, exposure and outcome; with unit effects, not with the outcome. Those who leave
        go on unseen.
    clustered
        Whether the exposure is assigned to whole clusters, which also share a part of their
        outcomes' errors. The table then has a column ``cluster``.
    exposure
        "measured", with a policy that adds 0.2; or "yes/no", with one that gives each unexposed
        unit a 15% chance of being exposed.
    outcome
        "continuous"; or "count", with a number ``at_risk`` and effects that multiply its rate.
    measured_share
        The share of the units whose outcomes are measured. Below 1, the analysis has ``among=``.
    islands
        The share of the units that lose all their links.
    exposure_zero
        What is added to every exposure in the table, as kelvin adds to Celsius.
    neighbour_confounding
        The slope of the exposure on the neighbours' mean of a covariate that moves the outcome.
    smooth_exposure, shared_errors
        The autoregression over the network of the exposure's errors, and of the outcome's.
    bend
        The size of a curved term in the effect of a unit's own exposure.
    modifier
        How much a covariate changes the slope of a unit's own exposure.
    heavy_tails
        Whether the outcome's errors follow Student's t with 4 degrees of freedom.
    lagged_effect
        The last period's exposures act again, with this share of their first slopes.
    lingering
        The slope of the outcome on the last outcome.
    persistence
        The slope of the exposure on the last exposure.
    mid_course
        Whether the process ran for 10 periods before the table starts.
    second_exposure
        Another exposure, ``B``, which goes with the first and changes its slope. It is "measured"
        or "yes/no", and has the same kind of policy as the first would.
    cap
        Whether the policy brings the measured exposure down to a limit, in place of adding to it.
    contagion, second_step
        The slope of the outcome on the neighbours' mean outcome, as in a spatial lag model; and on
        the mean exposure two steps away. They are not drawn. With either, the analysis has
        ``summary="decay"``.
    units
        The number of units. It is not drawn: 0 gives 800 in a cross-section, and 400 in a panel.

    Examples
    --------
    >>> Ingredients(periods=4, past="feedback", window=2).n_units
    400
    """

    sources: str = _one_of("none", *["none"] * 10, "one each", "overlapping")
    graph: str = _one_of(
        "planar", "planar", "lattice", "small world", "scale free", "nearest", "groups", "none"
    )
    periods: int = _number(1, 1, 4, 6, least=1)
    past: str = _one_of("none", "feedback", "separate traits", "confounding trait")
    window: int = _number(1, 1, 2, least=1)
    dropout: float = _number(0.0, 0.0, 0.0, 0.07, most=0.5)
    clustered: bool = _one_of(False, False, False, False, True)
    exposure: str = _one_of("measured", "measured", "measured", "yes/no")
    outcome: str = _one_of("continuous", "continuous", "continuous", "count")
    measured_share: float = _number(1.0, 1.0, 1.0, 1.0, 0.4, least=0.05, most=1)
    islands: float = _number(0.0, 0.0, 0.0, 0.05, most=0.9)
    exposure_zero: float = _number(0.0, 0.0, 100.0)
    neighbour_confounding: float = _number(0.0, 0.0, 0.4, 0.4)
    smooth_exposure: float = _number(0.0, 0.0, 0.6, most=0.95)
    shared_errors: float = _number(0.0, 0.0, 0.5, 0.85, most=0.95)
    bend: float = _number(0.0, 0.0, 0.6)
    modifier: float = _number(0.0, 0.0, 0.4)
    heavy_tails: bool = _one_of(False, False, True)
    lagged_effect: float = _number(0.0, 0.0, 1.0)
    lingering: float = _number(0.0, 0.0, 0.5, most=0.95)
    persistence: float = _number(0.0, 0.0, 0.5, most=0.95)
    mid_course: bool = _one_of(False, False, True)
    second_exposure: str = _one_of("none", *["none"] * 6, "measured", "yes/no")
    cap: bool = _one_of(False, False, False, True)
    contagion: float = _number(0.0, most=0.9)
    second_step: float = _number(0.0)
    units: int = _number(0)

    def __attrs_post_init__(self) -> None:
        if reason := _conflict(attrs.asdict(self)):
            raise InputError(reason)

    @property
    def n_units(self) -> int:
        """The number of units, whether it was set or not."""
        return self.units or (800 if self.periods == 1 else 400)

    @property
    def unit_effects(self) -> bool:
        """Whether the analysis must compare each unit with itself."""
        return self.past == "confounding trait"


_OVER_TIME = ("past", "dropout", "lagged_effect", "lingering", "persistence", "mid_course")
_OVER_LINKS: tuple[str, ...] = (
    "islands",
    "neighbour_confounding",
    "smooth_exposure",
    "shared_errors",
)
_OVER_LINKS += ("contagion", "second_step")
_NEEDS = (
    ("periods", 1, _OVER_TIME, "two periods or more"),
    ("graph", "none", _OVER_LINKS, "a graph"),
    ("exposure", "yes/no", ("exposure_zero", "bend", "cap"), "a measured exposure"),
    ("clustered", True, ("smooth_exposure",), "an exposure that is not clustered"),
)
"""An ingredient and a value of it; the ingredients that then have no meaning; what those need."""

_CONFLICTS: dict[str, Callable[..., Any]] = {
    "A study needs 20 units or more.": lambda units: 0 < units < 20,
    "Sources take the place of a graph. Use graph='none'.": (
        lambda sources, graph: sources != "none" and graph != "none"
    ),
    "Sources take the place of clusters. Use clustered=False.": (
        lambda sources, clustered: sources != "none" and clustered
    ),
    "Overlapping sources act in one step. Use window=1.": (
        lambda sources, window: sources == "overlapping" and window > 1
    ),
    "Over a window, feedback to a source reaches its other units. Use window=1.": (
        lambda sources, window, past: sources != "none" and window > 1 and past == "feedback"
    ),
    "The window cannot be longer than the number of periods.": (
        lambda window, periods: window > periods
    ),
    "Over a window, separate traits confound one exposure with the next. Use window=1.": (
        lambda window, past: window > 1 and past == "separate traits"
    ),
    "Over a window, unit effects hold later exposures as observed. Use persistence=0.": (
        lambda window, past, persistence: window > 1 and past == "confounding trait" and persistence
    ),
    "Over a window, feedback from unmeasured outcomes confounds. Use measured_share=1.": (
        lambda window, past, measured_share: (
            window > 1 and past == "feedback" and measured_share < 1
        )
    ),
    "Over a window, feedback through a cluster reaches beyond the links. Use clustered=False.": (
        lambda window, past, clustered: window > 1 and past == "feedback" and clustered
    ),
    "Unit effects need a trait that only multiplies a count's rate. Use lingering=0.": (
        lambda outcome, past, lingering: (
            outcome == "count" and past == "confounding trait" and lingering
        )
    ),
    "A count whose log rate has heavy tails has no mean. Use heavy_tails=False.": (
        lambda outcome, heavy_tails: outcome == "count" and heavy_tails
    ),
    "With dropout, the absent units' unseen covariates confound. Use neighbour_confounding=0.": (
        lambda dropout, neighbour_confounding: dropout and neighbour_confounding
    ),
    "With dropout, unseen exposures confound if they go with those seen. Use smooth_exposure=0.": (
        lambda dropout, smooth_exposure: dropout and smooth_exposure
    ),
    "With dropout, a cluster's unseen exposures go with those seen. Use clustered=False.": (
        lambda dropout, clustered, graph: dropout and clustered and graph != "none"
    ),
    "Exposing whole clusters gives no support to a policy that exposes single neighbours. Use "
    "a measured exposure, or graph='none'.": (
        lambda clustered, exposure, graph: clustered and exposure == "yes/no" and graph != "none"
    ),
}
"""Why a combination is left out, and a test for it that takes ingredients by name."""

_TESTED = {reason: list(inspect.signature(test).parameters) for reason, test in _CONFLICTS.items()}


def _conflict(chosen: Mapping[str, Any]) -> str | None:
    """Why the ingredients chosen so far cannot go together, if they cannot."""
    fields = attrs.fields_dict(Ingredients)
    for name, value, others, need in _NEEDS:
        used = [each for each in others if each in chosen and chosen[each] != fields[each].default]
        if used and chosen.get(name) == value:
            return f"{used[0]}={chosen[used[0]]!r} needs {need}."
    for reason, names in _TESTED.items():
        if all(name in chosen for name in names) and _CONFLICTS[reason](*map(chosen.get, names)):
            return reason
    return None


def stream(seed: int, name: str, *keys: int) -> np.random.Generator:
    """Random numbers for one purpose, so that a new ingredient does not move the others'."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"A seed must be a whole number of 0 or more, not {seed!r}.")
    return np.random.default_rng([seed, zlib.crc32(name.encode()), *keys])


def draw_ingredients(seed: int, fixed: Mapping[str, Any]) -> Ingredients:
    """Draw in turn each ingredient that is not fixed, among the values that suit those before."""
    fields = attrs.fields_dict(Ingredients)
    for name, value in fixed.items():
        if name not in fields:
            raise InputError(f"There is no ingredient {name!r}. {suggest(name, fields)}")
        fields[name].validator(None, fields[name], value)  # type: ignore[misc]
    if reason := _conflict(fixed):
        raise InputError(reason)
    for attempt in range(_ATTEMPTS):
        chosen = dict(fixed)
        for name in (name for name in fields if name not in fixed):
            menu = fields[name].metadata["menu"]
            allowed = [value for value in menu if not _conflict(chosen | {name: value})]
            allowed = allowed or [fields[name].default]
            chosen[name] = allowed[stream(seed, name, attempt).integers(len(allowed))]
        if not _conflict(chosen):
            break
    return Ingredients(**chosen)
