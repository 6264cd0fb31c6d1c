"""Maps of a result's units."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netmtp import InputError, Result
from netmtp_spatial.shapes import as_map, some

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize


def plot_weights(
    result: Result, shapes: Any, *, id: str | None = None, ax: Axes | None = None
) -> Axes:
    """Map each unit's weight, to show where the estimate draws its evidence.

    Parameters
    ----------
    result
        Any result.
    shapes
        A GeoDataFrame, a GeoSeries, or the path of a map file. Other units in it are grey.
    id
        Its column of unit ids; by default the index.
    ax
        Where to draw; by default on a new figure.
    """
    from matplotlib.colors import TwoSlopeNorm

    weights = result.units["weight"]
    colours = TwoSlopeNorm(1, vmin=0, vmax=max(2, weights.max()))
    return _draw(weights, as_map(shapes, id), "Weight", colours, ax)


def plot_effects(
    result: Result, shapes: Any, *, id: str | None = None, ax: Axes | None = None
) -> Axes:
    """Map the change in each unit's fitted outcome. These are predictions, with no intervals.

    It takes the arguments of `plot_weights`.
    """
    from matplotlib.colors import CenteredNorm

    effects = result.units["fitted_shifted"] - result.units["fitted"]
    label = f"Predicted change in {result.settings['outcome']}"
    colours = CenteredNorm(0, effects.abs().max() or 1)
    return _draw(effects, as_map(shapes, id), label, colours, ax)


def _draw(values: pd.Series, shapes: Any, label: str, colours: Normalize, ax: Axes | None) -> Axes:
    from matplotlib import pyplot
    from matplotlib.cm import ScalarMappable

    ids, drawn = values.index.map(str), shapes.index.map(str)
    if len(absent := ids.difference(drawn)):
        raise InputError(
            f"The map has no units {some(absent)}; its ids are {some(drawn)}. Name its column of "
            "ids with id=, spelt as in the table."
        )
    ax = ax or pyplot.subplots(layout="constrained")[1]
    scale = ScalarMappable(colours, pyplot.get_cmap("RdBu_r").with_extremes(bad="0.75"))
    fill = scale.to_rgba(np.ma.masked_invalid(values.set_axis(ids).reindex(drawn).to_numpy()))
    shapes.geometry.plot(ax=ax, color=fill, edgecolor="0.4", linewidth=0.3)
    ax.figure.colorbar(scale, ax=ax, shrink=0.7).set_label(label, parse_math=False)
    ax.set_axis_off()
    return ax
