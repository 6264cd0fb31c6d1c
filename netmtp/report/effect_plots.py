"""Plots of answers."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from netmtp.questions import (
    Allocation,
    Answer,
    BudgetCurve,
    Course,
    Curve,
    Effects,
    EventStudy,
    Networks,
    Planted,
    Reach,
    Sensitivity,
)
from netmtp.report.canvas import (
    BLUE,
    BLUSH,
    GREY,
    ORANGE,
    PALE,
    PALER,
    WIDE,
    axes,
    label_rows,
    legend,
    letters,
)
from netmtp.runtime import require_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNSUPPORTED = "beyond the data's support"
_ASIDE: dict[str, Any] = {"color": GREY, "fontsize": "small", "horizontalalignment": "right"}


def plot_curve(curve: Curve, ax: Axes | None = None, *, band: str = "simultaneous") -> Axes:
    """Draw an effect curve with its bands, shading the shifts that the data do not support.

    Parameters
    ----------
    curve
        From `netmtp.questions.curve`.
    ax
        Where to draw; by default a new figure.
    band
        The outer band: "simultaneous" or "bonferroni".
    """
    require_choice("band", band, ("simultaneous", "bonferroni"))
    ax = axes(ax, curve.axis[0].upper() + curve.axis[1:], f"Change in mean {curve.outcome}")
    table = curve.to_frame()
    sizes, supported = table.index.to_numpy(), table["supported"].to_numpy(bool)
    if table["std_error"].notna().any():
        outer = "Bonferroni" if band == "bonferroni" else band
        for stem, name, colour in ((band, outer, PALER), ("ci", "pointwise", PALE)):
            ends = table[f"{stem}_low"], table[f"{stem}_high"]
            label = f"{100 * curve.level:g}% {name}"
            ax.fill_between(sizes, *ends, color=colour, linewidth=0, label=label)
    ax.margins(x=0.02)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(sizes, table["estimate"], color=BLUE, linewidth=1, linestyle=":")
    ax.plot(sizes, table["estimate"].where(supported), "o-", color=BLUE, markersize=4)
    if not supported.all():
        doubtful = table["estimate"].where(~supported)
        ax.plot(sizes, doubtful, "o", color=ORANGE, markerfacecolor="white", label=_UNSUPPORTED)
        edges = np.r_[sizes[0], (sizes[1:] + sizes[:-1]) / 2, sizes[-1]]
        for place in np.flatnonzero(~supported):
            ax.axvspan(edges[place], edges[place + 1], color=BLUSH, zorder=0)
    legend(ax)
    return ax


def plot_course(course: Course, ax: Axes | None = None) -> Axes:
    """Draw the effects by period or by lag, with their intervals and their simultaneous band.

    Parameters
    ----------
    course
        From `netmtp.questions.by_period` or `by_lag`.
    ax
        Where to draw; by default a new figure.
    """
    ax = axes(ax, course.axis[0].upper() + course.axis[1:], f"Change in mean {course.outcome}")
    table = course.to_frame()
    places, supported = np.arange(len(table)), table["supported"].to_numpy(bool)
    ax.axhline(0, color=GREY, linewidth=0.8)
    _intervals_at(places, course, ax)
    ax.plot(places, table["estimate"].where(supported), "o", color=BLUE, markersize=4)
    if not supported.all():
        doubtful = table["estimate"].where(~supported)
        ax.plot(places, doubtful, "o", color=ORANGE, markerfacecolor="white", label=_UNSUPPORTED)
    step = -(-len(table) * (2 + max(len(str(label)) for label in table.index)) // (letters(ax) - 8))
    ax.set_xticks(places[::step], [str(label) for label in table.index[::step]], parse_math=False)
    ax.set_xlim(-0.5, len(table) - 0.5)
    legend(ax)
    return ax


def plot_event_study(study: EventStudy, ax: Axes | None = None) -> Axes:
    """Draw the placebos and the effects by the time since adoption, with a line between them.

    Parameters
    ----------
    study
        From `netmtp.questions.event_study`.
    ax
        Where to draw; by default a new figure.
    """
    ax, table = axes(ax, "Periods since adoption", f"Effect on {study.outcome}"), study.to_frame()
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.axvline(study.first_effect - 0.5, color=GREY, linewidth=0.8, linestyle="--")
    _intervals_at(table.index, study, ax)
    for rows, face in (
        (table.index < study.first_effect, "white"),
        (table.index >= study.first_effect, BLUE),
    ):
        ax.plot(table["estimate"][rows], "o", color=BLUE, markerfacecolor=face, markersize=5)
    ax.locator_params(axis="x", integer=True)
    legend(ax)
    return ax


def _intervals_at(places: Any, course: Course, ax: Axes) -> None:
    table = course.to_frame()
    bands = ("simultaneous", "simultaneous", PALE, 6), ("ci", "pointwise", BLUE, 1.2)
    for stem, name, colour, width in bands if table["std_error"].notna().any() else ():
        ends, label = table[[f"{stem}_low", f"{stem}_high"]], f"{100 * course.level:g}% {name}"
        ax.vlines(places, *ends.to_numpy().T, color=colour, linewidth=width, label=label)


def plot_reach(reach: Reach, ax: Axes | None = None) -> Axes:
    """Draw what each distance adds, and the running total, shading what the data cannot see.

    Parameters
    ----------
    reach
        From `netmtp.questions.reach`.
    ax
        Where to draw; by default a new figure.
    """
    unit = f" ({reach.unit})" * bool(reach.unit)
    ax, table = axes(ax, f"Distance{unit}", _effect(reach)), reach.to_frame()
    places, band = np.arange(len(table)), f"{100 * reach.level:g}% band"
    ax.axhline(0, color=GREY, linewidth=0.8)
    ends = table["cumulative_low"], table["cumulative_high"]
    ax.fill_between(places, *ends, color=PALE, alpha=0.5, linewidth=0)
    label = f"within the distance, with its {band}"
    ax.plot(places, table["cumulative"], "o-", color=BLUE, markersize=4, label=label)
    ax.vlines(places + 0.06, table["simultaneous_low"], table["simultaneous_high"], color=ORANGE)
    ax.plot(places + 0.06, table["estimate"], "s", color=ORANGE, markersize=3, label="at it alone")
    edge = table["seen"].sum() - 0.5
    ax.axvspan(edge, len(table) - 0.5, color=BLUSH, zorder=0, linewidth=0, label="out of sight")
    edges = [f"{outer:,g}" for outer in table.index[:-1]]
    ax.set_xticks(places, [*edges, "any"], parse_math=False)
    ax.set_xlim(-0.5, len(table) - 0.5)
    legend(ax)
    return ax


def plot_comparison(effects: Effects, ax: Axes | None = None) -> Axes:
    """Draw each row's estimate and interval: of a comparison, a decomposition or subgroups.

    Of a contrast, whose rows have different scales, the difference is drawn.

    Parameters
    ----------
    effects
        From `netmtp.questions`.
    ax
        Where to draw; by default a new figure.
    """
    table = effects.to_frame()
    if table.index.name == "quantity":
        table = table.loc[["difference"]]
    has_interval = table["std_error"].notna()
    interval = f", with its {100 * effects.level:g}% interval" if has_interval.any() else ""
    ratios = table.index.name == "ratio"
    ax = axes(ax, f"{'Ratio' if ratios else _effect(effects)}{interval}")
    ax.axvline(int(ratios), color=GREY, linewidth=0.8)
    rows, flags = np.arange(len(table)), table["supported"].astype("boolean")
    for chosen, colour, face, label in (
        (flags.to_numpy(bool, na_value=False), BLUE, BLUE, None),
        (flags.isna().to_numpy(), GREY, GREY, None),
        ((~flags).to_numpy(bool, na_value=False), ORANGE, "white", _UNSUPPORTED),
    ):
        if chosen.any():
            part, drawn = table[chosen], chosen & has_interval.to_numpy()
            ax.hlines(rows[drawn], table["ci_low"][drawn], table["ci_high"][drawn], color=colour)
            ax.plot(part["estimate"], rows[chosen], "o", color=colour, mfc=face, label=label)
    for row in rows[~has_interval]:
        ax.text(1, row - 0.15, "no valid interval", transform=ax.get_yaxis_transform(), **_ASIDE)
    label_rows(ax, table.index)
    legend(ax)
    return ax


def plot_networks(answer: Networks, ax: Axes | None = None) -> Axes:
    """Draw each candidate network's interval and weight, over the band of the one answer.

    Parameters
    ----------
    answer
        From `netmtp.questions.networks`.
    ax
        Where to draw; by default a new figure.
    """
    ax, table = plot_comparison(answer, ax), answer.to_frame()
    ax.axvspan(*table.iloc[0][["ci_low", "ci_high"]].fillna(0), color=PALER, zorder=0, linewidth=0)
    beside = ax.secondary_yaxis("right")
    weights = [f"{weight:.0%}" for weight in table["weight"].iloc[1:]]
    verdicts = np.where(table["kept"].iloc[1:].to_numpy(bool), weights, "rejected")
    beside.set_yticks(range(len(table)), ["weight", *verdicts], color=GREY)
    beside.tick_params(length=0)
    beside.spines["right"].set_visible(False)
    return ax


def plot_sensitivity(sensitivity: Sensitivity, ax: Axes | None = None) -> Axes:
    """Draw the bounds on the effect at each strength of hidden confounding.

    Parameters
    ----------
    sensitivity
        From `netmtp.questions.sensitivity`.
    ax
        Where to draw; by default a new figure.
    """
    table = sensitivity.to_frame()
    ax, rows = axes(ax, _effect(sensitivity), "Share explained"), np.arange(len(table))
    ax.axvline(0, color=GREY, linewidth=0.8)
    if table["ci_low"].notna().any():
        label = f"with sampling error ({100 * sensitivity.level:g}%)"
        ax.hlines(rows, table["ci_low"], table["ci_high"], color=BLUE, label=label)
    ends = table["bound_low"], table["bound_high"]
    ax.hlines(rows, *ends, color=PALE, linewidth=8, label="bounds")
    ax.plot(np.full(len(rows), sensitivity.effect.estimate), rows, "o", color=BLUE, markersize=4)
    shares = zip(100 * table["outcome_share"], 100 * table["weight_share"], strict=True)
    label_rows(ax, [f"{y:.3g}%" if y == d else f"{y:.3g}%, {d:.3g}%" for y, d in shares])
    legend(ax)
    return ax


def plot_budgets(curve: BudgetCurve | Allocation, ax: Axes | None = None) -> Axes:
    """Draw the effect at each budget: of the choice, of a random one, and if links are ignored.

    Parameters
    ----------
    curve
        From `netmtp.questions.allocate`; or that answer's ``curve``.
    ax
        Where to draw; by default a new figure.
    """
    curve = curve.curve if isinstance(curve, Allocation) else curve
    ax, table = (
        axes(ax, "Budget, as a percentage of the cost of treating all", _effect(curve)),
        curve.to_frame(),
    )
    table = table.select_dtypes("number").reindex([0.0, *table.index], fill_value=0.0)
    shares, ends = (
        100 * table.index,
        (table["random"] + table[f"simultaneous_{e}"] for e in ("low", "high")),
    )
    ax.fill_between(
        shares, *ends, color=PALER, linewidth=0, label=f"{100 * curve.level:g}% band of the gain"
    )
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(shares, table["chosen"], "o-", color=BLUE, markersize=4, label="chosen")
    for name, colour, line in (("ignoring_network", ORANGE, "--"), ("random", GREY, ":")):
        if name in table:
            ax.plot(shares, table[name], line, color=colour, label=name.replace("_", " the "))
    legend(ax)
    return ax


def plot_planted(planted: Planted, ax: Axes | None = None) -> Axes:
    """Draw each replicate's interval about the planted effect.

    Parameters
    ----------
    planted
        From `netmtp.questions.plant`.
    ax
        Where to draw; by default a new figure.
    """
    table = planted.to_frame().sort_values("estimate", ignore_index=True)
    ax = axes(ax, "Replicate, in order of its estimate", _effect(planted))
    holds = table["truth"].between(table["ci_low"], table["ci_high"])
    for part, colour, label in (
        (table[holds], BLUE, "holds it"),
        (table[~holds], ORANGE, "misses"),
    ):
        ax.vlines(part.index + 1, part["ci_low"], part["ci_high"], color=colour, label=label)
    ax.axhline(planted.truth, color=GREY, linewidth=1, label="planted effect")
    legend(ax)
    return ax


def _effect(answer: Answer) -> str:
    return f"Change in mean {answer.outcome}" if answer.outcome else "Effect"


def plot_for(answer: Answer) -> tuple[Callable[..., Any] | None, tuple[float, float]]:
    """The plot that suits an answer, if any does, and its size in inches."""
    if hasattr(answer, "plot"):
        return lambda subject, ax: subject.plot(ax), WIDE
    wide: dict[type, Callable[..., Any]]
    wide = {
        BudgetCurve: plot_budgets,
        EventStudy: plot_event_study,
        Course: plot_course,
        Curve: plot_curve,
        Planted: plot_planted,
        Reach: plot_reach,
    }
    for kind, plot in wide.items():
        if isinstance(answer, kind):
            return plot, WIDE
    size = WIDE[0], 1.2 + 0.34 * len(answer.to_frame())
    if isinstance(answer, Effects) and answer.to_frame().index.name != "slope":  # Unlike units.
        return plot_networks if isinstance(answer, Networks) else plot_comparison, size
    return plot_sensitivity if isinstance(answer, Sensitivity) else None, size
