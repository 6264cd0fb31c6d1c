"""The checks that hold for any component that computes numbers from a study."""

import copy
import pickle
from collections.abc import Callable
from typing import Any

import attrs
import joblib
import numpy as np

from netmtp.data import Array
from netmtp.testing.example import Example
from netmtp.testing.requirements import ConformanceError, require, require_close

_UNITS = 200


@attrs.frozen
class Common:
    """The common checks for one kind of component.

    Attributes
    ----------
    use
        Runs a component on an example, and gives its numbers.
    per_unit
        Whether those have a row for each unit.
    """

    use: Callable[[Any, Example], Array]
    per_unit: bool = True

    def _numbers(self, component: Any, example: Example | None = None) -> Array:
        return np.array(self.use(component, example or Example.draw(_UNITS)), dtype=float)

    def gives_finite_numbers(self, component: Any) -> None:
        """Every number is finite, for islands too."""
        numbers = self._numbers(component)
        require(np.isfinite(numbers), "Every number must be finite, for islands too.")
        if self.per_unit:
            require(numbers.shape[:1] == (_UNITS,), "There must be a value for each unit.")

    def is_repeatable(self, component: Any) -> None:
        """A second use gives the same numbers."""
        rule = "A second use must give the same numbers: keep no state, and seed any randomness."
        require_close(self._numbers(component), self._numbers(component), rule)

    def ignores_row_order(self, component: Any) -> None:
        """Shuffling the table's rows changes no unit's numbers."""
        example, rows = Example.draw(_UNITS), np.random.default_rng(1).permutation(_UNITS)
        before, after = (self._numbers(component, e) for e in (example, example.take(rows)))
        rule = "Shuffling the table's rows must change no unit's numbers."
        require_close(after, before[rows] if self.per_unit else before, rule, 1e-5)

    def leaves_inputs_alone(self, component: Any) -> None:
        """The table and the network are as they were."""
        example = Example.draw(_UNITS)
        study = example.analysis.study
        inputs: list[Any] = [study.data, study.network]
        table, network = copy.deepcopy(inputs)
        self.use(component, example)
        rule = "The table and the network are shared: copy them before changing them."
        require(inputs[0].equals(table) and not (inputs[1].matrix != network.matrix).nnz, rule)

    def survives_pickling(self, component: Any) -> None:
        """A copy sent to a worker process gives the same numbers."""
        rule = "A pickled copy, as a worker process gets, must give the same numbers."
        try:
            sent = pickle.loads(pickle.dumps(joblib.wrap_non_picklable_objects([component], False)))
        except Exception as error:
            raise ConformanceError(f"{rule} Pickling failed: {error!r}") from error
        require_close(self._numbers(sent[0]), self._numbers(component), rule)

    @property
    def checks(self) -> list[Callable[[Any], None]]:
        """All of the above."""
        return [
            self.gives_finite_numbers,
            self.is_repeatable,
            self.ignores_row_order,
            self.leaves_inputs_alone,
            self.survives_pickling,
        ]
