"""``netmtp estimate``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netmtp.cli.destinations import require_writable
from netmtp.cli.output import Output
from netmtp.cli.show import Details, Units, show_result
from netmtp.runtime import InputError

if TYPE_CHECKING:
    from netmtp.io.recipe import Recipe


def estimate(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    details: Details = False,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the whole result, for 'netmtp show'.")
    ] = None,
    units: Units = None,
    save_analysis: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write these settings as a .toml file.")
    ] = None,
) -> None:
    """Estimate the effect of shifting every unit's exposure.

    \b
    netmtp estimate units.csv --network edges.csv --id id --exposure A --outcome Y \\
        --covariates L1,L2 --shift additive:0.25
    netmtp estimate analysis.toml --shift 0.5
    """
    if save_analysis and save_analysis.suffix.lower() != ".toml":
        raise InputError(f"An analysis is known by its ending: name it {save_analysis}.toml")
    require_writable([save, units], recipe.files)
    # An analysis may be saved over its own file, but over nothing else.
    kept = [file for file in recipe.files if file.suffix.lower() != ".toml"]
    require_writable([save_analysis], [*kept, *filter(None, [save, units])])
    result = recipe.run(**workers)
    if save:
        result.save(save)
    if save_analysis:
        recipe.write(save_analysis)
    show_result(result, output, details, units)
