"""The event by which long work reports how far it is."""

import attrs


@attrs.frozen
class Progress:
    """`done` of the `total` steps of `task` are finished."""

    task: str
    done: int
    total: int
