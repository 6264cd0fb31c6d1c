"""`Panel`: a long table's grid, and the question about time that is asked of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any, cast

import attrs
import numpy as np

from netmtp.data.arrays import Array
from netmtp.data.panels.grid import Grid
from netmtp.runtime import InputError, few, require_choice

TIME_OPTIONS = (
    *("window", "history", "from_start", "earlier_outcomes"),
    *("unit_effects", "survival", "leavers", "shocks"),
    *("comparison", "base_period", "anticipation"),
)


@attrs.frozen(eq=False)
class Panel:
    """What a `Study` knows about time.

    Attributes
    ----------
    outcomes
        A row for each period, NaN where unknown. A survival outcome is 1 from its event on.
    measured
        Whether the table gives any outcome in each period.
    window, ends
        How many periods the policy acts in; and the periods, by position, that have outcomes and
        a whole window behind them.
    history
        How many earlier periods the models see; None to leave that to the data.
    given
        The options as they were given.
    at_baseline
        Whether the exposure is given once, in the first of the window's several periods.
    regions
        Each unit's region, if each has its own shock in each period.
    ended
        Whether each unit's follow-up has ended by each period. The outcome's family marks that.
    """

    grid: Grid
    outcomes: Array
    measured: Array
    window: int
    ends: Array
    history: int | None
    unit_effects: bool
    survival: bool
    leavers: str
    given: Mapping[str, Any]
    at_baseline: bool = False
    regions: Array | None = None
    ended: Array = attrs.field()

    @ended.default
    def _never(self) -> Array:
        return np.zeros(self.outcomes.shape, dtype=bool)

    @classmethod
    def of(cls, grid: Grid, outcome: str, outcomes: Array, given: Mapping[str, Any]) -> Panel:
        """From the outcome's column, and the options."""
        values = grid.spread(outcomes)
        survival, any_known = (
            _is_survival(grid, outcome, values, given),
            ~np.isnan(values).all(axis=1),
        )
        if survival:
            values = np.where(np.maximum.accumulate(values == 1), 1.0, values)
        else:
            _require_changing(grid, outcome, values)
        measured = np.flatnonzero(any_known)
        window = given["window"] or ("all" if survival or len(measured) == 1 else 1)
        window = int(measured[-1] + 1 if window == "all" else window)
        if window > measured[-1] + 1:
            raise InputError(
                f"A window of {window} periods is longer than the data, which have "
                f"{measured[-1] + 1} up to the last outcome: "
                f"{few(map(grid.name, range(measured[-1] + 1)), 8)}. Use a shorter one, or 'all'."
            )
        ends, history = measured[measured >= window - 1], given["history"]
        if given["unit_effects"] and (survival or len(ends) < 2):
            raise InputError(
                "unit_effects compares each unit with itself, so it needs an outcome that can "
                "change both ways, in two periods that have a whole window behind them. "
                f"{outcome!r} {'is survival' if survival else f'has only {grid.name(ends[0])}'}."
            )
        history = len(grid.periods) if history == "all" else history
        rest = bool(given["unit_effects"]), survival, given["leavers"]
        return cls(grid, values, np.asarray(any_known), window, ends, history, *rest, dict(given))

    @property
    def from_start(self) -> bool | None:
        """Whether the units' first rows have no past; None if the user did not say."""
        return cast("bool | None", self.given["from_start"])

    @property
    def earlier_outcomes(self) -> bool:
        """Whether they are adjusted for. With unit effects, only on request."""
        asked = self.given["earlier_outcomes"]
        return not self.unit_effects if asked is None else bool(asked)

    def ended_by(self, periods: Array) -> Array:
        """Whether each unit's follow-up has ended by each of some periods, which may be -1."""
        return np.asarray(self.ended[np.maximum(periods, 0)] & (periods >= 0)[:, None])

    def notices(self, linked: bool, over: Array) -> Iterator[str]:
        """How the periods, and the units that are not in all of them, were read.

        `over` is whether each unit has had an event, of any kind, by each period.
        """
        grid, seen = self.grid, self.grid.seen
        yield (
            f"The table follows {len(grid.ids):,} units over {len(grid.periods)} periods, "
            f"with {grid.time} from {grid.name(0)} to {grid.name(-1)}. Within a period, the "
            "covariates are taken to come first, then the exposure, then the outcome."
        )
        if seen.all():
            return
        before, after = grid.entered, np.maximum.accumulate(seen[::-1])[::-1]
        gone = ~after & ~(self.survival & over)
        counts = {
            "enter late": (~before).any(axis=0).sum(),
            "skip a period": (before & after & ~seen).any(axis=0).sum(),
            "leave early": gone.any(axis=0).sum(),
        }
        if said := ", ".join(f"{count:,} {what}" for what, count in counts.items() if count):
            who = (
                "A unit counts in each window at whose start it is present. From its first absence "
                "in that window it is a dropout, and those who stay stand in for it."
            )
            if self.window == 1:
                who = (
                    "A unit counts only in the periods in which it is present, so the effect is "
                    "that among those present. It is not the effect had nobody left."
                )
            yield f"Of the units, {said}. {who}"
        if linked and self.leavers == "stay":
            yield (
                "A unit without a row is taken to be out of sight, and not gone: it keeps its "
                "links, the policy reaches it, and its last values are carried forward. "
                "If such units no longer reach their neighbours, pass leavers='go'."
            )


