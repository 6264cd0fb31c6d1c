"""``netmtp plugins``."""

from typing import Annotated

import typer

from netmtp.cli.output import Output
from netmtp.cli.tables import table_text
from netmtp.runtime import require_choice


def plugins(
    output: Output,
    kind: Annotated[
        str | None, typer.Option(metavar="NAME", help="List one kind only, such as shift.")
    ] = None,
) -> None:
    """List the components, and any plugins that failed."""
    from netmtp.registry.registry import KINDS, default_registry

    registry = default_registry()
    components = registry.to_frame()
    if kind is not None:
        require_choice("--kind", kind, KINDS)
        components = components[components["kind"] == kind]
    text = table_text(components)
    if registry.problems:
        text += "\n\nProblems with plugins\n" + "\n".join(f"  {p}" for p in registry.problems)
    output.show(text, {"components": components, "problems": registry.problems})
