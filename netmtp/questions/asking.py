"""A function of an analysis and a shift, as a `Question` that can be asked by name."""

import inspect
from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any

import attrs

from netmtp.results import Answer, Question


@attrs.frozen(eq=False)
class _Asked(Question):
    function: Callable[..., Answer]
    arguments: tuple[Any, ...]
    options: dict[str, Any]

    def answer(self, analysis: Any, shift: Any) -> Answer:
        return self.function(analysis, shift, *self.arguments, **self.options)


def _ask(function: Callable[..., Answer], /, *arguments: Any, **options: Any) -> Question:
    inspect.signature(function).bind(None, None, *arguments, **options)
    return _Asked(function, arguments, options)


def asking(function: Callable[..., Answer]) -> Callable[..., Question]:
    """A factory that takes the function's further arguments."""
    return update_wrapper(partial(_ask, function), function)
