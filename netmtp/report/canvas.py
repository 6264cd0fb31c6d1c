"""What the plots share: colours, plain text, and drawing without a window."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from netmtp.runtime import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, PALE, PALER = "#1f5c99", "#9dbfe0", "#d3e3f3"
ORANGE, BLUSH, GREY = "#c2570c", "#fdf4ec", "#6b7280"
WIDE = (6.8, 3.7)
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_LABEL = 40


def axes(ax: Axes | None, xlabel: str, ylabel: str = "") -> Axes:
    """The given axes or new ones, labelled. Labels are shown as written, never as mathematics."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=WIDE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel(textwrap.fill(printable(xlabel), 70), **_PLAIN)
    ax.set_ylabel(textwrap.fill(printable(ylabel), 40), **_PLAIN)
    return ax


def label_rows(ax: Axes, labels: Iterable[Any]) -> None:
    """Name the rows 0, 1, 2, ... from the top down."""
    names = [printable(str(label)) for label in labels]
    names = [n if len(n) <= _LONGEST_LABEL else f"{n[:24]}…{n[-15:]}" for n in names]
    ax.set_yticks(range(len(names)), names, **_PLAIN)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def legend(ax: Axes) -> None:
    """A key above the plot, where it hides nothing."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")


def image(
    plot: Callable[..., Axes], subject: Any, kind: str, size: tuple[float, float] = WIDE
) -> bytes:
    """A plot as the bytes of a file, the same whatever the user's matplotlib settings."""
    from matplotlib import style
    from matplotlib.figure import Figure

    settings = {"svg.hashsalt": "netmtp", "svg.fonttype": "none", "font.size": 9.5}
    undated = {"svg": dict.fromkeys(["Date", "Creator", "Format", "Type"])}
    with style.context(["default", settings]), warnings.catch_warnings():
        if kind == "svg":  # The viewer's fonts draw the text.
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, file = Figure(size, layout="constrained"), io.BytesIO()
        plot(subject, ax=figure.subplots())
        figure.savefig(file, format=kind, dpi=150, metadata=undated.get(kind))
    return file.getvalue()
