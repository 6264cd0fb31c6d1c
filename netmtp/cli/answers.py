"""Asking a follow-up question from the command line, and writing its answer."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from netmtp.cli.destinations import require_writable
from netmtp.cli.output import Output
from netmtp.runtime import InputError, require_choice

if TYPE_CHECKING:
    from netmtp.io.recipe import Recipe


def shift_of(recipe: Recipe) -> Any:
    """The policy that a question is about."""
    if "shift" not in recipe.settings:
        raise InputError("This question needs a policy. Give one, as in --shift 0.5")
    return recipe.settings["shift"]


class Ask(NamedTuple):
    """What every question's command is given. Call it with the question's name and arguments."""

    output: Output
    recipe: Recipe
    workers: dict[str, Any]
    plot: Path | None
    csv: Path | None

    def __call__(self, name: str, /, **options: Any) -> Any:
        from netmtp.registry import default_registry
        from netmtp.report.canvas import image
        from netmtp.report.effect_plots import plot_for
        from netmtp.runtime.atomic import atomic_write
        from netmtp.runtime.spreadsheet import write_csv

        require_writable([self.plot, self.csv], self.recipe.files)
        if self.plot:
            ending = self.plot.suffix.lower()
            require_choice("The ending of --plot", ending, (".png", ".svg", ".pdf"))
        shift = options.pop("shifts") if "shifts" in options else shift_of(self.recipe)
        question = default_registry().make("question", name, **options)
        answer = self.recipe.prepare(**self.workers).ask(question, shift)
        self.output.show(answer.summary(), _data(answer))
        if self.csv:
            write_csv(answer.to_frame(), self.csv)
        if self.plot:
            draw, size = plot_for(drawn := getattr(answer, "curve", answer))
            if draw is None:
                raise InputError(f"The answer to {name!r} has no plot. Leave out --plot.")
            with atomic_write(self.plot) as file:
                file.write(image(draw, drawn, ending[1:], size))
        return answer


def _data(answer: Any) -> dict[str, Any]:
    import attrs

    from netmtp.results import Answer

    data = attrs.asdict(answer, recurse=False)
    data["ranks"] = [warning.rank for warning in answer.warnings]
    data["rows"] = data.pop("_table")
    for name in ("result", "changes"):
        data.pop(name, None)
    data |= {name: _data(each) for name, each in data.items() if isinstance(each, Answer)}
    if data.get("covariance") is not None:
        data["covariance"] = data["covariance"].to_numpy()
    return data
