"""``netmtp simulate``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netmtp.cli import parsing
from netmtp.cli.destinations import require_writable
from netmtp.cli.output import Output
from netmtp.cli.tables import table_text
from netmtp.runtime import InputError

if TYPE_CHECKING:
    import pandas as pd

    from netmtp.io.recipe import Recipe

_SHOWN = ("bias", "variance", "mse", "coverage", "width")


def simulate(
    designs: Annotated[
        list[str],
        typer.Argument(metavar="DESIGN...", help="erdos_renyi, scale_free, watts_strogatz, ..."),
    ],
    n: Annotated[
        list[str] | None,
        typer.Option("--n", metavar="SIZES", help="Numbers of units, as in 100,400 (default 400)."),
    ] = None,
    replicates: Annotated[int, typer.Option(metavar="N", help="Data sets in each cell.")] = 200,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Draws the data.")] = 0,
    truth_draws: Annotated[
        int, typer.Option(min=2, metavar="N", help="Data sets behind each true value.")
    ] = 2000,
    journal: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Record each replicate here; run again to resume."),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every replicate as a CSV file.")
    ] = None,
    *,
    method: Recipe,
    workers: dict[str, Any],
    output: Output,
) -> None:
    """Measure bias and coverage on designs with a known truth.

    \b
    netmtp simulate erdos_renyi scale_free --n 100,400 --journal study.jsonl --jobs 2
    """
    from netmtp.runtime.spreadsheet import write_csv
    from netmtp.simulate import design, performance, run

    require_writable([save], [journal] if journal else [])
    sizes = _sizes(n or ["400"])
    cells = {f"{name} n={size}": design(name, size, seed) for name in designs for size in sizes}
    rows = run(
        cells,
        method.workflow(),
        replicates=replicates,
        seed=seed,
        journal=journal,
        truth_draws=truth_draws,
        **workers,
    )
    table = performance(rows).drop(columns="method")
    if save:
        write_csv(rows, save)
    note = "In brackets: Monte Carlo standard errors. A failed replicate counts as not covering."
    output.show(f"{table_text(_with_errors(table))}\n\n{note}", {"performance": table})


def _sizes(given: list[str]) -> list[int]:
    try:
        return [int(size) for size in parsing.names(given) or given]
    except ValueError as error:
        raise InputError(f"--n takes whole numbers, as in 100,400; not {given[-1]!r}.") from error


def _with_errors(table: pd.DataFrame) -> pd.DataFrame:
    shown = table[["design", "quantity", "replicates", "failed", "truth"]].copy()
    for name in _SHOWN:
        pairs = zip(table[name], table[f"{name}_mcse"], strict=True)
        shown[name] = [f"{value:.3g} ({error:.2g})" for value, error in pairs]
    return shown