def require_options(time: Any, given: Mapping[str, Any], several: bool) -> None:
    """Refuse options that are malformed, or that need `several` periods where there are not."""
    require_choice("unit_effects", given["unit_effects"], (True, False))
    for name in ("survival", "from_start", "earlier_outcomes"):
        require_choice(name, given[name], (True, False, None))
    require_choice("leavers", given["leavers"], ("stay", "go"))
    require_choice("comparison", given["comparison"], ("not_yet", "never"))
    require_choice("base_period", given["base_period"], ("all", "last"))
    if not _is_whole(ahead := given["anticipation"], 0):
        raise InputError(f"anticipation must be a whole number of periods, not {ahead!r}.")
    usual = {"shocks": None, "comparison": "not_yet", "base_period": "all", "anticipation": 0}
    for name in () if given["unit_effects"] else usual:
        if given[name] != usual[name]:
            raise InputError(f"{name}= is for a panel with unit_effects=True (--unit-effects).")
    for name, least in (("window", 1), ("history", 0)):
        value = given[name]
        if not (
            _is_whole(value, least) or value is None or (isinstance(value, str) and value == "all")
        ):
            raise InputError(
                f"{name} must be a whole number from {least}, or 'all'; not {value!r}."
            )
    if several:
        return
    has = "name the column of periods with time= (--time)"
    if time is not None:
        has = f"{time!r} has only one"
    if given["window"] not in (None, 1, "all"):
        raise InputError(f"A window of {given['window']} periods is longer than the data: {has}.")
    # A time column that has one period makes the others idle, and no fault.
    others = ("history", "survival", "from_start", "earlier_outcomes") * (time is None)
    asked = [name for name in ("unit_effects", *others) if given[name]]
    if asked := asked or ["window"] * (time is None and given["window"] == "all"):
        raise InputError(f"{asked[0]} is for a panel, and needs several periods: {has}.")


def _is_whole(value: Any, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _is_survival(grid: Grid, outcome: str, values: Array, given: Mapping[str, Any]) -> bool:
    """As the user says; or else, whether it is 0 or 1, and never 0 after a 1 that came early."""
    binary = np.isin(values[~np.isnan(values)], (0, 1)).all()
    if (stated := given["survival"]) is not None:
        if stated and not binary:
            raise InputError(
                f"A survival outcome is 0 until the event, and then 1. {outcome!r} is not."
            )
        return bool(stated)
    had, measured = np.maximum.accumulate(values == 1), ~np.isnan(values).all(axis=1)
    if not binary or (had & (values == 0)).any() or not had[measured][:-1].any():
        return False
    if not ((values == 1) & np.maximum.accumulate(values == 0)).any():
        _require_changing(grid, outcome, values)
    return True


def _require_changing(grid: Grid, outcome: str, values: Array) -> None:
    """Refuse a final outcome that was copied to each of a unit's rows."""
    repeated = values[:, (~np.isnan(values)).sum(axis=0) > 1]
    if not repeated.size:
        return
    least, most = np.nanmin(repeated, axis=0), np.nanmax(repeated, axis=0)
    if np.array_equal(least, most) and np.ptp(least):
        raise InputError(
            f"{outcome!r} is the same in every period of each unit, so it seems to be one final "
            f"outcome. Keep it in the rows of {grid.name(-1)} alone, and leave the others empty."
        )


def suited(panel: Panel, exposure: str, exposures: Array, notices: list[str]) -> Panel:
    """The panel, if its exposure varies as the question needs; with no history, if it is fixed."""
    grid, values = panel.grid, panel.grid.spread(exposures)
    if np.array_equal(np.nanmin(values, axis=1), np.nanmax(values, axis=1)):
        raise InputError(
            f"{exposure!r} is the same for all units in each period, so its effect cannot be told "
            "from that of time itself."
        )
    if grid.changes(exposures):
        return panel
    if panel.window == panel.ends[-1] + 1 > 1:
        notices.append(
            f"{exposure!r} never changes within a unit, so the policy acts once, in {grid.time} "
            f"{grid.name(0)}, and for good. Later rows serve to allow for dropout."
        )
        return attrs.evolve(panel, at_baseline=True)
    needs = {
        "unit_effects": panel.unit_effects,
        f"a window of {panel.window} periods": panel.window > 1,
        "history": panel.history,
        "a survival outcome": panel.survival,
    }
    if what := next((name for name, asked in needs.items() if asked), None):
        raise InputError(
            f"{exposure!r} never changes within a unit, as {what} needs it to. Leave that "
            "out; or pass window='all', for the effect of the first exposure on the last outcome."
        )
    notices.append(
        f"{exposure!r} never changes within a unit, so the policy changes it for good, and earlier "
        "outcomes are not adjusted for. Leave out any covariate that it could have moved."
    )
    return attrs.evolve(panel, history=0)
