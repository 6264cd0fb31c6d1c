"""Drawing a map: its colours, its marks and its key."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from netmtp.data import Array
from netmtp.questions import Allocation
from netmtp.report.canvas import PLAIN, filled
from netmtp.report.maps.ground import Ground, ground_of, within
from netmtp.report.maps.layers import Layer, choice_layer, layer_of, means
from netmtp.results import Result
from netmtp.runtime import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

MOST_DOTS = 10_000
"""More points than this are gathered into squares."""
_SQUARES = 160
_TAIL = 0.02
"""The share of the values at each end that may lie beyond the colours."""
_MISSING = "0.75"
# Okabe and Ito's colours, which stay apart for readers who are colour-blind.
_LEVELS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")


def plot_map(
    result: Result | Allocation,
    what: str = "change",
    ax: Axes | None = None,
    *,
    shapes: Any = None,
    shapes_id: str | None = None,
    period: Any = None,
) -> Axes:
    """Draw each unit where it is, coloured by one of its values. Those without one are grey.

    Parameters
    ----------
    result
        From `netmtp.estimate`, or `netmtp.load_result`; or from `questions.allocate`, for a map of
        the choice.
    what
        "exposure", "outcome", "weight", or "change": the outcome model's prediction of what the
        policy does to each unit, which has no interval.
    ax
        Where to draw; by default a new figure.
    shapes
        A GeoDataFrame, GeoJSON, or the path of a map file, with a shape for every unit. By default
        each unit is a dot at its ``coordinates``.
    shapes_id
        The shapes' column of unit ids. By default it is the one with the name of the table's id
        column, or else their index.
    period
        In a panel, the period to show. By default it is the mean over the outcome's periods, or
        the last one for an exposure with categories.
    """
    if isinstance(result, Allocation):
        assert result.result is not None
        return draw(ground_of(result.result, shapes, shapes_id), choice_layer(result), ax)
    layer = layer_of(result, what, period)
    return draw(ground_of(result, shapes, shapes_id), layer, ax)


def draw(ground: Ground, layer: Layer, ax: Axes | None = None) -> Axes:
    """Draw a layer on the ground."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size_of(ground, 5.5), layout="constrained")[1]
    values = np.r_[layer.values, np.full(len(ground.points) - len(layer.values), np.nan)]
    outlined = np.zeros(len(values), dtype=bool)
    outlined[: len(ground.rings)] = [bool(rings) for rings in ground.rings]
    low, high = ground.corners
    dotted = ~outlined & within(ground.points, ground.corners)
    label, points, shown = layer.label, ground.points[dotted], values
    label += f": {layer.when}" if layer.when else ""
    if gathered := len(points) > MOST_DOTS:
        shown, extent = _squares(points, values[dotted], ground.corners, len(layer.categories))
        label += f". Each square is its units' {'commonest' if layer.categories else 'mean'}"
    scale, beyond = _colours(layer, shown[np.isfinite(shown)])
    if outlined.any():
        rows = _grey_first(np.flatnonzero(outlined), values)
        _fill(ax, [ground.rings[row] for row in rows], _paint(scale, values[rows]))
    if gathered:
        paint = _paint(scale, shown)
        paint[np.isinf(shown)] = 0
        ax.imshow(paint, origin="lower", extent=extent, interpolation="nearest")
    elif len(points):
        _dot(ax, points, values[dotted], scale)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    _key(ax, scale, beyond, layer.categories, label)
    return ax


def size_of(ground: Ground, width: float) -> tuple[float, float]:
    """The size in inches of a figure that holds a map and its key."""
    return width, width * min(max(ground.tallness, 0.3), 1.0) + 0.9


