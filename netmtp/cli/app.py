"""The list of commands."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from netmtp._version import __version__
from netmtp.cli import check, demo, estimate, paper, plugins, questions, report, show, simulate
from netmtp.cli.options import Command, command
from netmtp.cli.output import reserve_stdout
from netmtp.runtime.unknown_options import near_options


class _Commands(TyperGroup):
    """Plugins are loaded only for a command that is not built in, so that the help is instant."""

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name in self.commands or not (function := questions.from_plugin(cmd_name)):
            return super().get_command(ctx, cmd_name)
        alone = typer.Typer(add_completion=False, rich_markup_mode=None)
        alone.command(cmd_name)(command(function))
        return typer.main.get_command(alone)

    def invoke(self, ctx: Any) -> Any:
        """The parser's own guesses at a misspelt option are too free."""
        try:
            return super().invoke(ctx)
        except Exception as error:
            if (fault := vars(error)).get("possibilities") and "option_name" in fault:
                guesses = (each.lstrip("-") for each in fault["possibilities"])
                near = near_options(fault["option_name"].lstrip("-"), guesses)
                fault["possibilities"] = [f"--{each}" for each in near]
            raise


app = typer.Typer(
    cls=_Commands,
    epilog="A plugin's questions are commands too. See: netmtp plugins --kind question",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

_COMMANDS: tuple[Command, ...] = (
    demo.demo,
    check.check,
    estimate.estimate,
    *questions.COMMANDS,
    report.report,
    paper.table,
    paper.describe,
    paper.methods,
    show.show,
    simulate.simulate,
    plugins.plugins,
)
for _function in _COMMANDS:
    app.command()(command(_function))


def _version(asked: bool) -> None:
    if asked:
        print(f"netmtp {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Causal effects of modified treatment policies under network interference."""


def main() -> None:
    """Run the command that the program's arguments name."""
    reserve_stdout()
    app(prog_name="netmtp")
