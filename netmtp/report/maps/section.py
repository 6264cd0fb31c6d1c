"""The report's maps."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import attrs
import numpy as np

from netmtp.questions import Allocation
from netmtp.report.canvas import NARROW
from netmtp.report.maps.drawing import draw, size_of
from netmtp.report.maps.ground import ground_of, has_points, units_of
from netmtp.report.maps.layers import choice_layer, exposures_of, layer_of
from netmtp.report.maps.shapes import read_shapes
from netmtp.report.pictures import embedded
from netmtp.results import Answer, Result
from netmtp.runtime import InputError, require_choice
from netmtp.workflow import Analysis

_CAPTIONS = {
    "exposure": "The exposure, as observed.",
    "outcome": "The outcome, as observed.",
    "weight": "The weights. Red units stand in for those that the policy would make more common.",
    "change": "The change that the outcome model predicts for each unit. These are predictions "
    "without intervals: they need not average to the estimate, and differences between places "
    "are not findings.",
}
_MOST_EXPOSURES = 5
_BY_ROW = (
    "Neither the table nor the shapes have ids, so they were matched by row number. The maps are "
    "right only if both are in one order."
)
_KEY = (
    "Grey means no value. A pointed end of a key stands for the most extreme values, at most 2% at "
    "each end, which share its colour."
)


@attrs.frozen(eq=False)
class Cartographer:
    """What a report's maps are drawn on. Shapes that were not `chosen` are no reason to fail."""

    wanted: bool
    shapes: Any
    id: str | None
    chosen: bool

    @classmethod
    def of(cls, source: Analysis | Result, shapes: Any, id: str | None, wanted: bool) -> Self:
        """Take the arguments of a report, and refuse bad ones before anything is fitted."""
        require_choice("maps", wanted, (True, False))
        chosen = shapes is not None or id is not None
        if chosen and not wanted:
            raise InputError("Shapes were given for a report without maps. Leave out one of them.")
        if shapes is None and isinstance(source, Analysis):
            shapes = _own_shapes(source)
        if chosen and shapes is None:
            raise InputError("shapes_id (--shapes-id) names a column of the shapes. Give them too.")
        if chosen and isinstance(source, Analysis):
            study, shapes = source.study, read_shapes(shapes)
            shapes.rows_of(study.data.index[study.first_rows], id)
        return cls(wanted, shapes, id, chosen)

    def section(self, result: Result, answers: Sequence[Answer] = ()) -> dict[str, Any] | None:
        """The maps and their notes; None if there is nothing to draw or to say."""
        if not self.wanted:
            return None
        ground, notes = None, []
        try:
            ground = None if self.shapes is None else ground_of(result, self.shapes, self.id)
        except InputError as error:
            if self.chosen:
                raise
            notes.append(f"The analysis's own shapes could not be drawn. {error}")
        if ground is None and has_points(result):
            ground = ground_of(result)
        if ground is None:
            return {"figures": [], "notes": notes} if notes else None
        if self.chosen and self.id is None and read_shapes(self.shapes).numbered:
            notes += [_BY_ROW] * (units_of(result)[1].name is None)
        if lost := np.isnan(ground.points[: len(units_of(result)[1]), 0]).sum():
            notes.append(f"{lost:,} units have an empty shape, and are not drawn.")
        plot, size = partial(draw, ground), size_of(ground, NARROW)
        each = dict.fromkeys(exposures_of(result)[:_MOST_EXPOSURES], "An exposure, as observed.")
        captions = each | {k: text for k, text in _CAPTIONS.items() if not each or k != "exposure"}
        figures = [
            {"image": embedded(plot, layer_of(result, what), size), "caption": caption}
            for what, caption in captions.items()
        ]
        figures += [
            {"image": embedded(plot, choice_layer(each), size), "caption": each.question}
            for each in answers
            if isinstance(each, Allocation)
        ]
        return {"figures": figures, "notes": [*notes, _KEY]}


def _own_shapes(analysis: Analysis) -> Any:
    """The shapes that came with an analysis's table or network, if any did."""
    table = analysis.study.data
    if hasattr(type(table), "__geo_interface__") and table.active_geometry_name:
        return table.geometry[~table.index.duplicated()]
    return analysis.map