def _colours(layer: Layer, values: Array) -> tuple[ScalarMappable, str]:
    """The scale, and which of its ends have values beyond them."""
    from matplotlib import cm, colormaps, colors

    if count := len(layer.categories):
        few = count <= len(_LEVELS)
        steps = colors.ListedColormap(_LEVELS[:count]) if few else colormaps["viridis"]
        return cm.ScalarMappable(
            colors.Normalize(-0.5, count - 0.5), steps.resampled(count)
        ), "neither"
    values = values if len(values) else np.zeros(1)
    least, most = values.min(), values.max()
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL], method="nearest")
    if layer.neutral is not None:
        gaps = np.abs(values - layer.neutral)
        reach = np.quantile(gaps, 1 - _TAIL, method="nearest") or gaps.max() or 1
        low, high = layer.neutral - reach, layer.neutral + reach
    elif low == high:
        low, high = (least, most) if least < most else (least - 1, most + 1)
    name = "viridis" if layer.neutral is None else "RdYlBu_r"
    beyond = ("neither", "min", "max", "both")[int(least < low) + 2 * int(most > high)]
    return cm.ScalarMappable(colors.Normalize(low, high), colormaps[name]), beyond


def _paint(scale: ScalarMappable, values: Array) -> Array:
    from matplotlib.colors import to_rgba

    known = np.isfinite(values)
    return np.where(known[..., None], scale.to_rgba(np.where(known, values, 0)), to_rgba(_MISSING))


def _squares(
    points: Array, values: Array, corners: Array, categories: int
) -> tuple[Array, tuple[float, float, float, float]]:
    """A grid of means, or of the commonest categories. A square without units holds infinity."""
    side = np.ptp(corners, axis=0).max() / min(_SQUARES, np.sqrt(len(points)) / 2)
    across, up = (np.ptp(corners, axis=0) // side + 1).astype(int)
    cells = ((points - corners[0]) // side).astype(int) @ (1, across)
    found = means(values, cells, across * up)
    if categories:
        counts = [np.bincount(cells[values == k], minlength=across * up) for k in range(categories)]
        found = np.where(np.isnan(found), np.nan, np.argmax(counts, axis=0))
    found[np.bincount(cells, minlength=across * up) == 0] = np.inf
    left, bottom = corners[0]
    return found.reshape(up, across), (left, left + across * side, bottom, bottom + up * side)


def _grey_first(rows: Array, values: Array) -> Array:
    """An order of drawing in which nothing grey hides a value."""
    return np.asarray(rows[np.argsort(~np.isnan(values[rows]), kind="stable")])


def _fill(ax: Axes, outlines: list[Any], paint: Array) -> None:
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    paths = [Path.make_compound_path(*(Path(r, closed=True) for r in rings)) for rings in outlines]
    line = min(0.3, 5 / np.sqrt(len(paths)))
    shapes = PathCollection(paths, facecolors=paint, edgecolors="0.35", linewidths=line)
    shapes.set_rasterized(True)
    ax.add_collection(shapes, autolim=False)


def _dot(ax: Axes, points: Array, values: Array, scale: ScalarMappable) -> None:
    """Which dot lies on top owes nothing to the values, or to the table's order."""
    order = _grey_first(np.random.default_rng(0).permutation(len(points)), values)
    area = np.clip(900 * ax.bbox.width / ax.figure.dpi * 4 / len(points), 2.5, 45)
    look: dict[str, Any] = {"edgecolors": "0.35", "linewidths": 0.04 * np.sqrt(area)}
    x, y = points[order].T
    ax.scatter(x, y, area, _paint(scale, values[order]), rasterized=True, **look)


def _key(
    ax: Axes, scale: ScalarMappable, beyond: str, categories: tuple[str, ...], label: str
) -> None:
    upright = len(categories) > 4 or sum(map(len, categories)) > 32
    where: dict[str, Any] = {"shrink": 0.7} if upright else {"location": "bottom", "pad": 0.02}
    bar = ax.figure.colorbar(scale, ax=ax, extend=beyond, aspect=30, **where)
    bar.set_label(filled(ax, label, upright), **PLAIN)
    if categories:
        bar.set_ticks(
            range(len(categories)), labels=[printable(n)[:24] for n in categories], **PLAIN
        )
    else:
        bar.ax.locator_params(nbins=5)
