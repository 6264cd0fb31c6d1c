"""The list of commands."""

from typing import Annotated

import typer

from netmtp._version import __version__
from netmtp.cli import check, demo, estimate, plugins, questions, show, simulate
from netmtp.cli.options import Command, command
from netmtp.cli.output import reserve_stdout

app = typer.Typer(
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
