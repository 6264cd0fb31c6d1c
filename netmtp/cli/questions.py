"""A command for each follow-up question, and ``netmtp report``."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netmtp.cli.destinations import require_writable
from netmtp.cli.output import Output
from netmtp.cli.parsing import names, number_or_text
from netmtp.runtime import InputError, require_choice

if TYPE_CHECKING:
    from netmtp.io.recipe import Recipe


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


Plot = Annotated[Path | None, _option("FILE", "Draw the answer in a .png, .svg or .pdf file.")]
Csv = Annotated[Path | None, _option("FILE", "Write the figures as a CSV file.")]
By = Annotated[str | None, _option("COLUMN", "The column that holds each unit's group.")]
Quantiles = Annotated[int | None, _option("N", "Cut a numeric --by into this many ranges.")]
Weights = Annotated[str | None, _option("COLUMN", "Weigh the units by this column.")]


def curve(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    points: Annotated[int, _option("N", "The length of the grid up to --shift (default 9).")] = 9,
    at: Annotated[list[str] | None, _option("SHIFT", "A grid point; repeat for each.")] = None,
    plot: Plot = None,
    csv: Csv = None,
) -> None:
    """Estimate the effect over a grid of shifts, with bands."""
    from netmtp import questions

    shifts = [number_or_text(shift) for shift in at] if at else _shift(recipe)
    _answer(recipe, workers, output, plot, csv, questions.curve, shifts, points=points)


def contrast(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    reference: Annotated[str, _option("SHIFT", "The other policy (default: no change).")] = "0",
    plot: Plot = None,
    csv: Csv = None,
) -> None:
    """Compare two policies, by difference and by ratio."""
    from netmtp import questions

    shifts = _shift(recipe), number_or_text(reference)
    _answer(recipe, workers, output, plot, csv, questions.contrast, *shifts)


def decompose(
    recipe: Recipe, workers: dict[str, Any], output: Output, plot: Plot = None, csv: Csv = None
) -> None:
    """Split the effect into direct and spillover parts."""
    from netmtp import questions

    _answer(recipe, workers, output, plot, csv, questions.decompose, _shift(recipe))


def subgroups(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    by: By,
    quantiles: Quantiles = None,
    weights: Weights = None,
    plot: Plot = None,
    csv: Csv = None,
) -> None:
    """Estimate the effect within each group of units."""
    from netmtp import questions

    how = {"by": by, "quantiles": quantiles, "weights": weights}
    _answer(recipe, workers, output, plot, csv, questions.subgroups, _shift(recipe), **how)


def weighted(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    weights: Weights,
    plot: Plot = None,
    csv: Csv = None,
) -> None:
    """Estimate the effect weighted by population."""
    from netmtp import questions

    _answer(recipe, workers, output, plot, csv, questions.weighted, _shift(recipe), weights)


def compare(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    other_network: Annotated[
        list[str] | None, _option("FILE", "A candidate, read as --network is; repeat for each.")
    ] = None,
    other_summary: Annotated[
        list[str] | None, _option("NAME", "A candidate summary; repeat for each.")
    ] = None,
    plot: Plot = None,
    csv: Csv = None,
) -> None:
    """Compare with no interference, and other networks."""
    from netmtp import questions

    shift, others = _shift(recipe), {f: recipe.using(network=f) for f in other_network or ()}
    require_writable([plot, csv], others)
    networks = {file: other.study() for file, other in others.items()}
    how = {"networks": networks, "summaries": other_summary or ()}
    _answer(recipe, workers, output, plot, csv, questions.compare, shift, **how)


def sensitivity(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    strength: Annotated[
        list[str] | None,
        _option(
            "X[,X]", "The shares explained of outcome and weights, as in 0.05; repeat for more."
        ),
    ] = None,
    correlation: Annotated[float, _option("X", "That of the two errors (default 1).")] = 1.0,
    benchmark: Annotated[
        list[str] | None,
        _option("COLUMNS", "Also bound a confounder as strong as these covariates."),
    ] = None,
    plot: Plot = None,
    csv: Csv = None,
) -> None:
    """Bound the effect of unmeasured confounding."""
    from netmtp import questions

    how: dict[str, Any] = {"correlation": correlation, "benchmark": names(benchmark or [])}
    if strength:
        how["strengths"] = [[*map(number_or_text, names([pair]))] for pair in strength]
    _answer(recipe, workers, output, plot, csv, questions.sensitivity, _shift(recipe), **how)


def place(
    recipe: Recipe, workers: dict[str, Any], output: Output, plot: Plot = None, csv: Csv = None
) -> None:
    """Compare the effect with and without place."""
    from netmtp import questions

    _answer(recipe, workers, output, plot, csv, questions.place, _shift(recipe))


def control(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    control_outcome: Annotated[
        str | None, _option("COLUMN", "An outcome that the exposure cannot affect.")
    ] = None,
    control_exposure: Annotated[
        str | None, _option("COLUMN", "An exposure that cannot affect the outcome.")
    ] = None,
    plot: Plot = None,
    csv: Csv = None,
) -> None:
    """Look for confounding with negative controls."""
    from netmtp import questions

    how = {"outcome": control_outcome, "exposure": control_exposure}
    if not any(how.values()):
        raise InputError("Name a negative control: --control-outcome, --control-exposure, or both.")
    _answer(recipe, workers, output, plot, csv, questions.negative_control, _shift(recipe), **how)


def plant(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    effect: Annotated[float | None, _option("X", "Its size (default: the estimate).")] = None,
    replicates: Annotated[int, _option("N", "How many analyses to run (default 40).")] = 40,
    plot: Plot = None,
    csv: Csv = None,
) -> None:
    """Plant a known effect, and see how well it is found."""
    from netmtp import questions

    how = {"effect": effect, "replicates": replicates}
    _answer(recipe, workers, output, plot, csv, questions.plant, _shift(recipe), **how)


def report(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    out: Annotated[Path, _option("FILE", "Where to write (default report.html).")] = Path(
        "report.html"
    ),
    title: Annotated[str | None, _option("TEXT", "The report's title.")] = None,
    by: By = None,
    quantiles: Quantiles = None,
    weights: Weights = None,
) -> None:
    """Write the whole analysis as one HTML file."""
    from netmtp import questions
    from netmtp.cli.show import result_data
    from netmtp.report.document import standard_answers, write_report

    require_writable([out], recipe.files)
    shift, analysis, asked = _shift(recipe), recipe.prepare(**workers), []
    if by is not None:
        asked.append(questions.subgroups(analysis, shift, by, quantiles=quantiles))
    elif quantiles is not None:
        raise InputError("--quantiles cuts the column that --by names. Give --by too.")
    if weights is not None:
        asked.append(questions.weighted(analysis, shift, weights))
    result, answers = analysis.result(shift), [*standard_answers(analysis, shift), *asked]
    extras = {"--title": title, "--by": by, "--quantiles": quantiles, "--weights": weights}
    given = [str(word) for pair in extras.items() if pair[1] is not None for word in pair]
    command = shlex.join(["netmtp", "report", "analysis.toml", *given])
    code = "# Save this as analysis.toml, in the folder where the report was written, and run\n"
    code += f"# {' '.join(command.splitlines())}\n"
    code += recipe.to_toml(out.expanduser().parent)
    write_report(result, out, answers=answers, title=title, code=code)
    output.show(f"{result.summary()}\n\nWrote {out}", {**result_data(result), "report": str(out)})


def _shift(recipe: Recipe) -> Any:
    if "shift" not in recipe.settings:
        raise InputError("This question needs a policy. Give one, as in --shift 0.5")
    return recipe.settings["shift"]


def _answer(
    recipe: Recipe,
    workers: dict[str, Any],
    output: Output,
    plot: Path | None,
    csv: Path | None,
    question: Callable[..., Any],
    /,
    *arguments: Any,
    **options: Any,
) -> None:
    """Check the files to write, ask the question, and show the answer."""
    import attrs

    from netmtp.report.canvas import image
    from netmtp.report.effect_plots import plot_for
    from netmtp.runtime.atomic import atomic_write
    from netmtp.runtime.spreadsheet import write_csv

    require_writable([plot, csv], recipe.files)
    if plot:
        require_choice("The ending of --plot", plot.suffix.lower(), (".png", ".svg", ".pdf"))
    answer = question(recipe.prepare(**workers), *arguments, **options)
    data = attrs.asdict(answer, recurse=False)
    data["rows"] = data.pop("_table")
    if data.get("covariance") is not None:
        data["covariance"] = data["covariance"].to_numpy()
    output.show(answer.summary(), data)
    if csv:
        write_csv(answer.to_frame(), csv)
    if plot:
        draw, size = plot_for(answer)
        with atomic_write(plot) as file:
            file.write(image(draw, answer, plot.suffix.lower()[1:], size))


COMMANDS = (
    curve,
    contrast,
    decompose,
    subgroups,
    weighted,
    compare,
    sensitivity,
    place,
    control,
    plant,
    report,
)
